/** The source's side of a shared branch: it keeps the lock, and takes the holder's transactions. */
import { ConflictError, StoreError } from '../../errors.js';
import type { Branch } from '../artifact.js';
import type { Database } from '../engine/engine.js';
import type { Tables } from '../engine/tables.js';
import { liveLeases } from '../leases.js';
import type { Repository } from '../repository.js';
import { cloneNamed, lockedError, shareOf } from '../versions/locks.js';
import type { BundleFile } from './bundle-file.js';
import { applyBundle, type Taken } from './bundle-import.js';

const UNLOCKED = { holder_id: null, holder_name: null, lock_id: null };

async function requireShare(db: Database, branch: Branch): Promise<Tables['share']> {
  const share = await shareOf(db, branch);
  if (!share)
    throw new ConflictError(
      `The branch ${branch.name} is not shared; ote store share does that at its source`,
    );
  return share;
}

export function setShared({ engine }: Repository, branch: Branch, isShared: boolean): Promise<void> {
  return engine.write(async (db) => {
    if (await cloneNamed(db, branch.name))
      throw new StoreError(`${branch.name} is a clone; only its source can share it`);
    const share = await shareOf(db, branch);
    if (isShared && !share)
      await db
        .insertInto('share')
        .values({ branch_id: branch.id, ...UNLOCKED })
        .execute();
    if (isShared) return;
    if (share?.holder_id) throw lockedError(branch, share.holder_name);
    await db.deleteFrom('share').where('branch_id', '=', branch.id).execute();
  });
}

/** Its holder may ask again. It is refused while something here that has a lease, such as a run, is writing the branch. */
export function grantLock(
  repository: Repository,
  name: string,
  holder: { id: string; name: string; lockId: string },
): Promise<void> {
  return repository.engine.write(async (db) => {
    const state = await repository.state({ branch: name }, db);
    const { branch } = state.head;
    const share = await requireShare(db, branch);
    if (share.holder_id !== null && share.holder_id !== holder.id)
      throw lockedError(branch, share.holder_name);
    const [busy] = await state.rowsBy('artifact_version', 'artifact_id', await liveLeases(db), {
      ownOnly: true,
    });
    if (busy)
      throw new ConflictError(
        `The ${busy.type} ${busy.name} is being written to ${name}; try again when it has ended`,
      );
    const lock = { holder_id: holder.id, holder_name: holder.name, lock_id: holder.lockId };
    await db.updateTable('share').set(lock).where('branch_id', '=', branch.id).execute();
  });
}

/** Without `lockId` it breaks the lock, and what the holder has not sent may never be taken. */
export async function freeLock(
  { engine: { db } }: Repository,
  branch: Branch,
  lockId?: string,
): Promise<void> {
  const query = db.updateTable('share').set(UNLOCKED).where('branch_id', '=', branch.id);
  await (lockId === undefined ? query : query.where('lock_id', '=', lockId)).execute();
}

export async function takeFromHolder(
  repository: Repository,
  name: string,
  holderId: string,
  bundle: BundleFile,
): Promise<Taken> {
  await bundle.storeBlobs(repository.engine);
  return repository.engine.write(async (db) => {
    const state = await repository.state({ branch: name }, db);
    const { branch } = state.head;
    if (bundle.header.originId !== branch.id)
      throw new ConflictError(`${bundle.name} is of another branch than ${name}`);
    if ((await requireShare(db, branch)).holder_id !== holderId)
      throw new ConflictError(
        `This clone does not hold the lock of ${name}; ote store lock asks for it again`,
      );
    return applyBundle(state, bundle);
  });
}
