/** Which branches take no commit here: clones without their source's lock, and shared branches whose lock is away. */
import { ConflictError } from '../../errors.js';
import type { Branch } from '../artifact.js';
import type { Database } from '../engine/engine.js';
import type { Tables } from '../engine/tables.js';

export type CloneRow = Tables['clone'];

export function cloneNamed(db: Database, name: string): Promise<CloneRow | undefined> {
  return db
    .selectFrom('clone')
    .innerJoin('branch', 'branch.id', 'clone.branch_id')
    .selectAll('clone')
    .where('branch.name', '=', name)
    .executeTakeFirst();
}

export function shareOf(db: Database, { id }: Branch): Promise<Tables['share'] | undefined> {
  return db.selectFrom('share').selectAll().where('branch_id', '=', id).executeTakeFirst();
}

export function lockedError({ name }: Branch, holder: string | null): ConflictError {
  return new ConflictError(
    `The branch ${name} is locked by the clone of ${holder}; wait until it has sent its transactions`,
  );
}

export async function refuseIfLocked(db: Database, branch: Branch): Promise<void> {
  const obstacle = await db
    .selectFrom('share')
    .select('holder_name as holder')
    .where((row) => row.and([row('branch_id', '=', branch.id), row('holder_id', 'is not', null)]))
    .unionAll(
      db
        .selectFrom('clone')
        .select((row) => row.lit(null).as('holder'))
        .where((row) => row.and([row('branch_id', '=', branch.id), row('lock_state', '<>', 'held')])),
    )
    .executeTakeFirst();
  if (!obstacle) return;
  if (obstacle.holder !== null) throw lockedError(branch, obstacle.holder);
  throw new ConflictError(
    `The branch ${branch.name} is a read-only clone; work on a branch of it, or have its source share it`,
  );
}
