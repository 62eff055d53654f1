import { accessSync, constants, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf, UsageError } from '../errors.js';
import type { Reporter } from '../results/events.js';
import type { RunResult } from '../results/run.js';

/**
 * A report that is written when the run ends; `-` is standard output. An older report at the path is emptied now,
 * so that a run which never ends cannot leave an old pass behind, and a bad path is found before any lab time is spent.
 */
export function fileReporter(
  kind: string,
  path: string,
  render: (run: RunResult) => string | Promise<string>,
): Reporter {
  const name = `the ${kind} report ${path}`;
  if (path === '-') {
    const write = process.stdout.write.bind(process.stdout);
    // A script's console.log must not end up in the report.
    process.stdout.write = process.stderr.write.bind(process.stderr);
    return {
      name,
      onEnd: (run) =>
        Promise.resolve(render(run)).then((text) => new Promise((done) => write(text, () => done()))),
    };
  }
  try {
    mkdirSync(dirname(path), { recursive: true });
    if (statSync(path, { throwIfNoEntry: false })) writeFileSync(path, '');
    else accessSync(dirname(path), constants.W_OK);
  } catch (cause) {
    throw new UsageError(`Cannot write ${name}: ${messageOf(cause)}`, { cause });
  }
  return { name, onEnd: async (run) => writeFileSync(path, await render(run)) };
}
