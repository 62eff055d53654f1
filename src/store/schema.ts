import { sql, type CreateTableBuilder } from 'kysely';
import { StoreError } from '../errors.js';
import type { Database, Engine } from './engine.js';
import { newId } from './model.js';
import { IDENTITY, type VersionTables } from './tables.js';

export const MAIN_BRANCH = 'main';

type Columns = Readonly<
  Record<string, 'text' | 'text?' | 'integer' | 'bigint' | 'double precision?' | 'blob'>
>;

function table(
  db: Database,
  name: string,
  key: readonly string[],
  columns: Columns,
): CreateTableBuilder<string, string> {
  let builder: CreateTableBuilder<string, string> = db.schema.createTable(name);
  for (const [column, type] of Object.entries(columns)) {
    builder = builder.addColumn(column, sql.raw(type.replace('?', '')), (c) =>
      type.endsWith('?') ? c : c.notNull(),
    );
  }
  return builder.addPrimaryKeyConstraint(`${name}_key`, [...key]);
}

function versions(
  db: Database,
  name: keyof VersionTables,
  columns: Columns,
): CreateTableBuilder<string, string> {
  const key = [...IDENTITY[name], 'branch_id', 'tx'];
  return table(db, name, key, { ...columns, branch_id: 'text', tx: 'integer', deleted: 'integer' });
}

async function createFirstFormat(db: Database): Promise<void> {
  const statements = [
    table(db, 'store_info', ['key'], { key: 'text', value: 'text' }),
    table(db, 'branch', ['id'], {
      id: 'text',
      name: 'text',
      parent_id: 'text?',
      base_tx: 'integer',
      head_tx: 'integer',
    }),
    table(db, 'branch_transaction', ['branch_id', 'number'], {
      branch_id: 'text',
      number: 'integer',
      author: 'text',
      time: 'text',
      comment: 'text',
    }),
    versions(db, 'artifact_version', {
      artifact_id: 'text',
      type: 'text',
      name: 'text',
      parent_id: 'text?',
      position: 'integer',
    }),
    versions(db, 'attribute_version', {
      artifact_id: 'text',
      type: 'text',
      occurrence: 'integer',
      kind: 'text',
      text_value: 'text?',
      number_value: 'double precision?',
    }),
    versions(db, 'relation_version', { a_id: 'text', type: 'text', b_id: 'text', position: 'integer' }),
    // Chunks hang on an id and not on the hash, which is known only when a stream has ended.
    table(db, 'blob', ['id'], { id: 'text', sha256: 'text?', size: 'bigint' }),
    table(db, 'blob_chunk', ['blob_id', 'position'], { blob_id: 'text', position: 'integer', data: 'blob' }),
    table(db, 'lease', ['id'], { id: 'text', holder: 'text', renewed_at: 'text' }),
    db.schema.createIndex('branch_by_name').unique().on('branch').column('name'),
    db.schema.createIndex('artifact_by_parent').on('artifact_version').columns(['parent_id', 'position']),
    db.schema.createIndex('artifact_by_type').on('artifact_version').columns(['type', 'branch_id', 'tx']),
    db.schema.createIndex('relation_by_b').on('relation_version').columns(['b_id', 'type']),
    db.schema.createIndex('blob_by_hash').unique().on('blob').column('sha256'),
    db.insertInto('store_info').values([
      { key: 'format', value: '0' },
      { key: 'id', value: newId() },
    ]),
    db
      .insertInto('branch')
      .values({ id: newId(), name: MAIN_BRANCH, parent_id: null, base_tx: 0, head_tx: 0 }),
  ];
  for (const statement of statements) await statement.execute();
}

/** Step n turns format n into format n + 1. Format 0 is an empty database. */
const MIGRATIONS = [createFirstFormat];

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
      `${engine.location} is a database, but not a store of ote-runtime; choose another path`,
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
export async function migrate(engine: Engine): Promise<void> {
  const found = await readFormat(engine, engine.db);
  await engine.adopt();
  if (found === FORMAT) return;
  await engine.write(async (db) => {
    // Read again under the lock: another process may have got there first.
    for (const step of MIGRATIONS.slice(await readFormat(engine, db))) await step(db);
    await db
      .updateTable('store_info')
      .set({ value: String(FORMAT) })
      .where('key', '=', 'format')
      .execute();
  });
}
