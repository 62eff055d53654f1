import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf, UsageError } from '../errors.js';
import { print } from './output.js';

/** `-` is standard output. A file that does not start as `ownStart` says was not written by this command, and needs `force`. */
export async function writeOutput(
  path: string,
  text: string,
  { ownStart, force }: { ownStart: RegExp; force?: boolean },
): Promise<void> {
  if (path === '-') return void (await print(text));
  const found = statSync(path, { throwIfNoEntry: false });
  if (!force && found?.isFile() && found.size > 0 && !ownStart.test(readFileSync(path, 'utf8').slice(0, 200)))
    throw new UsageError(
      `${path} exists, and was not written by this command; choose another name, or replace it with --force`,
    );
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } catch (cause) {
    throw new UsageError(`Cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
}
