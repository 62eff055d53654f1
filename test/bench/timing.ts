/** One message at 1 kHz, as a separate process sees it by the kernel's time stamps. Linux, with a C compiler. */
import { createSocket } from 'node:dgram';
import { setTimeout as pause } from 'node:timers/promises';
import { defineMessage, ethernet, startEnvironment, uint } from 'ote-runtime';
import { freePort } from '../support/udp.js';
import { compiled, coreShareOf } from './native.js';
import { median, percentile, printTable, target } from './report.js';

const SECONDS = 5;
const ROUNDS = 3;
/** The first datagrams are sent before the JIT compiler has done its work. */
const WARM_UP = 500;
const DURATION_MS = SECONDS * 1000 + WARM_UP;

const TICK = defineMessage({
  name: 'TICK',
  transport: ethernet({ channel: 'out' }),
  size: 32,
  rate: 1000,
  elements: { COUNT: uint({ byte: 0, bits: 32, fill: { kind: 'sequence' } }) },
});

async function withRuntime(channel) {
  const environment = await startEnvironment({ name: 'bench', ethernet: { out: channel } });
  environment.messageManager.createMessageRequestor('bench').getMessageWriter(TICK);
  await environment.wait(DURATION_MS);
  await environment.stop();
}

async function withSetInterval(port) {
  const socket = createSocket('udp4');
  const timer = setInterval(() => socket.send(Buffer.alloc(32), port, '127.0.0.1'), 1);
  await pause(DURATION_MS);
  clearInterval(timer);
  socket.close();
}

function blockFor(ms) {
  for (const end = performance.now() + ms; performance.now() < end;);
}

async function measure(receive, send, isBusy) {
  const receiver = receive();
  const port = Number(await receiver.line());
  const blocker = isBusy ? setInterval(blockFor, 100, 20) : undefined;
  const core = await coreShareOf(() => send(port));
  clearInterval(blocker);
  const all = (await receiver.rest()).map(Number);
  const times = all.slice(WARM_UP);
  const errorsUs = times.slice(1).map((time, i) => Math.abs(time - times[i] - 1e6) / 1e3);
  return {
    hz: ((times.length - 1) * 1e9) / (times.at(-1) - times[0]),
    core,
    p50: median(errorsUs),
    p99: percentile(errorsUs, 0.99),
  };
}

export async function run() {
  const [receive, sendInC] = [compiled('receiver'), compiled('sender')];
  const senders = {
    'C `clock_nanosleep`': (port) => sendInC(port, DURATION_MS).rest(),
    'ote-runtime': (port) => withRuntime({ send: `127.0.0.1:${port}` }),
    'ote-runtime, socket also listens': async (port) =>
      withRuntime({ send: `127.0.0.1:${port}`, listen: `127.0.0.1:${await freePort()}` }),
    '`setInterval`': withSetInterval,
  };
  const rows = [];
  for (const isBusy of [false, true]) {
    const results = new Map(Object.keys(senders).map((name) => [name, []]));
    for (let round = 0; round < ROUNDS; round++) {
      for (const [name, send] of Object.entries(senders))
        results.get(name).push(await measure(receive, send, isBusy));
    }
    let baseline;
    for (const [sender, rounds] of results) {
      const [hz, p50, p99, all] = ['hz', 'p50', 'p99', 'core'].map((key) =>
        median(rounds.map((round) => round[key])),
      );
      // While C sends, this process only runs the script.
      baseline ??= { p50, p99, script: all };
      const [core, isOurs] = [all - baseline.script, sender.startsWith('ote-runtime')];
      rows.push({
        script: isBusy ? 'blocks 20 ms in 100' : 'idle',
        sender,
        Hz: hz.toFixed(1),
        'median error': `${p50.toFixed(1)} µs, ${(p50 / baseline.p50).toFixed(2)}×`,
        'p99 error': `${p99.toFixed(0)} µs, ${(p99 / baseline.p99).toFixed(2)}×`,
        core: isOurs ? `${(core * 100).toFixed(0)}%` : '',
        'rate, median, p99, core': isOurs
          ? [Math.abs(hz - 1000) <= 1, p50 <= 1.5 * baseline.p50, p99 <= 1.5 * baseline.p99, core < 0.25]
              .map(target)
              .join(', ')
          : '',
      });
    }
  }
  printTable(
    'Intervals at 1 kHz (targets: rate within 0.1%, errors within 1.5× of C, under 25% of a core)',
    rows,
  );
}
