import { sql } from '#kysely';
import { groupBy } from '../../grouping.js';
import type { Transaction } from '../artifact.js';
import { identityOf, type Tables } from '../engine/tables.js';
import { transactionsOf } from './branches.js';
import { differences, factsOf, type Difference, type Facts } from './facts.js';
import type { State } from './state.js';

export interface Revision extends Transaction {
  readonly differences: readonly Difference[];
}

const OWNERS = {
  artifact_version: 'artifact_id',
  attribute_version: 'artifact_id',
  relation_version: 'a_id, b_id',
} as const;
type Table = keyof typeof OWNERS;

/** Oldest first, with what its branch inherited, and also for an artifact that is deleted. */
export async function historyOf({ access: { db }, lineage }: State, id: string): Promise<Revision[]> {
  const isVisible = sql.join(
    lineage.map(({ branch, lastTx }) => sql`(branch_id = ${branch.id} and tx <= ${lastTx})`),
    sql` or `,
  );
  const versions: { table: Table; row: Tables[Table] }[] = [];
  for (const table of Object.keys(OWNERS) as Table[]) {
    const isOwn = sql.join(
      OWNERS[table].split(', ').map((column) => sql`${sql.ref(column)} = ${id}`),
      sql` or `,
    );
    const { rows } = await sql<
      Tables[Table]
    >`select * from ${sql.table(table)} where (${isOwn}) and (${isVisible})`.execute(db);
    for (const row of rows) versions.push({ table, row });
  }
  const byTx = groupBy(
    versions.sort((a, b) => a.row.tx - b.row.tx),
    ({ row }) => row.tx,
  );
  const present = { artifact_version: new Map(), attribute_version: new Map(), relation_version: new Map() };
  let before: Facts = new Map();
  const transactions = byTx.size === 0 ? [] : await transactionsOf(db, lineage, versions[0]?.row.tx);
  return transactions.flatMap((transaction) => {
    if (!byTx.has(transaction.number)) return [];
    for (const { table, row } of byTx.get(transaction.number) ?? []) {
      if (row.deleted) present[table].delete(identityOf(table, row));
      else present[table].set(identityOf(table, row), row);
    }
    const after = factsOf(
      Object.fromEntries(Object.entries(present).map(([table, rows]) => [table, [...rows.values()]])),
    );
    const found = [...differences(before, after).values()];
    before = after;
    return [{ ...transaction, differences: found }];
  });
}
