/** The unit's datagrams, packed by hand. Sharing no code with the runtime makes the unit an independent witness. */
import type { AirData, Controls, FaultCode, Light, Sensors, Status, TestState } from './cockpit.js';

export const LIGHTS: readonly Light[] = ['OFF', 'ON', 'BLINK', 'SPARE'];
const TEST_STATES: readonly TestState[] = ['IDLE', 'RUNNING', 'PASSED', 'FAILED'];
const FAULT_CODES: Readonly<Record<FaultCode, number>> = {
  NO_SENSOR_DATA: 0x21,
  PRESSURE_OUT_OF_RANGE: 0x22,
};

export const APID = { status: 0x10, airData: 0x11, testReport: 0x12 } as const;

export function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, Math.round(value) || 0));
}

export function unpackControls(datagram: Buffer): Controls | undefined {
  if (datagram.length !== 4) return undefined;
  return {
    light: LIGHTS[(datagram.readUInt8(0) >> 5) & 3] ?? 'OFF',
    brightness: datagram.readUInt8(1),
    startTest: (datagram.readUInt8(2) & 0x80) !== 0,
  };
}

/** After a publish/subscribe header, whose id and sizes must be right. */
export function unpackSensors(datagram: Buffer): Sensors | undefined {
  if (datagram.length !== 62 || datagram.toString('hex', 0, 10) !== '00005001' + '0036' + '00000008')
    return undefined;
  return {
    staticHpa: datagram.readFloatLE(54),
    impactHpa: datagram.readUInt16BE(58) * 0.02,
    probeCelsius: (datagram.readUInt16BE(60) & 0xfff) / 8 - 100,
  };
}

export function packStatus({ light, lampLit, chime, testState, brightness }: Status): Buffer {
  const flags =
    (LIGHTS.indexOf(light) << 6) | (lampLit ? 0x20 : 0) | (chime ? 0x10 : 0) | TEST_STATES.indexOf(testState);
  return Buffer.from([flags, brightness]);
}

export function packAirData({ valid, outsideCelsius, altitudeFeet, mach }: AirData): Buffer {
  const body = Buffer.alloc(18);
  body.writeUInt16BE((valid ? 0x8000 : 0) | clamp((outsideCelsius + 100) * 8, 0, 0xfff), 0);
  body.writeInt32BE(clamp(altitudeFeet, -2000, 100_000), 2);
  body.writeFloatBE(mach, 6);
  body.write('ADC-1', 10, 'ascii');
  return body;
}

export function packTestReport(found: readonly FaultCode[]): Buffer {
  return Buffer.from([found.length, ...found.map((code) => FAULT_CODES[code])]);
}

function crc16(bytes: Buffer): number {
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc;
}

/** A CCSDS space packet whose secondary header is the uptime and a CRC of all the other bytes. */
export function packPacket(apid: number, count: number, uptimeMs: number, body: Buffer): Buffer {
  const packet = Buffer.concat([Buffer.alloc(12), body]);
  packet.writeUInt16BE(0x0800 | apid, 0);
  packet.writeUInt16BE(0xc000 | (count & 0x3fff), 2);
  packet.writeUInt16BE(packet.length - 7, 4);
  packet.writeUInt32BE(uptimeMs >>> 0, 6);
  packet.writeUInt16BE(crc16(Buffer.concat([packet.subarray(0, 10), body])), 10);
  return packet;
}
