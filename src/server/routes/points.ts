/** What the routes that read one branch share. */
import type { Snapshot } from '../../store/snapshot.js';
import type { Caller } from '../access/caller.js';
import { text, whole, type Site } from '../route.js';

export const READ = { method: 'GET', role: 'viewer' } as const;

export const POINT = {
  tx: whole().optional().describe('Read the branch as of this transaction'),
  view: text.describe('Read only what applies to this view or variant'),
};

interface Asked {
  readonly caller: Caller;
  readonly params: { readonly branch: string };
  readonly query: { readonly tx?: number; readonly view?: string };
}

export async function snapshotFor(
  { repository }: Site,
  { caller, params, query: { tx, view } }: Asked,
): Promise<Snapshot> {
  return repository.snapshot({ branch: (await caller.branch(params.branch)).name, tx, view });
}
