/** Branches that follow a branch of another store. */
import { StoreError } from '../../errors.js';
import { rememberToken, serverAt, type ServerAddress } from '../remote/address.js';
import { path, ServerClient } from '../remote/client.js';
import type { Repository } from '../repository.js';
import { cloneNamed, type CloneRow } from '../versions/locks.js';
import { BundleFile } from './bundle-file.js';
import { importBundle } from './bundle-import.js';

export interface Source {
  readonly client: ServerClient;
  readonly clone: CloneRow;
}

export async function sourceOf(repository: Repository, branch: string): Promise<Source> {
  const clone = await cloneNamed(repository.engine.db, branch);
  if (!clone?.address) throw new StoreError(`The branch ${branch} was not cloned from a server`);
  return { clone, client: new ServerClient(serverAt(clone.address, { isSource: true })) };
}

/** Takes bundles until it has what the source had when it began. Gives the number of new transactions. */
async function fetchInto(
  repository: Repository,
  client: ServerClient,
  from: string,
  as: string,
  afterTx: number,
): Promise<number> {
  const address = client.address.url;
  for (let [after, count, goal] = [afterTx, 0, Infinity]; ;) {
    const bytes = client.bytes(path`/branch/${from}/bundle`, { query: { afterTx: after } });
    await BundleFile.receive(bytes, `The branch ${from} of ${address}`, async (bundle) => {
      const { transactions, lastTx } = await importBundle(repository, bundle, { as, address });
      [after, count, goal] = [lastTx, count + transactions, Math.min(goal, bundle.header.headTx)];
    });
    if (after >= goal) return count;
  }
}

/** On a branch that is this clone already, it brings it up to date, and takes the address and the token anew. */
export async function cloneBranch(
  repository: Repository,
  address: ServerAddress,
  from: string,
  as = from,
): Promise<number> {
  const afterTx = (await cloneNamed(repository.engine.db, as))?.synced_tx ?? 0;
  const count = await fetchInto(repository, new ServerClient(address), from, as, afterTx);
  rememberToken(address);
  return count;
}

export async function pull(repository: Repository, branch: string): Promise<number> {
  const { client, clone } = await sourceOf(repository, branch);
  return fetchInto(repository, client, clone.origin_name, branch, clone.synced_tx);
}

/** The names of those that have a server. */
export async function clonesOf({ engine: { db } }: Repository): Promise<string[]> {
  const clones = db.selectFrom('clone').innerJoin('branch', 'branch.id', 'clone.branch_id');
  return (await clones.select('name').where('address', 'is not', null).orderBy('name').execute()).map(
    ({ name }) => name,
  );
}
