import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { Kysely, sql, SqliteDialect } from 'kysely';
import { codeOf } from '../errors.js';
import type { Engine } from './engine.js';
import type { Tables } from './tables.js';

/** How long a writer waits for the others before it gives up. */
const BUSY_TIMEOUT_MS = 30_000;

export function openSqlite(path: string, { create }: { create: boolean }): Engine {
  if (create) mkdirSync(dirname(path), { recursive: true });
  const database = new Sqlite(path, { fileMustExist: !create, timeout: BUSY_TIMEOUT_MS });
  const db = new Kysely<Tables>({ dialect: new SqliteDialect({ database }) });
  const inserts = new Map<string, Sqlite.Statement>();
  let hasWritten = false;

  return {
    location: path,
    db,
    write: (work) =>
      db.connection().execute(async (connection) => {
        // A transaction that began by reading could not wait its turn to write, and would fail at once.
        await sql`begin immediate`.execute(connection);
        try {
          const result = await work(connection);
          await sql`commit`.execute(connection);
          hasWritten = true;
          return result;
        } finally {
          if (database.inTransaction) await sql`rollback`.execute(connection);
        }
      }),
    insert: (table, rows) => {
      const columns = Object.keys(rows[0] ?? {});
      const text = `insert into ${table} (${columns.join()}) values (${columns.map(() => '?').join()})`;
      for (const row of rows) {
        if (!inserts.has(text)) inserts.set(text, database.prepare(text));
        inserts.get(text)?.run(columns.map((column) => row[column as keyof typeof row]));
      }
      return Promise.resolve();
    },
    tableNames: async (connection) => {
      const query = sql<{ name: string }>`select name from sqlite_master where type = 'table'`;
      return (await query.execute(connection)).rows.map(({ name }) => name);
    },
    adopt: async () => {
      // With a write-ahead log, a commit survives the death of the process without waiting for the disk.
      for (const start = Date.now(); ; await pause(10)) {
        try {
          database.pragma('journal_mode = WAL');
          break;
        } catch (error) {
          // SQLite does not apply the busy timeout to two processes that make this switch at once.
          if (codeOf(error) !== 'SQLITE_BUSY' || Date.now() - start > BUSY_TIMEOUT_MS) throw error;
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
