/** A full rig for a minute, through `ote run` with its store. */
import { constants, setPriority } from 'node:os';
import { freePort } from '../support/udp.js';
import { fullRig, HZ, MESSAGES } from './full-rig.js';
import { compiled } from './native.js';
import { printTable, target } from './report.js';

const SECONDS = Number(process.env.OTE_BENCH_SECONDS ?? 60);

const SCRIPT = `import { IN, OUT } from '../messages/all.js';
  script('S', () => testCase('c', async (t) => {
    const readers = IN.map((message) => t.getMessageReader(message));
    console.log('ready');
    await readers.at(-1).waitForTransmission(5000);
    OUT.forEach((message) => t.getMessageWriter(message));
    const [cpu, endMs] = [process.cpuUsage(), t.now() + ${SECONDS * 1000}];
    await Promise.all(readers.slice(0, 100).map(async (reader) => {
      while (t.now() < endMs) await reader.V0.checkMaintain(0, { timeout: 1000, strict: true });
    }));
    const { user, system } = process.cpuUsage(cpu);
    console.log('cores', (user + system) / ${SECONDS}e6);
    await t.wait(4000);
  }));`;

export async function run() {
  const [peer, port] = [compiled('peer'), await freePort(2)];
  const lab = fullRig(port, { script: SCRIPT });
  const { printed, done } = lab.startRun('--json', 'run.json');
  await printed('ready');
  const { child, line } = peer(port, port + 1, MESSAGES, HZ, SECONDS + 3);
  try {
    // Or the runtime's I/O threads would starve it, and it would lose datagrams itself.
    setPriority(child.pid, constants.priority.PRIORITY_HIGH);
  } catch {
    console.log('Priorities cannot be raised, so the I/O threads compete with everything else');
  }
  const [peerSent, peerReceived] = (await line()).split(' ').map(Number);
  const { stdout } = await done;
  const { messages, totals } = JSON.parse(lab.read('run.json'));
  const sum = (key) => messages.reduce((total, message) => total + message[key], 0);
  const worst = (channel) =>
    Math.max(
      ...messages
        .filter((each) => each.channel === channel)
        .map(({ rateHz }) => Math.abs(rateHz / HZ - 1) * 100),
    );
  const lost = { out: sum('sent') - peerReceived, in: peerSent - sum('received') };
  const rows = ['out', 'in'].map((way) => ({
    way,
    datagrams: way === 'out' ? sum('sent') : peerSent,
    lost: lost[way],
    'missed slots': way === 'out' ? sum('missedSlots') : '',
    'worst rate error': `${worst(way).toFixed(3)}%`,
    target: target(lost[way] === 0 && worst(way) <= 0.1 && totals.points.failed === 0),
  }));
  const cores = Number(/cores (\S+)/.exec(stdout)[1]).toFixed(2);
  printTable(
    `${MESSAGES} messages at ${HZ} Hz each way for ${SECONDS} s; ${totals.points.passed} checks passed and ${totals.points.failed} failed; ${cores} cores`,
    rows,
  );
}
