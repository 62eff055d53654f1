import { Kysely, PostgresDialect, sql, type PostgresPoolClient } from '#kysely';
import pg from 'pg';
import {
  inTransaction,
  LOCK_TIMEOUT_MS,
  type Database,
  type Engine,
  type SearchEntry,
  type TokenChoice,
} from './engine.js';
import { COLUMNS, type Tables } from './tables.js';

const CONNECT_TIMEOUT_MS = 10_000;
/** A server that has said nothing for this long is taken for lost. */
const ANSWER_TIMEOUT_MS = 2 * LOCK_TIMEOUT_MS;

const SAMPLED_ENTRIES = 2000;
const FREQUENT_IN_SAMPLE = 8;

const DIALECT: Engine['dialect'] = {
  // The order of SQLite, whatever the server's locale.
  types: { text: 'text collate "C"' },
  tableSuffix: '',
  least: 'least',
  eachOf: (json) => `json_array_elements_text(${json}::json)`,
  searchSchema: [
    'create table search_entry (id bigint generated always as identity primary key, artifact_id text not null, tokens tsvector not null)',
    'create index search_by_token on search_entry using gin (tokens) with (gin_pending_list_limit = 512)',
  ],
};

/** Every query here has its index, also in a table that has grown since it was last analysed. */
const SESSION = `set enable_seqscan = off; set jit = off; set lock_timeout = ${LOCK_TIMEOUT_MS};
  set idle_in_transaction_session_timeout = ${ANSWER_TIMEOUT_MS}`;
/** The lock is the store's own where several share a database, each in its schema. */
const BEGIN_WRITE =
  "begin isolation level read committed; select pg_advisory_xact_lock(hashtext('ote ' || current_schema()))";

/** PostgreSQL's text cannot hold NUL, so it is escaped with U+FFFF, which is no character. */
function escaped(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(escaped);
  return typeof value === 'string'
    ? value.replace(/[\0\uffff]/g, (found) => (found === '\0' ? '\uffff0' : '\uffff1'))
    : value;
}

const unescaped = (text: string): string =>
  text.replace(/\uffff[01]/g, (found) => (found[1] === '0' ? '\0' : '\uffff'));

function createPool(url: string): { connect(): Promise<PostgresPoolClient>; end(): Promise<void> } {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.TEXT, unescaped);
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({
    ...{
      connectionString: url,
      types,
      fallback_application_name: 'ote-runtime',
      max: 4,
      keepAlive: true,
      allowExitOnIdle: true,
    },
    ...{ connectionTimeoutMillis: CONNECT_TIMEOUT_MS, query_timeout: ANSWER_TIMEOUT_MS },
  });
  const ready = new WeakSet<pg.PoolClient>();
  // A connection that breaks between queries fails the next one, or is replaced.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  return {
    end: () => pool.end(),
    connect: async () => {
      const client = await pool.connect();
      let loss: Error | undefined;
      const query = async (text: string, values: readonly unknown[] = []): Promise<unknown> => {
        if (loss) throw loss;
        try {
          if (!ready.has(client)) await client.query(SESSION).then(() => ready.add(client));
          return await client.query(text, values.map(escaped));
        } catch (error) {
          if (!(error instanceof pg.DatabaseError)) loss = error as Error;
          throw error;
        }
      };
      return { query, release: () => client.release(loss) } as PostgresPoolClient;
    },
  };
}

/** The index finds every match before it can give the newest, so what is frequent is read from the end of the table. */
async function findEntries(
  db: Database,
  choices: readonly TokenChoice[],
  limit: number,
  beforeId = Number.MAX_SAFE_INTEGER,
): Promise<SearchEntry[]> {
  const query = choices
    .map(({ prefix, tokens }) => (tokens ? `('${tokens.join("' | '")}')` : `'${prefix}':*`))
    .join(' & ');
  const matches = sql`tokens @@ ${query}::tsquery`;
  const amongNewest = async (count: number): Promise<SearchEntry[]> => {
    const newest = sql`select * from search_entry where id < ${beforeId} order by id desc limit ${count}`;
    return (
      await sql<SearchEntry>`select id, artifact_id from (${newest}) newest where ${matches} order by id desc limit ${limit}`.execute(
        db,
      )
    ).rows;
  };
  const sample = await amongNewest(SAMPLED_ENTRIES);
  const found =
    sample.length < limit && sample.length >= FREQUENT_IN_SAMPLE
      ? await amongNewest(limit * SAMPLED_ENTRIES)
      : sample;
  if (found.length === limit) return found;
  // The sums keep the planner off the primary key.
  return (
    await sql<SearchEntry>`select id, artifact_id from search_entry where ${matches} and id + 0 < ${beforeId} order by id + 0 desc limit ${limit}`.execute(
      db,
    )
  ).rows;
}

/** `location` is the URL without its password. */
export function openPostgres(url: string, location: string): Engine {
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool: createPool(url) }) });
  return {
    location,
    db,
    dialect: DIALECT,
    write: (work) => inTransaction(db, BEGIN_WRITE, work),
    read: (work) => inTransaction(db, 'begin isolation level repeatable read read only', work),
    insert: async (connection, table, rows) => {
      if (rows.length === 0) return;
      const columns = Object.entries<string>(COLUMNS[table]);
      const into = sql.raw(`insert into ${table} (${columns.map(([name]) => name).join()})`);
      const valuesOf = (name: string): unknown[] => rows.map((row) => row[name as keyof typeof row]);
      const arrays = columns.map(
        ([name, type]) => sql`${valuesOf(name)}::${sql.raw(type.replace('?', ''))}[]`,
      );
      // Bytes travel as they are only outside an array.
      const source =
        table === 'blob_chunk'
          ? sql`values ${sql.join(rows.map((row) => sql`(${sql.join(columns.map(([name]) => row[name as keyof typeof row]))})`))}`
          : sql`select * from unnest(${sql.join(arrays)})`;
      await sql`${into} ${source}`.execute(connection);
    },
    among: (expression, values) =>
      values.length === 1
        ? sql`${sql.raw(expression)} = ${values[0]}`
        : sql`${sql.raw(expression)} = any(${values}::text[])`,
    addEntries: async (connection, entries) => {
      const [ids, tokens] = [
        entries.map((entry) => entry.artifactId),
        entries.map((entry) => entry.tokens.join(' ')),
      ];
      await sql`insert into search_entry (artifact_id, tokens)
        select id, tokens::tsvector from unnest(${ids}::text[], ${tokens}::text[]) as given (id, tokens)`.execute(
        connection,
      );
    },
    findEntries: (choices, limit, beforeId) => findEntries(db, choices, limit, beforeId),
    tableNames: async (connection) => {
      const query = sql<{
        name: string;
      }>`select tablename as name from pg_tables where schemaname = current_schema()`;
      return (await query.execute(connection)).rows.map(({ name }) => name);
    },
    findDamage: () => Promise.resolve([]),
    adopt: () => Promise.resolve(),
    close: () => db.destroy(),
  };
}
