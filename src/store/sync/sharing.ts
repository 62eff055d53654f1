/**
 * The clone's side of a shared branch. Its lock goes `free` → `taking` → `held` → `releasing` → `free`, and is kept while
 * any process has a lease on it. The source never lets a lock lapse, so two stores cannot both commit.
 */
import { hostname } from 'node:os';
import { ConflictError, messageOf, StoreError } from '../../errors.js';
import { newId } from '../artifact.js';
import type { Database } from '../engine/engine.js';
import { holdLease, LEASE_RENEWAL_MS, liveLeases, releaseLease } from '../leases.js';
import { path, ServerError } from '../remote/client.js';
import type { Repository } from '../repository.js';
import { cloneNamed, type CloneRow } from '../versions/locks.js';
import { exportBundle, ROWS_A_SENDING } from './bundle-export.js';
import type { Taken } from './bundle-import.js';
import { pull, sourceOf, type Source } from './clones.js';

export interface Synced {
  readonly branch: string;
  readonly received: number;
  readonly sent: number;
  readonly headTx: number;
  readonly holdsLock: boolean;
}

const AWAY_MS = 3000;

const isAway = (error: unknown): boolean => error instanceof ServerError && (error.status ?? 500) >= 500;

async function hasUnsent(repository: Repository, branch: string): Promise<boolean> {
  return (
    (await repository.state({ branch })).head.lastTx > (await sourceOf(repository, branch)).clone.synced_tx
  );
}

const leasePrefix = ({ branch_id }: CloneRow): string => `lock ${branch_id} `;

/** Unless the lock has been taken anew meanwhile. */
async function update(
  db: Database,
  clone: CloneRow,
  change: Partial<CloneRow>,
  states?: string[],
): Promise<void> {
  const query = db
    .updateTable('clone')
    .set(change)
    .where((row) => row.and({ branch_id: clone.branch_id, lock_id: clone.lock_id }));
  await (states ? query.where('lock_state', 'in', states) : query).execute();
}

async function giveBack(repository: Repository, { client, clone }: Source): Promise<void> {
  await client.call('DELETE', path`/branch/${clone.origin_name}/lock`, { query: { lockId: clone.lock_id } });
  await update(repository.engine.db, clone, { lock_state: 'free', is_pinned: 0 });
}

async function take(repository: Repository, branch: string): Promise<void> {
  const { engine } = repository;
  await engine.write(async (db) => {
    const clone = (await cloneNamed(db, branch)) as CloneRow;
    await update(db, clone, { lock_state: 'taking', lock_id: newId() }, ['free', 'releasing']);
  });
  const source = await sourceOf(repository, branch);
  const { client, clone } = source;
  const json = JSON.stringify({ holderId: clone.branch_id, lockId: clone.lock_id, host: hostname() });
  const isHeld = clone.lock_state === 'held';
  try {
    // One that is held is asked for again, since the source may have broken it.
    await client.call('PUT', path`/branch/${clone.origin_name}/lock`, {
      json,
      silenceMs: isHeld ? AWAY_MS : undefined,
    });
    await pull(repository, branch);
  } catch (error) {
    if (isHeld && isAway(error)) return;
    await update(engine.db, clone, { lock_state: 'taking' });
    // With transactions that can still be sent, the lock must stay. A later sync tries again.
    if (error instanceof ConflictError || !(await hasUnsent(repository, branch)))
      await giveBack(repository, source).catch(() => undefined);
    throw error;
  }
  await update(engine.db, clone, { lock_state: 'held' }, ['taking']);
}

async function push(repository: Repository, branch: string, { client, clone }: Source): Promise<number> {
  const state = await repository.state({ branch });
  for (let afterTx = clone.synced_tx; afterTx < state.head.lastTx;) {
    const { bytes } = await exportBundle(state, { afterTx, mostRows: ROWS_A_SENDING });
    const query = { holderId: clone.branch_id };
    ({ lastTx: afterTx } = await client.call<Taken>('POST', path`/branch/${clone.origin_name}/bundle`, {
      query,
      bytes,
    }));
    await update(repository.engine.db, clone, { synced_tx: afterTx });
  }
  return state.head.lastTx - clone.synced_tx;
}

/** Sends what the source lacks, and gives the lock back unless it is pinned or in use. */
async function settle(repository: Repository, branch: string): Promise<number> {
  await repository.engine.write(async (db) => {
    const clone = (await cloneNamed(db, branch)) as CloneRow;
    const isInUse = (await liveLeases(db)).some((id) => id.startsWith(leasePrefix(clone)));
    if (!isInUse && !clone.is_pinned)
      await update(db, clone, { lock_state: 'releasing' }, ['taking', 'held']);
  });
  const source = await sourceOf(repository, branch);
  if (source.clone.lock_state === 'free') return 0;
  const sent = await push(repository, branch, source);
  if (source.clone.lock_state === 'releasing') await giveBack(repository, source);
  return sent;
}

/** What `work` has committed is safe here even if the source cannot be reached afterwards, so that is only a warning. */
export async function withLock<T>(
  repository: Repository,
  branch: string,
  work: () => Promise<T>,
): Promise<T> {
  const { db } = repository.engine;
  const lease = leasePrefix((await sourceOf(repository, branch)).clone) + newId();
  await holdLease(db, lease);
  const renewal = setInterval(
    () => void holdLease(db, lease).catch(() => undefined),
    LEASE_RENEWAL_MS,
  ).unref();
  let isTaken = false;
  try {
    await take(repository, branch);
    isTaken = true;
    return await work();
  } finally {
    clearInterval(renewal);
    await releaseLease(db, lease)
      .then(() => (isTaken ? settle(repository, branch) : 0))
      .catch((error: unknown) =>
        repository.warn(
          `${branch} keeps its source's lock until ote store sync has sent its transactions. ${messageOf(error)}`,
        ),
      );
  }
}

export async function sync(repository: Repository, branch: string): Promise<Synced> {
  const sent = await settle(repository, branch);
  const { client, clone } = await sourceOf(repository, branch);
  if (clone.lock_state === 'held') {
    const query = { holderId: clone.branch_id };
    const { isHeld } = await client.call<{ isHeld: boolean }>(
      'GET',
      path`/branch/${clone.origin_name}/share`,
      { query },
    );
    if (!isHeld) await update(repository.engine.db, clone, { lock_state: 'free', is_pinned: 0 });
  }
  const holdsLock = (await sourceOf(repository, branch)).clone.lock_state !== 'free';
  const received = holdsLock ? 0 : await pull(repository, branch);
  return { branch, received, sent, headTx: (await repository.state({ branch })).head.lastTx, holdsLock };
}

/** A pinned lock lets a site commit while it cannot reach the source. */
export async function pinLock(repository: Repository, branch: string, isPinned: boolean): Promise<Synced> {
  const pin = async (): Promise<void> =>
    update(repository.engine.db, (await sourceOf(repository, branch)).clone, { is_pinned: Number(isPinned) });
  await (isPinned ? withLock(repository, branch, pin) : pin());
  const synced = await sync(repository, branch);
  if (isPinned && !synced.holdsLock) throw new StoreError(`The lock of ${branch} was given back at once`);
  return synced;
}
