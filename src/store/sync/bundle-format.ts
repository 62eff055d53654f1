/**
 * A bundle carries transactions of one branch to another store. This is a stored format: lines of UTF-8, gzipped.
 *
 * ```
 * bundle {header}
 * blob SHA256          for each content that the next transaction refers to,
 * data BASE64            in pieces
 * row ["table", …]     each row of the transaction, by the columns of `PORTABLE`
 * tx {transaction}     ends it
 * end SHA256           of all the lines before
 * ```
 */
import { z } from 'zod';
import { sha256Of } from '../blobs.js';
import type { Database } from '../engine/engine.js';
import { COLUMNS, VERSION_TABLES, type Tables, type VersionTable } from '../engine/tables.js';
import type { Lineage } from '../versions/branches.js';

export const BUNDLE_FORMAT = 1;

const count = z.int().min(0);

export const HEADER = z.object({
  format: z.literal(BUNDLE_FORMAT),
  /** The id of the branch in the store that it was made in, which all its clones know it by. */
  originId: z.string(),
  branch: z.string(),
  isShared: z.boolean(),
  /** It holds the transactions after this one, whose fingerprint that is. */
  afterTx: count,
  afterFingerprint: z.string(),
  /** The branch's latest. A bundle that is sent over the network may end before it. */
  headTx: count,
});
export type BundleHeader = z.infer<typeof HEADER>;

export const TRANSACTION = z.object({
  number: count,
  author: z.string(),
  time: z.iso.datetime(),
  comment: z.string(),
  artifact_ids: z.string(),
});
export type BundledTransaction = z.infer<typeof TRANSACTION>;

const LOCAL_COLUMNS = ['branch_id', 'tx', 'until_tx', 'checksum'];
const PORTABLE = new Map(
  VERSION_TABLES.map((table) => [
    table as string,
    Object.entries<string>(COLUMNS[table]).filter(([column]) => !LOCAL_COLUMNS.includes(column)),
  ]),
);

/** JSON has no infinities. */
export function packRow(table: VersionTable, row: Readonly<Record<string, unknown>>): string {
  const values = (PORTABLE.get(table) ?? []).map(([column]) => row[column]);
  return JSON.stringify([
    table,
    ...values.map((value) => (value === Infinity || value === -Infinity ? String(value) : value)),
  ]);
}

export function unpackRow(json: string): [VersionTable, Tables[VersionTable]] {
  const [table, ...values] = JSON.parse(json) as [VersionTable, ...unknown[]];
  const columns = PORTABLE.get(table);
  if (columns?.length !== values.length) throw new Error('it is no row of a store');
  const entries = columns.map(([column, type], i) => {
    const isText = type.startsWith('text');
    const value =
      !isText && (values[i] === 'Infinity' || values[i] === '-Infinity') ? Number(values[i]) : values[i];
    if (value === null ? type.endsWith('?') : typeof value === (isText ? 'string' : 'number'))
      return [column, value];
    throw new Error(`its ${column} is of the wrong type`);
  });
  return [table, Object.fromEntries(entries) as Tables[VersionTable]];
}

/** The same in every store that has the transaction. */
export function fingerprintOf({ number, author, time, comment, artifact_ids }: BundledTransaction): string {
  return sha256Of(JSON.stringify([number, author, time, comment, artifact_ids]));
}

/** Empty for transaction 0, and for one that is not there. */
export async function storedFingerprint(db: Database, lineage: Lineage, number: number): Promise<string> {
  const row = await db
    .selectFrom('branch_transaction')
    .selectAll()
    .where('branch_id', '=', lineage.findLast(({ lastTx }) => lastTx >= number)?.branch.id ?? '')
    .where('number', '=', number)
    .executeTakeFirst();
  return row ? fingerprintOf(row) : '';
}
