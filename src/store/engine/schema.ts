import { sql } from '#kysely';
import { StoreError } from '../../errors.js';
import { newId } from '../artifact.js';
import type { Database, Engine } from './engine.js';
import { sqlViews } from './sql-views.js';
import {
  COLUMNS,
  CORE_COLUMNS,
  NETWORK_COLUMNS,
  IDENTITY,
  INDEXED_TEXT,
  keyOf,
  type Tables,
} from './tables.js';

export const MAIN_BRANCH = 'main';

/** Nothing is there yet, and the caller only wanted to read. */
export class NoStoreError extends StoreError {}

const INDEXES = [
  'unique index branch_by_name on branch (name)',
  'index artifact_by_parent on artifact_version (parent_id, position)',
  'index artifact_by_type on artifact_version (type, branch_id, tx, artifact_id)',
  `index attribute_by_text on attribute_version (text_value, type) where ${INDEXED_TEXT.condition}`,
  'index attribute_by_number on attribute_version (type, number_value) where number_value is not null',
  'index relation_by_b on relation_version (b_id, type)',
  'index tuple_by_tx on tuple_version (tx, branch_id)',
  'unique index blob_by_hash on blob (sha256)',
];

const NETWORK_INDEXES = [
  'index activity_by_time on activity (start_ms, id)',
  'index activity_by_parent on activity (parent_id) where parent_id is not null',
  ...['type', 'account', 'source'].map(
    (column) => `index activity_by_${column} on activity (${column}, start_ms, id)`,
  ),
  "index activity_by_status on activity (status, start_ms, id) where status <> 'completed'",
  'index activity_by_duration on activity (duration_ms) where duration_ms is not null',
];

function createTable({ types, tableSuffix }: Engine['dialect'], table: keyof Tables): string {
  const columns = Object.entries<string>(COLUMNS[table]).map(([name, type]) => {
    const base = type.replace('?', '');
    return `${name} ${types[base] ?? base}${base === type ? ' not null' : ''}`;
  });
  return `create table ${table} (${columns.join(', ')}, primary key (${keyOf(table).join(', ')})) ${table in IDENTITY ? tableSuffix : ''}`;
}

async function createFirstFormat({ dialect }: Engine, db: Database): Promise<void> {
  const statements = [
    ...Object.keys(CORE_COLUMNS).map((table) => createTable(dialect, table as keyof Tables)),
    ...INDEXES.map((index) => `create ${index}`),
    ...dialect.searchSchema,
    ...sqlViews(dialect),
  ];
  for (const statement of statements) await sql.raw(statement).execute(db);
  await db
    .insertInto('store_info')
    .values([
      { key: 'format', value: '0' },
      { key: 'id', value: newId() },
    ])
    .execute();
  await db
    .insertInto('branch')
    .values({ id: newId(), name: MAIN_BRANCH, parent_id: null, base_tx: 0, head_tx: 0, merged_tx: 0 })
    .execute();
}

async function addNetworkTables({ dialect }: Engine, db: Database): Promise<void> {
  const tables = Object.keys(NETWORK_COLUMNS).map((table) => createTable(dialect, table as keyof Tables));
  for (const statement of [...tables, ...NETWORK_INDEXES.map((index) => `create ${index}`)])
    await sql.raw(statement).execute(db);
}

/** Step n turns format n into format n + 1. Format 0 is an empty database. */
const MIGRATIONS = [createFirstFormat, addNetworkTables];

export const FORMAT = MIGRATIONS.length;

async function readFormat(engine: Engine, db: Database): Promise<number> {
  const tables = await engine.tableNames(db);
  if (tables.length === 0) return 0;
  const row = tables.includes('store_info')
    ? await db.selectFrom('store_info').select('value').where('key', '=', 'format').executeTakeFirst()
    : undefined;
  const format = Number(row?.value);
  if (!(Number.isInteger(format) && format >= 1)) {
    throw new StoreError(
      `${engine.location} is a database, but not a store of ote-runtime; choose another, or an empty one`,
    );
  }
  if (format > FORMAT) {
    throw new StoreError(
      `The store ${engine.location} has format ${format}, which is newer than this ote-runtime reads (${FORMAT}); upgrade ote-runtime`,
    );
  }
  return format;
}

/** Brings a database to the present format. One that is refused is left untouched. */
export async function migrate(engine: Engine, { create }: { create: boolean }): Promise<void> {
  const found = await readFormat(engine, engine.db);
  if (found === 0 && !create) throw new NoStoreError(`There is no store at ${engine.location}`);
  await engine.adopt();
  if (found === FORMAT) return;
  await engine.write(async (db) => {
    // Read again under the lock: another process may have got there first.
    for (const step of MIGRATIONS.slice(await readFormat(engine, db))) await step(engine, db);
    await db
      .updateTable('store_info')
      .set({ value: String(FORMAT) })
      .where('key', '=', 'format')
      .execute();
  });
}

/** Random. A copy of a store keeps it. */
export async function storeIdOf(db: Database): Promise<string> {
  return (await db.selectFrom('store_info').select('value').where('key', '=', 'id').executeTakeFirstOrThrow())
    .value;
}
