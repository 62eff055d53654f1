/** From a datagram to the script's answer, as a C program sees it. */
import { expect } from 'chai';
import { launch, project } from '../support/project.js';
import { freePort } from '../support/udp.js';
import { compiled } from './native.js';
import { median, percentile, printTable, target } from './report.js';

const [COUNT, WARM_UP, ROUNDS] = [4000, 2000, 3];

const ECHO = `const [own, to] = process.argv.slice(1), socket = dgram.createSocket('udp4');
  socket.on('message', (bytes) => socket.send(bytes, to, '127.0.0.1')).bind(own, '127.0.0.1', () => console.log('ready'));`;

/**
 * The least that a datagram can cost which a thread of its own stamps on arrival. With `sends`, a third thread answers,
 * as in the runtime.
 */
const relay = ({
  sends,
}) => `const { Worker } = worker_threads, word = new Int32Array(new SharedArrayBuffer(8));
  const open = () => require('dgram').createSocket({ type: 'udp4', lookup: (host, _, found) => found(null, host, 4) });
  const start = (body) => new Worker('const { workerData: [word, own, to], parentPort } = require("worker_threads"), socket = (' + open + ')(); try { require("os").setPriority(-14); } catch {}' + body,
    { eval: true, workerData: [word, ...process.argv.slice(1)] });
  const listener = start('socket.on("message", (bytes) => { word[0] = bytes.readInt32LE(); parentPort.postMessage(0); }).bind(own, "127.0.0.1", () => setTimeout(console.log, 200, "ready"))');
  if (${sends}) {
    start('socket.bind(function turn(last = 0) { Atomics.wait(word, 1, last); socket.send(Int32Array.of(last = word[1]), to, "127.0.0.1"); setImmediate(turn, last); })');
    listener.on('message', () => { word[1] = word[0]; Atomics.notify(word, 1); });
  } else {
    const socket = open().bind();
    listener.on('message', () => socket.send(Int32Array.of(word[0]), process.argv[2], '127.0.0.1'));
  }`;

const script = (channel) => `import { defineMessage, ethernet, uint } from 'ote-runtime';
  const on = (name, channel) => defineMessage({ name, transport: ethernet({ channel }), size: 4, elements: { N: uint({ byte: 0, bits: 32 }) } });
  script('S', () => testCase('c', async (t) => {
    const [ping, pong] = [t.getMessageReader(on('PING', 'in')), t.getMessageWriter(on('PONG', '${channel}'))];
    ping.N.values$.subscribe((n) => { pong.N.setNoLog(n); pong.send(); });
    console.log('ready');
    await t.wait(60000);
  }));`;

export async function run() {
  const [ping, port] = [compiled('pinger'), await freePort(2)];
  const [listen, send] = [port, port + 1].map((each) => `127.0.0.1:${each}`);
  const runtime = (channel, ethernet) => () =>
    project({
      script: script(channel),
      'rig.ts': `export default ${JSON.stringify({ name: 'bench', ethernet })};`,
    }).startRun();
  const answerers = {
    'bare `node:dgram` echo': () => launch(process.execPath, ['-e', ECHO, port, port + 1]),
    'a bare relay through two threads': () =>
      launch(process.execPath, ['-e', relay({ sends: false }), port, port + 1]),
    'a bare relay through three threads': () =>
      launch(process.execPath, ['-e', relay({ sends: true }), port, port + 1]),
    'a script, answering on another channel': runtime('out', { in: { listen }, out: { send } }),
    'a script, answering on the same socket': runtime('in', { in: { listen, send } }),
  };
  const results = Object.fromEntries(Object.keys(answerers).map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, start] of Object.entries(answerers)) {
      const { child, printed, done } = start();
      await printed('ready');
      const times = (await ping(port, port + 1, COUNT).rest()).map((ns) => ns / 1000);
      child.kill();
      await done;
      expect(times).to.have.length(COUNT);
      results[name].push(...times.slice(WARM_UP));
    }
  }
  const baseline = median(Object.values(results)[0]);
  const rows = Object.entries(results).map(([answerer, times], i) => ({
    answerer,
    median: `${median(times).toFixed(0)} µs`,
    p99: `${percentile(times, 0.99).toFixed(0)} µs`,
    ratio: `${(median(times) / baseline).toFixed(2)}×`,
    target: i > 2 ? target(median(times) <= 3 * baseline) : '',
  }));
  printTable('From a datagram to its answer (target: median within 3× of a bare echo)', rows);
}
