import { existsSync } from 'node:fs';
import { UsageError } from '../errors.js';
import { renderJson } from '../report/json.js';
import { colorsFor, runLines } from '../report/terminal.js';
import { runListLines } from '../report/text.js';
import { listRuns, readRun } from '../results/run-reader.js';
import type { RunResult } from '../results/run.js';
import { suggest } from '../spelling.js';
import { Store, storeErrorOf } from '../store/store.js';
import { DEFAULT_STORE, loadConfig } from './config.js';

export interface ResultsFlags {
  readonly store?: string;
  readonly branch?: string;
  readonly json?: boolean;
  readonly file?: string;
}

/** Reading never creates a store. */
async function withStore<T>(
  flags: ResultsFlags,
  read: (store: Store) => Promise<T>,
  absent: (reason: string) => T,
): Promise<T> {
  const location = flags.store ?? (await loadConfig()).store ?? DEFAULT_STORE;
  if (!location.includes('://') && !existsSync(location))
    return absent(`There is no store at ${location}, so no runs`);
  const store = await Store.open(location, { create: false });
  try {
    return await read(store);
  } catch (error) {
    throw storeErrorOf(location, error);
  } finally {
    await store.close();
  }
}

export async function list(flags: ResultsFlags): Promise<number> {
  const runs = await withStore(
    flags,
    (store) => listRuns(store, flags.branch),
    (reason) => (process.stderr.write(`${reason}\n`), []),
  );
  process.stdout.write(flags.json ? renderJson(runs) : `${runListLines(runs).join('\n')}\n`);
  return 0;
}

async function contentOf(
  store: Store,
  { id, sources, definitions, units }: RunResult,
  name: string,
): Promise<Uint8Array | string> {
  const input = [...sources, ...definitions].find((candidate) => candidate.name === name);
  const content = input ? await store.readBlob(input) : units.find((unit) => unit.name === name)?.output;
  if (content !== undefined) return content;
  const names = [...sources, ...definitions, ...units].map((known) => known.name);
  throw new UsageError(
    `The run ${id} has no source file, definition or unit named ${name}; ${suggest(name, names)}`,
  );
}

export async function show(which: string, flags: ResultsFlags): Promise<number> {
  const render = async (store: Store): Promise<Uint8Array | string> => {
    const run = await readRun(store, which, flags.branch);
    if (flags.file !== undefined) return contentOf(store, run, flags.file);
    return flags.json ? renderJson(run) : `${runLines(run, colorsFor(process.stdout)).join('\n')}\n`;
  };
  const output = await withStore(flags, render, (reason) => {
    throw new UsageError(`${reason}; use --store, or ote run first`);
  });
  process.stdout.write(output);
  return 0;
}
