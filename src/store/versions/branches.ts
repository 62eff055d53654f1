import { StoreError } from '../../errors.js';
import { suggest } from '../../spelling.js';
import { newId, type Branch, type Transaction } from '../artifact.js';
import type { Database } from '../engine/engine.js';

/** What a reader of a branch sees: for the branch and each of its ancestors, the transactions up to `lastTx`. */
export type Lineage = readonly { readonly branch: Branch; readonly lastTx: number }[];

export function listBranches(db: Database): Promise<Branch[]> {
  return db
    .selectFrom('branch')
    .select([
      'id',
      'name',
      'parent_id as parentId',
      'base_tx as baseTx',
      'head_tx as headTx',
      'merged_tx as mergedTx',
    ])
    .orderBy('name')
    .execute();
}

export function branchNamed(branches: readonly Branch[], name: string): Branch {
  const branch = branches.find((candidate) => candidate.name === name);
  if (branch) return branch;
  throw new StoreError(
    `The store has no branch ${name}; ${suggest(
      name,
      branches.map((known) => known.name),
    )}`,
  );
}

export function lineageOf(branches: readonly Branch[], branch: Branch, asOfTx = branch.headTx): Lineage {
  if (!(Number.isInteger(asOfTx) && asOfTx >= 0 && asOfTx <= branch.headTx))
    throw new StoreError(
      `The branch ${branch.name} has no transaction ${asOfTx}; its latest is ${branch.headTx}`,
    );
  const parent = branches.find(({ id }) => id === branch.parentId);
  const own = { branch, lastTx: asOfTx };
  return parent ? [own, ...lineageOf(branches, parent, Math.min(asOfTx, branch.baseTx))] : [own];
}

export function requireBranchName(name: string): string {
  // A name is a segment of a URL, where dots alone would lead elsewhere.
  if (/^[^\p{Cc}\p{Cs}@]{1,200}$/u.test(name) && !/^(\s*|\.\.?)$/.test(name)) return name;
  throw new StoreError('A branch needs a name of up to 200 characters, without "@"');
}

/** Within a write. It copies nothing. False if a branch of that name is there already. */
export async function createBranch(
  db: Database,
  name: string,
  parentName: string,
  atTx?: number,
): Promise<boolean> {
  requireBranchName(name);
  const branches = await listBranches(db);
  if (branches.some((branch) => branch.name === name)) return false;
  const parent = branchNamed(branches, parentName);
  const tx = lineageOf(branches, parent, atTx)[0]?.lastTx ?? 0;
  await db
    .insertInto('branch')
    .values({ id: newId(), name, parent_id: parent.id, base_tx: tx, head_tx: tx, merged_tx: tx })
    .execute();
  return true;
}

/** Oldest first, from `firstTx` on. */
export async function transactionsOf(db: Database, lineage: Lineage, firstTx = 0): Promise<Transaction[]> {
  const found: Transaction[][] = [];
  for (const { branch, lastTx } of lineage) {
    const rows = await db
      .selectFrom('branch_transaction')
      .select(['number', 'author', 'time', 'comment'])
      .where('branch_id', '=', branch.id)
      .where((row) => row.between('number', firstTx, lastTx))
      .orderBy('number')
      .execute();
    found.unshift(rows.map((row) => ({ branch: branch.name, ...row, time: new Date(row.time) })));
  }
  return found.flat();
}
