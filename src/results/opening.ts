/** What a store says before a run begins. */
import { MAIN_BRANCH } from '../store/engine/schema.js';
import type { ProductLineModel } from '../store/model/product-line.js';
import type { Repository } from '../store/repository.js';
import { cloneNamed, refuseIfLocked } from '../store/versions/locks.js';
import { digestsOf } from './requirements.js';
import type { Input } from './run.js';

export interface Intent {
  /** Default: that of the view, or `main`. */
  readonly branch?: string;
  readonly view?: string;
  /** Those that the scripts name. */
  readonly requirementIds: readonly string[];
}

export interface Opening {
  readonly branch: string;
  readonly isNewBranch: boolean;
  readonly productLine: ProductLineModel;
  readonly requirements: readonly Input[];
}

export async function openFor(
  repository: Repository,
  { view, requirementIds, ...intent }: Intent,
): Promise<Opening> {
  const { db } = repository.engine;
  const branch = intent.branch ?? (await repository.homeOf(view));
  const existing = (await repository.branches()).find(({ name }) => name === branch);
  if (existing && !(await cloneNamed(db, branch))?.is_shared) await refuseIfLocked(db, existing);
  const snapshot = await repository.snapshot({ branch: existing ? branch : MAIN_BRANCH });
  // A wrong view must not leave a new branch behind.
  if (view !== undefined) snapshot.catalog.productLine.requireView(view);
  const { features, variants, views } = snapshot.catalog.model;
  const requirements = await digestsOf(snapshot, requirementIds);
  const isNewBranch = !existing && (await repository.createBranch(branch));
  return { branch, isNewBranch, productLine: { features, variants, views }, requirements };
}
