import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import type { Statement } from 'better-sqlite3';
import { Kysely, sql, SqliteDialect } from '#kysely';
import { codeOf } from '../../errors.js';
import { inTransaction, LOCK_TIMEOUT_MS, type Engine, type SearchEntry } from './engine.js';
import { sqliteDriver } from './sqlite-driver.js';
import { COLUMNS, type Tables } from './tables.js';

const DIALECT: Engine['dialect'] = {
  types: { bytea: 'blob' },
  tableSuffix: 'without rowid',
  least: 'min',
  eachOf: (json) => `json_each(${json})`,
  searchSchema: [
    'create table search_entry (id integer primary key, artifact_id text not null)',
    "create virtual table search_index using fts5 (tokens, content = '', detail = none, columnsize = 0, tokenize = 'ascii')",
  ],
};

const ROWS_A_STATEMENT = 20;

export function openSqlite(path: string, { create }: { create: boolean }): Engine {
  if (create) mkdirSync(dirname(path), { recursive: true });
  const Sqlite = sqliteDriver();
  const database = new Sqlite(path, { fileMustExist: !create, timeout: LOCK_TIMEOUT_MS });
  const db = new Kysely<Tables>({ dialect: new SqliteDialect({ database }) });
  const statements = new Map<string, Statement>();
  const prepared = (key: string, text = (): string => key): Statement =>
    statements.get(key) ?? (statements.set(key, database.prepare(text())).get(key) as Statement);
  let hasWritten = false;

  return {
    location: path,
    db,
    dialect: DIALECT,
    // A transaction that began by reading could not wait its turn to write, and would fail at once.
    write: (work) => ((hasWritten = true), inTransaction(db, 'begin immediate', work)),
    read: (work) => inTransaction(db, 'begin', work),
    insert: (_db, table, rows) => {
      const columns = Object.keys(COLUMNS[table]);
      const slots = `(${columns.map(() => '?').join()})`;
      for (let at = 0; at < rows.length;) {
        const count = rows.length - at >= ROWS_A_STATEMENT ? ROWS_A_STATEMENT : 1;
        const values: unknown[] = [];
        for (const row of rows.slice(at, (at += count)))
          for (const column of columns) values.push(row[column as keyof typeof row]);
        // A failure rolls the whole transaction back, so the statement needs no journal of its own.
        const text = (): string =>
          `insert or fail into ${table} (${columns.join()}) values ${Array(count).fill(slots).join()}`;
        prepared(`${table} ${count}`, text).run(...values);
      }
      return Promise.resolve();
    },
    among: (expression, values) =>
      values.length === 1
        ? sql`${sql.raw(expression)} = ${values[0]}`
        : sql`${sql.raw(expression)} in (select value from json_each(${JSON.stringify(values)}))`,
    addEntries: (_db, entries) => {
      for (const { artifactId, tokens } of entries) {
        const { lastInsertRowid } = prepared('insert into search_entry (artifact_id) values (?)').run(
          artifactId,
        );
        prepared('insert into search_index (rowid, tokens) values (?, ?)').run(
          lastInsertRowid,
          tokens.join(' '),
        );
      }
      return Promise.resolve();
    },
    findEntries: async (choices, limit, beforeId = Number.MAX_SAFE_INTEGER) => {
      const query = choices
        .map(({ prefix, tokens }) => (tokens ? `("${tokens.join('" OR "')}")` : `"${prefix}"*`))
        .join(' AND ');
      const found = sql<SearchEntry>`select id, artifact_id from search_entry where id in (
        select rowid from search_index where search_index match ${query} and rowid < ${BigInt(beforeId)} order by rowid desc limit ${limit}
      ) order by id desc`;
      return (await found.execute(db)).rows;
    },
    tableNames: async (connection) => {
      const query = sql<{ name: string }>`select name from sqlite_master where type = 'table'`;
      return (await query.execute(connection)).rows.map(({ name }) => name);
    },
    findDamage: async (connection) => {
      const { rows } = await sql<{ integrity_check: string }>`pragma integrity_check(20)`.execute(connection);
      return rows.map((row) => row.integrity_check).filter((finding) => finding !== 'ok');
    },
    adopt: async () => {
      // It counts only for a new file.
      database.pragma('page_size = 8192');
      // With a write-ahead log, a commit survives the death of the process without waiting for the disk.
      for (const start = Date.now(); ; await pause(10)) {
        try {
          database.pragma('journal_mode = WAL');
          break;
        } catch (error) {
          // SQLite does not apply the busy timeout to two processes that make this switch at once.
          if (codeOf(error) !== 'SQLITE_BUSY' || Date.now() - start > LOCK_TIMEOUT_MS) throw error;
        }
      }
      database.pragma('synchronous = NORMAL');
    },
    close: async () => {
      try {
        if (hasWritten && database.open) database.pragma('wal_checkpoint(PASSIVE)');
      } finally {
        await db.destroy();
        if (database.open) database.close();
      }
    },
  };
}
