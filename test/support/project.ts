import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { until } from './async.js';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));
export const OTE = join(ROOT, 'dist/cli/main.js');

const folders = [];
process.on('exit', () => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

export function scratchFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'ote test ')));
  return folders.at(-1);
}

/** Starts a program. `done` gives its exit status and output; `printed` waits for text in either stream. */
export function launch(command, args, options = {}) {
  const child = spawn(command, args, {
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
    // Extra certificates cost each Node.js process a tenth of a second, and nothing here uses them.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...options.env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output))
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  return {
    child,
    output,
    printed: (text) => until(() => (output.stdout + output.stderr).includes(text), `"${text}" to be printed`),
    done: once(child, 'close').then(([status, signal]) => ({ status, signal, ...output })),
  };
}

export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}

export const PRELUDE = [
  "import { script, setup, setupEach, teardown, teardownEach, testCase } from 'ote-runtime';",
  "import { expect } from 'chai';",
  "import { LAMP } from '../messages.js';",
].join(' ');

const DEFAULT_FILES = {
  'rig.ts': "export default { name: 'bench' };",
  'messages.ts': `import { defineMessage, enumeration, local, uint } from 'ote-runtime';
    export const LAMP = defineMessage({ name: 'LAMP', transport: local(), size: 2, rate: 100, elements: {
      MODE: enumeration({ byte: 0, bits: 2, values: { OFF: 0, ON: 1, BLINK: 2 } }), LEVEL: uint({ byte: 1, bits: 8 }) } });`,
};

/**
 * A user's project in a folder of its own. `script` becomes scripts/a.ts, with the usual imports on its first line.
 * Every command gets `store` as its --store.
 */
export function project({ script, store, ...files }) {
  const folder = scratchFolder();
  const write = (name, content) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  };
  const all = {
    ...DEFAULT_FILES,
    ...(script !== undefined && { 'scripts/a.ts': PRELUDE + script }),
    ...files,
  };
  for (const [name, content] of Object.entries(all)) write(name, content);
  const start = (...args) =>
    launch(process.execPath, [OTE, ...args, ...(store ? ['--store', store] : [])], { cwd: folder });
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  return {
    folder,
    store,
    write,
    read,
    start,
    ote: (...args) => start(...args).done,
    /** What a command prints with --json. */
    async json(...args) {
      const { stdout, stderr } = await start(...args, '--json').done;
      if (stdout === '') throw new Error(`ote ${args.join(' ')}: ${stderr}`);
      return JSON.parse(stdout);
    },
    startRun: (...args) => start('run', '--rig', 'rig.ts', ...args),
    /** Runs to the end. `run` is the JSON report, and `cases` has all its cases by name. */
    async run(...args) {
      const result = await start('run', '--rig', 'rig.ts', '--json', 'run.json', ...args).done;
      const run = JSON.parse(read('run.json'));
      return {
        ...result,
        run,
        cases: Object.fromEntries(run.scripts.flatMap(({ cases }) => cases.map((c) => [c.name, c]))),
      };
    },
    stored: async (which = 'latest') =>
      JSON.parse((await start('results', 'show', which, '--json').done).stdout),
  };
}
