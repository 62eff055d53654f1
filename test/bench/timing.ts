/** One message at 1 kHz, as a separate process sees it by the kernel's time stamps. Linux, with a C compiler. */
import { execFile, execFileSync, spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as pause } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { defineMessage, ethernet, startEnvironment, uint } from 'ote-runtime';
import { freePort } from '../support/udp.js';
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

async function measure(folder, send, isBusy) {
  const receiver = spawn(join(folder, 'receiver'), { stdio: ['ignore', 'pipe', 'inherit'] });
  const lines = createInterface({ input: receiver.stdout })[Symbol.asyncIterator]();
  const port = Number((await lines.next()).value);
  const blocker = isBusy ? setInterval(blockFor, 100, 20) : undefined;
  await send(port);
  clearInterval(blocker);
  const all = [];
  for await (const line of lines) all.push(Number(line));
  const times = all.slice(WARM_UP);
  const errorsUs = times.slice(1).map((time, i) => Math.abs(time - times[i] - 1e6) / 1e3);
  return {
    hz: ((times.length - 1) * 1e9) / (times.at(-1) - times[0]),
    p50: median(errorsUs),
    p99: percentile(errorsUs, 0.99),
  };
}

export async function run() {
  const folder = mkdtempSync(join(tmpdir(), 'ote-bench-'));
  for (const name of ['receiver', 'sender']) {
    execFileSync('cc', [
      '-O2',
      '-o',
      join(folder, name),
      fileURLToPath(new URL(`${name}.c`, import.meta.url)),
    ]);
  }
  const senders = {
    'C `clock_nanosleep`': (port) => promisify(execFile)(join(folder, 'sender'), [port, DURATION_MS]),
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
        results.get(name).push(await measure(folder, send, isBusy));
    }
    let baseline;
    for (const [sender, rounds] of results) {
      const [hz, p50, p99] = ['hz', 'p50', 'p99'].map((key) => median(rounds.map((round) => round[key])));
      baseline ??= p50;
      rows.push({
        script: isBusy ? 'blocks 20 ms in 100' : 'idle',
        sender,
        Hz: hz.toFixed(1),
        'median error': `${p50.toFixed(1)} µs`,
        'ratio to C': `${(p50 / baseline).toFixed(2)}×`,
        'p99 error': `${p99.toFixed(0)} µs`,
        target: sender.startsWith('ote-runtime')
          ? target(Math.abs(hz - 1000) <= 1 && p50 <= 1.5 * baseline)
          : '',
      });
    }
  }
  rmSync(folder, { recursive: true });
  printTable('Intervals at 1 kHz (target: rate within 0.1%, median error within 1.5× of C)', rows);
}
