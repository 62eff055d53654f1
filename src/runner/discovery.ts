import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { glob, isDynamicPattern } from 'tinyglobby';
import { UsageError } from '../errors.js';
import { beginFile, takeScripts, type ScriptDeclaration } from './declarations.js';
import { importFile, sourcePath } from './loader.js';

const SEARCH = { absolute: true, ignore: ['**/node_modules/**', '**/*.d.ts', '**/*.d.mts'] };

async function filesOf(given: string): Promise<string[]> {
  const found = statSync(given, { throwIfNoEntry: false });
  if (found?.isFile()) return [resolve(given)];
  if (!found && !isDynamicPattern(given))
    throw new UsageError(`No script was found: ${given} does not exist`);
  const files = await (found ? glob('**/*.{ts,mts,js,mjs}', { ...SEARCH, cwd: given }) : glob(given, SEARCH));
  if (files.length === 0)
    throw new UsageError(`No script was found: ${given} ${found ? 'holds' : 'matches'} no script files`);
  return files.map((file) => resolve(file)).sort();
}

/** Files, folders and patterns, as the absolute paths of files in the order given. */
export async function findFiles(paths: readonly string[]): Promise<string[]> {
  return [...new Set((await Promise.all(paths.map(filesOf))).flat())];
}

/** Imports files, folders and patterns in the order given, and returns the scripts that they declare. */
export async function loadScripts(paths: readonly string[]): Promise<ScriptDeclaration[]> {
  for (const file of await findFiles(paths)) {
    beginFile(sourcePath(file));
    await importFile(file, 'script');
  }
  const scripts = takeScripts();
  if (scripts.length === 0)
    throw new UsageError(`No script was found: nothing in ${paths.join(', ')} calls script()`);
  const empty = scripts.find(({ cases }) => cases.length === 0);
  if (empty && scripts.every(({ cases }) => cases.length === 0)) {
    throw new UsageError(
      `${empty.location}: script "${empty.name}" has no test case, so there is nothing to run`,
    );
  }
  return scripts;
}
