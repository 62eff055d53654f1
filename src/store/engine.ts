import type { Kysely } from 'kysely';
import type { Tables, VersionTables } from './tables.js';

export type Database = Kysely<Tables>;

/** What differs from one database to another. Everything else goes through `db`. */
export interface Engine {
  /** Safe to print. */
  readonly location: string;
  readonly db: Database;
  /** Runs `work` as one transaction, with other writers shut out. */
  write<T>(work: (db: Database) => Promise<T>): Promise<T>;
  /** Within `write`: the engine's fastest way to add many rows. */
  insert<Table extends keyof VersionTables>(
    table: Table,
    rows: readonly VersionTables[Table][],
  ): Promise<void>;
  tableNames(db: Database): Promise<string[]>;
  /** Called once the database is known to be a store of ours, or empty. */
  adopt(): Promise<void>;
  close(): Promise<void>;
}

/** Stays well below every engine's limit on the parameters of a statement. */
const IDS_A_STATEMENT = 10_000;

export async function inBatches<Id, Row>(
  ids: readonly Id[],
  load: (ids: Id[]) => Promise<Row[]>,
): Promise<Row[]> {
  const batches: Row[][] = [];
  for (let start = 0; start < ids.length; start += IDS_A_STATEMENT) {
    batches.push(await load(ids.slice(start, start + IDS_A_STATEMENT)));
  }
  return batches.flat();
}
