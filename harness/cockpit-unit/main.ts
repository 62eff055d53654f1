/**
 * The example unit under test. It takes commands on --port and sensors on --port + 2, and sends to --port + 1.
 * With --bridge, it is also a terminal of the 1553 bus whose bridge has that port.
 */
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { parseArgs } from 'node:util';
import { Cockpit, FRAME_MS } from './cockpit.js';
import {
  APID,
  packAirData,
  packPacket,
  packStatus,
  packTestReport,
  unpackControls,
  unpackSensors,
} from './ethernet.js';
import { FAULTS, parseFaults } from './faults.js';
import { Terminal } from './terminal.js';

const LOOPBACK = '127.0.0.1';

process.on('uncaughtException', (error) => {
  console.error(error.message);
  process.exit(1);
});

const { values } = parseArgs({
  options: {
    port: { type: 'string', default: '47001' },
    bridge: { type: 'string' },
    faults: { type: 'string', default: '' },
  },
});
const port = Number(values.port);
const faults = parseFaults(values.faults);
const cockpit = new Cockpit(faults);

async function listen<T>(
  on: number,
  unpack: (datagram: Buffer) => T | undefined,
  take: (input: T) => void,
): Promise<Socket> {
  const socket = createSocket('udp4', (datagram) => {
    const input = unpack(datagram);
    if (input) take(input);
    else console.error(`ignored a datagram on port ${on}: ${datagram.toString('hex')}`);
  });
  await once(socket.bind(on, LOOPBACK), 'listening');
  return socket;
}

const socket = await listen(port, unpackControls, (controls) => cockpit.command(controls));
await listen(port + 2, unpackSensors, (sensors) => cockpit.sense(sensors));
const terminal = new Terminal((controls) => cockpit.command(controls));
if (values.bridge !== undefined) await terminal.join(Number(values.bridge), LOOPBACK);
const counts = new Map<number, number>();

function send(apid: number, body: Buffer): void {
  const count = counts.get(apid) ?? 0;
  counts.set(apid, count + 1);
  const packet = packPacket(apid, count, performance.now(), body);
  if (faults.has('bad-crc')) packet.writeUInt8(packet.readUInt8(11) ^ 1, 11);
  if (!faults.has('silent')) socket.send(packet, port + 1, LOOPBACK);
}

function runFrame(dueMs: number): void {
  const { status, airData, testReport } = cockpit.step();
  if (faults.has('crash') && status.lampLit) {
    console.error('lamp driver overcurrent');
    process.exit(3);
  }
  send(APID.status, packStatus(status));
  if (airData) send(APID.airData, packAirData(airData));
  if (airData) terminal.airData = airData;
  if (testReport) send(APID.testReport, packTestReport(testReport));
  setTimeout(runFrame, Math.max(0, dueMs + FRAME_MS - performance.now()), dueMs + FRAME_MS);
}

for (const fault of faults) console.log(`fault ${fault}: ${FAULTS[fault]}`);
console.log(`cockpit unit ready on port ${port}`);
runFrame(performance.now());
