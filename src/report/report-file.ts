import { accessSync, constants, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf, UsageError } from '../errors.js';
import type { ContentOf, Reporter } from '../results/events.js';
import type { RunResult, ScriptResult } from '../results/run.js';

/**
 * A report that is written when the run ends; `-` is standard output. An older report at the path is emptied now,
 * so that a run which never ends cannot leave an old pass behind, and a bad path is found before any lab time is spent.
 */
export function fileReporter(
  kind: string,
  path: string,
  render: (run: RunResult, contentOf: ContentOf) => string | Promise<string>,
): Reporter {
  const name = `the ${kind} report ${path}`;
  if (path === '-') {
    const write = process.stdout.write.bind(process.stdout);
    // A script's console.log must not end up in the report.
    process.stdout.write = process.stderr.write.bind(process.stderr);
    return {
      name,
      onEnd: (run, contentOf) =>
        Promise.resolve(render(run, contentOf)).then(
          (text) => new Promise((done) => write(text, () => done())),
        ),
    };
  }
  try {
    mkdirSync(dirname(path), { recursive: true });
    if (statSync(path, { throwIfNoEntry: false })) writeFileSync(path, '');
    else accessSync(dirname(path), constants.W_OK);
  } catch (cause) {
    throw new UsageError(`Cannot write ${name}: ${messageOf(cause)}`, { cause });
  }
  return { name, onEnd: async (run, contentOf) => writeFileSync(path, await render(run, contentOf)) };
}

/** A name for each script that any file system takes, and that differs from the others in more than its case. */
function tmoNames(scripts: readonly ScriptResult[]): string[] {
  const taken = new Set<string>();
  return scripts.map(({ name }) => {
    const base = name
      .replace(/[^\p{L}\p{N}_-]+/gu, '_')
      .slice(0, 60)
      .toWellFormed();
    let chosen = base;
    for (let n = 2; taken.has(chosen.toLowerCase()); n++) chosen = `${base}_${n}`;
    taken.add(chosen.toLowerCase());
    return `${chosen}.tmo`;
  });
}

/** A script's older file goes when the script starts. */
export function tmoReporter(folder: string): Reporter {
  const name = `the TMO files in ${folder}`;
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
  } catch (cause) {
    throw new UsageError(`Cannot write ${name}: ${messageOf(cause)}`, { cause });
  }
  return {
    name,
    onEvent: ({ kind }, { scripts }) => {
      if (kind === 'script-started')
        rmSync(join(folder, tmoNames(scripts).at(-1) as string), { force: true });
    },
    onEnd: async (run) => {
      const { renderTmo } = await import('./tmo.js');
      for (const [i, file] of tmoNames(run.scripts).entries())
        writeFileSync(join(folder, file), renderTmo(run, run.scripts[i] as ScriptResult));
    },
  };
}
