import { ConflictError, StoreError, UsageError } from '../../errors.js';
import { newId } from '../artifact.js';
import type { Database } from '../engine/engine.js';
import { IDENTITY, VERSION_TABLES } from '../engine/tables.js';
import type { Repository } from '../repository.js';
import { listBranches, requireBranchName } from '../versions/branches.js';
import { Ledger } from '../versions/ledger.js';
import { cloneNamed } from '../versions/locks.js';
import type { State } from '../versions/state.js';
import type { BundleFile, WholeTransaction } from './bundle-file.js';
import { fingerprintOf, storedFingerprint } from './bundle-format.js';

export interface Taken {
  readonly branch: string;
  /** How many were new. */
  readonly transactions: number;
  /** The bundle's last. */
  readonly lastTx: number;
}

async function append(head: State, { rows, artifact_ids, ...note }: WholeTransaction): Promise<State> {
  const ledger = new Ledger(head);
  for (const id of artifact_ids.split(' ')) if (id !== '') ledger.touched.add(id);
  for (const table of VERSION_TABLES) {
    const own = rows.flatMap(([each, row]) => (each === table ? [row] : []));
    const owner = IDENTITY[table][0] as never;
    await ledger.write(
      table,
      own,
      await head.rowsBy(
        table,
        owner,
        own.map((row) => row[owner]),
        { withDeleted: true },
      ),
    );
  }
  await ledger.closeAs(note);
  return ledger.after;
}

/** Within a write. What the branch has already must be the same, and is passed over. */
export async function applyBundle(start: State, bundle: BundleFile): Promise<Taken> {
  const { afterTx, afterFingerprint } = bundle.header;
  const { branch, lastTx: headTx } = start.head;
  const requireSame = async (number: number, fingerprint: string): Promise<void> => {
    if ((await storedFingerprint(start.access.db, start.lineage, number)) === fingerprint) return;
    throw new ConflictError(
      `${bundle.name} and the branch ${branch.name} have gone separate ways: their transaction ${number} differs. Nothing was taken; clone it again under another name`,
    );
  };
  if (afterTx > headTx)
    throw new ConflictError(
      `${bundle.name} starts after transaction ${afterTx}, and ${branch.name} ends at ${headTx}; make a bundle with --after ${headTx}`,
    );
  await requireSame(afterTx, afterFingerprint);
  let [state, lastTx] = [start, afterTx];
  for await (const transaction of bundle.transactions()) {
    lastTx = transaction.number;
    if (lastTx <= headTx) await requireSame(lastTx, fingerprintOf(transaction));
    else state = await append(state, transaction);
  }
  // It throws if the declarations do not fit together.
  await state.catalog();
  return { branch: branch.name, transactions: state.head.lastTx - headTx, lastTx };
}

/** The name of the bundle's clone, which is made if need be. An unused `main` can become one. */
async function cloneFor(
  db: Database,
  { header, name: source }: BundleFile,
  wanted: string | undefined,
): Promise<string> {
  const branches = await listBranches(db);
  const clones = await db
    .selectFrom('clone')
    .select('branch_id')
    .where('origin_id', '=', header.originId)
    .execute();
  const known = branches.find(
    ({ id, name }) => name === (wanted ?? name) && clones.some((each) => each.branch_id === id),
  );
  if (known) return known.name;
  if (branches.some(({ id, name }) => id === header.originId && name === (wanted ?? name)))
    throw new UsageError(`${source} is of a branch that was made in this store`);
  const name = wanted ?? header.branch;
  const taken = branches.find((branch) => branch.name === name);
  const isUsed =
    taken &&
    (taken.headTx > 0 ||
      taken.parentId !== null ||
      branches.some(({ parentId }) => parentId === taken.id) ||
      (await cloneNamed(db, name)));
  if (isUsed) throw new StoreError(`The store has a branch ${name} of its own; name the clone with --as`);
  const id = taken?.id ?? newId();
  if (!taken) {
    const row = { id, name: requireBranchName(name), parent_id: null, base_tx: 0, head_tx: 0, merged_tx: 0 };
    await db.insertInto('branch').values(row).execute();
  }
  const origin = {
    origin_id: header.originId,
    origin_name: header.branch,
    address: null,
    is_shared: 0,
    synced_tx: 0,
  };
  await db
    .insertInto('clone')
    .values({ branch_id: id, ...origin, lock_state: 'free', lock_id: '', is_pinned: 0 })
    .execute();
  return name;
}

/** All of it or nothing. `address` is that of the server that it came from, if it did. */
export async function importBundle(
  repository: Repository,
  bundle: BundleFile,
  { as, address }: { as?: string; address?: string },
): Promise<Taken> {
  await bundle.storeBlobs(repository.engine);
  return repository.engine.write(async (db) => {
    const head = await repository.state({ branch: await cloneFor(db, bundle, as) }, db);
    const taken = await applyBundle(head, bundle);
    const clone = db.updateTable('clone').where('branch_id', '=', head.head.branch.id);
    await clone.set({ synced_tx: taken.lastTx }).where('synced_tx', '<', taken.lastTx).execute();
    const { branch: origin_name, isShared } = bundle.header;
    if (address !== undefined)
      await clone.set({ address, origin_name, is_shared: Number(isShared) }).execute();
    return taken;
  });
}
