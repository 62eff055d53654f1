import { sql, type Kysely, type RawBuilder, type SqlBool } from '#kysely';
import { keyOf, type Tables } from './tables.js';

export type Database = Kysely<Tables>;
export type Condition = RawBuilder<SqlBool>;

/** How long a writer waits for the others before it gives up. */
export const LOCK_TIMEOUT_MS = 30_000;

export interface SearchEntry {
  readonly id: number;
  readonly artifact_id: string;
}

/** Any token that starts with `prefix`. If they are few, `tokens` lists them, which an index answers far faster. */
export interface TokenChoice {
  readonly prefix: string;
  readonly tokens?: readonly string[];
}

/** What differs from one database to another. Everything else goes through `db`. */
export interface Engine {
  /** Safe to print. */
  readonly location: string;
  readonly db: Database;
  readonly dialect: {
    readonly types: Readonly<Record<string, string>>;
    readonly tableSuffix: string;
    readonly least: string;
    /** A table of the strings in a JSON array, with the column `value`. */
    readonly eachOf: (json: string) => string;
    /** Creates `search_entry` and its index. */
    readonly searchSchema: readonly string[];
  };
  /** Runs `work` as one transaction, with other writers shut out. */
  write<T>(work: (db: Database) => Promise<T>): Promise<T>;
  /** Runs `work` on one state of the database, while writers go on. */
  read<T>(work: (db: Database) => Promise<T>): Promise<T>;
  /** Within `write`: the engine's fastest way to add many rows. */
  insert<Table extends keyof Tables>(
    db: Database,
    table: Table,
    rows: readonly Tables[Table][],
  ): Promise<void>;
  /** With one parameter, however many values. */
  among(expression: string, values: readonly string[]): Condition;
  /** Within `write`. A token holds only letters, marks and digits. */
  addEntries(
    db: Database,
    entries: readonly { artifactId: string; tokens: readonly string[] }[],
  ): Promise<void>;
  /** Those with a token of each choice, newest first. */
  findEntries(choices: readonly TokenChoice[], limit: number, beforeId?: number): Promise<SearchEntry[]>;
  tableNames(db: Database): Promise<string[]>;
  /** What the engine's own check finds. */
  findDamage(db: Database): Promise<string[]>;
  /** Called once the database is known to be a store of ours, or empty. */
  adopt(): Promise<void>;
  close(): Promise<void>;
}

/** Runs `work` between `begin` and a commit, on a connection of its own. */
export function inTransaction<T>(
  db: Database,
  begin: string,
  work: (db: Database) => Promise<T>,
): Promise<T> {
  return db.connection().execute(async (connection) => {
    try {
      await sql.raw(begin).execute(connection);
      const result = await work(connection);
      await sql`commit`.execute(connection);
      return result;
    } catch (error) {
      // The engine may have rolled back by itself, or be gone.
      await sql`rollback`.execute(connection).catch(() => undefined);
      throw error;
    }
  });
}

/** All the rows of a table, a page at a time. */
export async function* pagesOf<Table extends keyof Tables>(
  db: Database,
  table: Table,
): AsyncGenerator<Tables[Table][]> {
  const key = keyOf(table);
  const [columns, size] = [sql.raw(key.join()), table === 'blob_chunk' ? 4 : 2000];
  for (let after = sql``; ;) {
    const { rows } = await sql<
      Tables[Table]
    >`select * from ${sql.table(table)} ${after} order by ${columns} limit ${size}`.execute(db);
    const last = rows.at(-1) as Record<string, unknown> | undefined;
    if (!last) return;
    yield rows;
    after = sql`where (${columns}) > (${sql.join(key.map((column) => last[column]))})`;
  }
}
