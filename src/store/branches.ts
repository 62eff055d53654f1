import { StoreError } from '../errors.js';
import { suggest } from '../spelling.js';
import type { Database } from './engine.js';
import type { Branch } from './model.js';

/** What a reader of a branch sees: for the branch and each of its ancestors, the transactions up to `lastTx`. */
export type Lineage = readonly { readonly branchId: string; readonly lastTx: number }[];

export function listBranches(db: Database): Promise<Branch[]> {
  return db
    .selectFrom('branch')
    .select(['id', 'name', 'parent_id as parentId', 'base_tx as baseTx', 'head_tx as headTx'])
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

export function lineageOf(branches: readonly Branch[], branch: Branch, asOfTx: number): Lineage {
  const parent = branches.find(({ id }) => id === branch.parentId);
  const own = { branchId: branch.id, lastTx: asOfTx };
  return parent ? [own, ...lineageOf(branches, parent, Math.min(asOfTx, branch.baseTx))] : [own];
}
