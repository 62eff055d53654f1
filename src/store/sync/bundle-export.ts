import { createHash } from 'node:crypto';
import { pipeline, Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import { sql } from '#kysely';
import { StoreError } from '../../errors.js';
import type { Branch } from '../artifact.js';
import { readChunks } from '../blobs.js';
import { IDENTITY, VERSION_TABLES, type Tables, type VersionTable } from '../engine/tables.js';
import { cloneNamed, shareOf } from '../versions/locks.js';
import { checksumOf, digestOf, Tally } from '../versions/seal.js';
import type { Access, State } from '../versions/state.js';
import {
  BUNDLE_FORMAT,
  packRow,
  storedFingerprint,
  TRANSACTION,
  type BundleHeader,
} from './bundle-format.js';

/** A store takes a bundle in one write, so those that go over the network are kept short. */
export const ROWS_A_SENDING = 20_000;

export interface BundleOptions {
  readonly afterTx: number;
  /** It ends with the transaction that reaches this many. */
  readonly mostRows?: number;
}

type Rows = [VersionTable, Tables[VersionTable]][];

/** The other store seals the rows anew, so damage must not get out of this one. */
async function checkedRows(
  { engine, db }: Access,
  branch: Branch,
  transaction: Tables['branch_transaction'],
): Promise<Rows> {
  const [found, tally] = [[] as Rows, new Tally()];
  for (const table of VERSION_TABLES) {
    const [owner] = IDENTITY[table];
    const isTouched = owner.endsWith('_id')
      ? engine.among(owner, transaction.artifact_ids.split(' '))
      : sql`true`;
    const query = sql<Tables[VersionTable]>`select * from ${sql.table(table)}
      where ${isTouched} and branch_id = ${branch.id} and until_tx > ${transaction.number} and tx = ${transaction.number}`;
    for (const row of (await query.execute(db)).rows) {
      tally.add(checksumOf(table, row));
      found.push([table, row]);
    }
  }
  if (digestOf(branch, transaction, tally) === transaction.digest) return found;
  throw new StoreError(
    `Transaction ${transaction.number} of ${branch.name} is damaged or altered; see ote store verify`,
  );
}

async function* linesOf(
  { access, lineage }: State,
  header: BundleHeader,
  mostRows: number,
): AsyncGenerator<string> {
  const { db } = access;
  const sentBlobs = new Set<string>();
  yield `bundle ${JSON.stringify(header)}\n`;
  for (let number = header.afterTx + 1, sent = 0; number <= header.headTx && sent < mostRows; number++) {
    const { branch } = lineage.findLast(({ lastTx }) => lastTx >= number) as State['head'];
    const transaction = await db
      .selectFrom('branch_transaction')
      .selectAll()
      .where((row) => row.and({ branch_id: branch.id, number }))
      .executeTakeFirst();
    if (!transaction)
      throw new StoreError(`Transaction ${number} of ${branch.name} is missing; see ote store verify`);
    const rows = await checkedRows(access, branch, transaction);
    for (const [, row] of rows) {
      const sha256 = 'text_value' in row && row.kind === 'blob' ? row.text_value : null;
      if (sha256 === null || sentBlobs.has(sha256)) continue;
      sentBlobs.add(sha256);
      yield `blob ${sha256}\n`;
      for await (const chunk of readChunks(db, { sha256 }))
        yield `data ${Buffer.from(chunk).toString('base64')}\n`;
    }
    yield rows.map(([table, row]) => `row ${packRow(table, row)}\n`).join('');
    yield `tx ${JSON.stringify(TRANSACTION.parse(transaction))}\n`;
    sent += rows.length;
  }
}

async function* sealed(lines: AsyncIterable<string>): AsyncGenerator<string> {
  const hash = createHash('sha256');
  for await (const text of lines) {
    hash.update(text);
    yield text;
  }
  yield `end ${hash.digest('hex')}\n`;
}

/** What a branch inherited goes along as its own, so that its clone needs no parent. */
export async function exportBundle(
  state: State,
  { afterTx, mostRows = Infinity }: BundleOptions,
): Promise<{ header: BundleHeader; bytes: Readable }> {
  const { db } = state.access;
  const { branch, lastTx } = state.head;
  if (afterTx > lastTx)
    throw new StoreError(`The branch ${branch.name} has no transaction ${afterTx}; its latest is ${lastTx}`);
  const clone = await cloneNamed(db, branch.name);
  const header = {
    format: BUNDLE_FORMAT,
    originId: clone?.origin_id ?? branch.id,
    branch: branch.name,
    isShared: (await shareOf(db, branch)) !== undefined,
    afterTx,
    afterFingerprint: await storedFingerprint(db, state.lineage, afterTx),
    headTx: lastTx,
  } as const;
  const lines = Readable.from(sealed(linesOf(state, header, mostRows)), { objectMode: false });
  // An error destroys the last stream too, whose reader then gets it.
  return { header, bytes: pipeline(lines, createGzip({ level: 1 }), () => undefined) };
}
