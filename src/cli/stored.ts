/** What the commands that work on a store share. */
import { UsageError } from '../errors.js';
import { renderJson } from '../report/json.js';
import { openRepository } from '../results/open-store.js';
import { storeErrorOf } from '../store/engine/location.js';
import { NoStoreError } from '../store/engine/schema.js';
import type { Repository } from '../store/repository.js';
import { DEFAULT_STORE, loadConfig } from './config.js';
import { print, warn } from './output.js';

export interface StoreFlags {
  readonly store?: string;
  readonly branch?: string;
  readonly tx?: number;
  readonly view?: string;
  readonly json?: boolean;
}

/** Only a command that says `create` makes a store that is not there. */
export async function withRepository<T>(
  { store }: StoreFlags,
  work: (repository: Repository) => Promise<T>,
  { create = false } = {},
): Promise<T> {
  const location = store ?? (await loadConfig()).store ?? DEFAULT_STORE;
  const repository = await openRepository(location, { create }).catch((error: unknown) => {
    throw error instanceof NoStoreError
      ? new NoStoreError(`${error.message}; use --store, or ote run first`)
      : error;
  });
  repository.warn = warn;
  try {
    return await work(repository);
  } catch (error) {
    throw storeErrorOf(location, error);
  } finally {
    await repository.close().catch(() => undefined);
  }
}

/** Prints a command's result as JSON or as lines, and gives the exit status. */
export async function answer<T>(
  { json }: StoreFlags,
  result: T,
  linesOf: (result: T) => readonly string[],
  status = 0,
): Promise<number> {
  await print(
    json
      ? renderJson(result)
      : linesOf(result)
          .map((line) => `${line}\n`)
          .join(''),
  );
  return status;
}

export async function printBytes(chunks: AsyncIterable<Uint8Array>): Promise<number> {
  for await (const chunk of chunks) if (!(await print(chunk))) break;
  return 0;
}

export function refuseFlags(flags: StoreFlags, reason: string, ...names: (keyof StoreFlags)[]): void {
  const given = names.find((name) => flags[name] !== undefined);
  if (given) throw new UsageError(`--${given} does not go here: ${reason}`);
}
