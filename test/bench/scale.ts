/** Start-up, an idle rig, many definitions and a long run. */
import { spawnSync } from 'node:child_process';
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { OTE, project, ROOT } from '../support/project.js';
import { freePort } from '../support/udp.js';
import { measure, measureOte } from './commands.js';
import { median, printTable, target } from './report.js';

const TRIVIAL = "script('S', () => testCase('c', (t) => t.verify('x', 1, 1)));";
const RUN = ['run', '--rig', 'rig.ts'];

function startUp() {
  const lab = project({
    script: TRIVIAL,
    'tsconfig.json':
      '{ "compilerOptions": { "module": "commonjs", "types": ["mocha", "node"], "skipLibCheck": true } }',
    'a.test.ts': "import { equal } from 'node:assert'; it('c', () => equal(1, 1));",
  });
  symlinkSync(join(ROOT, 'node_modules'), join(lab.folder, 'node_modules'));
  const mocha = (loader) =>
    measure(lab.folder, 1, process.execPath, 'node_modules/mocha/bin/mocha.js', '-r', loader, 'a.test.ts');
  const commands = {
    '`mocha` with `ts-node`': () => mocha('ts-node/register'),
    'the same, without type checking': () => mocha('ts-node/register/transpile-only'),
    '`ote run`, the script just edited': () => (
      rmSync(join(lab.folder, '.ote/cache'), { recursive: true, force: true }),
      measureOte(lab.folder, 1, ...RUN)
    ),
    '`ote run` again': () => measureOte(lab.folder, 1, ...RUN),
  };
  const rounds = Array.from({ length: 5 }, () => Object.values(commands).map((command) => command().seconds));
  const times = Object.keys(commands).map((_, i) => median(rounds.map((round) => round[i])));
  const rows = Object.keys(commands).map((command, i) => ({
    ...{ command, time: `${times[i].toFixed(2)} s` },
    ...{
      ratio: `${(times[i] / times[0]).toFixed(2)}×`,
      'to the second': `${(times[i] / times[1]).toFixed(2)}×`,
      target: i > 1 ? target(times[i] <= 1.5 * times[0]) : '',
    },
  }));
  printTable('One trivial test (target: within 1.5× of mocha with ts-node)', rows);
}

/** In its first 20 s, V8 still compacts what the start left behind. */
async function idle() {
  const port = await freePort(2);
  const rig = {
    name: 'idle',
    ethernet: { link: { listen: `127.0.0.1:${port}`, send: `127.0.0.1:${port + 1}` } },
    mux: { avionics: { terminals: [5] } },
  };
  const script = `script('S', () => testCase('c', async (t) => { await t.wait(25000); const cpu = process.cpuUsage(); await t.wait(10000);
    const { user, system } = process.cpuUsage(cpu); t.verify('percent', 0, (user + system) / 1e5, { tolerance: 2 }); }));`;
  const { actual, passed } = (
    await project({ script, 'rig.ts': `export default ${JSON.stringify(rig)};` }).run()
  ).cases.c.points[0];
  printTable('An idle rig (target: under 2% of a core)', [
    { rig: 'a socket and a bus, in a waiting script', core: `${actual.toFixed(2)}%`, target: target(passed) },
  ]);
}

function definitions() {
  const elements = (n) =>
    Array.from({ length: 8 }, (_, i) => `E${i}: uint({ byte: ${2 * i}, bits: ${1 + ((n + i) % 16)} })`);
  const line = (n) =>
    `export const M${n} = defineMessage({ name: 'M${n}', transport: ethernet({ channel: 'c' }), size: 18, identify: { ID: ${n} }, elements: { ID: uint({ byte: 16, bits: 16 }), ${elements(n)} } });`;
  const [none, ...sizes] = [0, 1000, 10_000].map((count) => {
    const { folder } = project({
      script: TRIVIAL,
      'all.ts': [
        "import { defineMessage, ethernet, uint } from 'ote-runtime';",
        ...Array.from({ length: count }, (_, n) => line(n)),
      ].join('\n'),
      'rig.ts':
        "import * as all from './all.js'; export default { name: 'bench', ethernet: { c: {} }, messages: Object.values(all) };",
    });
    const [first] = [measureOte(folder, 1, ...RUN), measureOte(folder, 1, ...RUN)];
    return { count, first: first.seconds, ...measureOte(folder, 3, ...RUN) };
  });
  const each = (size, key) => ((size[key] - none[key]) * 1000) / size.count;
  const rows = sizes.map((size) => ({
    ...{
      definitions: size.count,
      'first run': `${size.first.toFixed(1)} s`,
      'later runs': `${size.seconds.toFixed(1)} s`,
      memory: `${size.peakMiB.toFixed(0)} MiB`,
    },
    ...{
      'for each': `${each(size, 'seconds').toFixed(2)} ms`,
      target: size === sizes[0] ? '' : target(each(size, 'seconds') <= 1.2 * each(sizes[0], 'seconds')),
    },
  }));
  printTable('Definitions of nine elements, all on one channel (target: linear load time)', rows);
}

function longRun() {
  const rows = [];
  for (const [kind, checkMs, minutes] of [
    ['a point a minute', 60_000, 60],
    ['a point a second', 1000, 60],
  ]) {
    const [short, long, longest] = [1, 10, 100].map((factor) => {
      const script = `script('S', () => testCase('c', async (t) => { t.getMessageWriter(LAMP); const lamp = t.getMessageReader(LAMP);
        while (t.now() < ${minutes * factor * 60_000}) await lamp.LEVEL.checkMaintain(0, ${checkMs}); }));`;
      const { folder } = project({ script, '.ote/cache/x': '' });
      // The first run also loads the compiler.
      spawnSync(process.execPath, [OTE, ...RUN, '--grep', 'nothing'], { cwd: folder });
      return measureOte(folder, 1, ...RUN, '--clock', 'virtual').peakMiB;
    });
    rows.push({
      run: kind,
      '1 h': `${short.toFixed(0)} MiB`,
      '10 h': `${long.toFixed(0)} MiB`,
      ratio: `${(long / short).toFixed(2)}×`,
      target: target(long <= 1.2 * short),
      '100 h': `${longest.toFixed(0)} MiB`,
    });
  }
  printTable('A message at 100 Hz on virtual time (target: flat memory, within 1.2×)', rows);
}

export async function run() {
  startUp();
  await idle();
  definitions();
  longRun();
}
