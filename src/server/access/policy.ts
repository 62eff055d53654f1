/** What admins have decided, as the store keeps it for all its servers. */
import { z } from 'zod';
import type { Branch } from '../../store/artifact.js';
import type { Database } from '../../store/engine/engine.js';
import { MAIN_BRANCH } from '../../store/engine/schema.js';
import { ACTIVITY_SETTINGS, type ActivitySettings } from '../activity/settings.js';

const GRANTS_KEY = 'branch-access ';

export const GRANTS = z.record(z.string(), z.enum(['read', 'write']));
/** By user. A branch that has these is closed to all others but admins. */
export type Grants = z.infer<typeof GRANTS>;

export interface Policy {
  /** By branch. */
  readonly grants: ReadonlyMap<string, Grants>;
  readonly activity: ActivitySettings;
}

export async function readPolicy(db: Database): Promise<Policy> {
  const rows = await db.selectFrom('setting').selectAll().execute();
  const grants = rows.filter(({ key }) => key.startsWith(GRANTS_KEY));
  return {
    grants: new Map(
      grants.map(({ key, value }) => [key.slice(GRANTS_KEY.length), JSON.parse(value) as Grants]),
    ),
    activity: ACTIVITY_SETTINGS.parse(JSON.parse(rows.find(({ key }) => key === 'activity')?.value ?? '{}')),
  };
}

async function write(db: Database, key: string, setting: object | null): Promise<void> {
  if (setting === null) return void (await db.deleteFrom('setting').where('key', '=', key).execute());
  const value = JSON.stringify(setting);
  await db
    .insertInto('setting')
    .values({ key, value })
    .onConflict((conflict) => conflict.column('key').doUpdateSet({ value }))
    .execute();
}

/** With `null`, the branch goes by its parent again. */
export function writeGrants(db: Database, branch: string, grants: Grants | null): Promise<void> {
  return write(db, GRANTS_KEY + branch, grants);
}

export function writeActivitySettings(db: Database, settings: ActivitySettings): Promise<void> {
  return write(db, 'activity', settings);
}

/** Its own, or those of its nearest ancestor that has any. One that is yet to be made will be a child of `main`. */
export function grantsOn({ grants }: Policy, branches: readonly Branch[], name: string): Grants | undefined {
  const named = (wanted: string): Branch | undefined => branches.find((each) => each.name === wanted);
  for (
    let branch = named(name) ?? named(MAIN_BRANCH);
    branch;
    branch = branches.find(({ id }) => id === branch?.parentId)
  )
    if (grants.has(branch.name)) return grants.get(branch.name);
  return undefined;
}
