/** `npm run bench`, or `npm run bench -- timing` for some. Each runs in a process of its own. */
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';

const BENCHMARKS = [
  'elements',
  'decoding',
  'timing',
  'latency',
  'receive',
  'load',
  'scale',
  'durability',
  'virtual-time',
  'captures',
  'store-writes',
  'store-growth',
  'search',
  'blobs',
  'server',
  'console',
];
const chosen = process.argv.slice(2);
const unknown = chosen.find((name) => !BENCHMARKS.includes(name));

if (unknown) {
  console.error(`There is no benchmark ${unknown}; choose from ${BENCHMARKS.join(', ')}`);
  process.exitCode = 2;
} else {
  console.log(`${cpus().length} × ${cpus()[0].model}, ${process.platform}, Node.js ${process.versions.node}`);
  for (const name of chosen.length > 0 ? chosen : BENCHMARKS) {
    const code = `await (await import('${new URL(`${name}.ts`, import.meta.url)}')).run()`;
    const { status } = spawnSync(
      process.execPath,
      [...process.execArgv, '--input-type=module', '--eval', code],
      { stdio: 'inherit' },
    );
    if (status !== 0) process.exitCode = 1;
  }
}
