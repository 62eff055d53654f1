import { sql } from '#kysely';
import type { Transaction } from '../artifact.js';
import {
  IDENTITY,
  identityOf,
  NEVER,
  type Tables,
  type VersionColumns,
  type VersionTable,
} from '../engine/tables.js';
import { storable } from '../model/values.js';
import { refuseIfLocked } from './locks.js';
import { checksumOf, digestOf, Tally } from './seal.js';
import { State } from './state.js';

/** A version before it has its transaction. */
export type Drafted<Table extends VersionTable> = Omit<Tables[Table], VersionColumns> & { deleted: number };

/** Within a write: appends one transaction to a branch. */
export class Ledger {
  readonly before: State;
  /** With all that has been written so far. */
  readonly after: State;
  /** The artifacts that a diff, a merge and the search index must look at. */
  readonly touched = new Set<string>();
  readonly #tally = new Tally();

  constructor(before: State) {
    const { access, head, lineage } = before;
    this.before = before;
    this.after = new State(access, [{ ...head, lastTx: head.lastTx + 1 }, ...lineage.slice(1)]);
  }

  get isEmpty(): boolean {
    return this.#tally.rows === 0;
  }

  /** `older` has the present version of each thing that has one, deletions too. A row that says the same is left out. */
  async write<Table extends VersionTable>(
    table: Table,
    drafted: Iterable<Drafted<Table>>,
    older: readonly Tables[Table][],
  ): Promise<void> {
    const { engine, db } = this.before.access;
    const { branch, lastTx: tx } = this.after.head;
    const present = new Map(older.map((row) => [identityOf(table, row), row]));
    const rows: Tables[Table][] = [];
    const replaced: Tables[Table][] = [];
    for (const draft of drafted) {
      const old = present.size > 0 ? present.get(identityOf(table, draft as Tables[Table])) : undefined;
      if (old && !old.deleted ? isSame(old, draft) : draft.deleted) continue;
      if (old?.branch_id === branch.id) replaced.push(old);
      const row = draft as unknown as Tables[VersionTable];
      row.branch_id = branch.id;
      row.tx = tx;
      row.until_tx = NEVER;
      this.#tally.add((row.checksum = checksumOf(table, row)));
      if ('artifact_id' in row) this.touched.add(row.artifact_id);
      if ('a_id' in row) this.touched.add(row.a_id);
      rows.push(row as Tables[Table]);
    }
    if (replaced.length > 0) {
      const [first] = IDENTITY[table];
      await sql`update ${sql.table(table)} set until_tx = ${tx} where branch_id = ${branch.id} and until_tx = ${NEVER}
        and ${engine.among(
          first,
          replaced.map((row) => String(row[first as keyof typeof row])),
        )}
        and ${engine.among(
          `(${IDENTITY[table].join(" || '\n' || ")})`,
          replaced.map((row) => identityOf(table, row)),
        )}`.execute(db);
    }
    if (rows.length > 0) await engine.insert(db, table, rows);
  }

  async close({ author, comment }: Pick<Transaction, 'author' | 'comment'>): Promise<void> {
    await refuseIfLocked(this.before.access.db, this.before.head.branch);
    await this.closeAs({ author, comment, time: new Date().toISOString() });
  }

  /** For a transaction that another store has made, which no lock keeps out. */
  async closeAs({ author, comment, time }: { author: string; comment: string; time: string }): Promise<void> {
    const { engine, db } = this.before.access;
    const { branch, lastTx: number } = this.after.head;
    const row = {
      branch_id: branch.id,
      number,
      author: storable(author),
      time,
      comment: storable(comment),
      artifact_ids: [...this.touched].join(' '),
    };
    await engine.insert(db, 'branch_transaction', [{ ...row, digest: digestOf(branch, row, this.#tally) }]);
    await db.updateTable('branch').set({ head_tx: number }).where('id', '=', branch.id).execute();
  }
}

function isSame(old: object, draft: object): boolean {
  return Object.entries(draft).every(([column, value]) => old[column as keyof object] === value);
}
