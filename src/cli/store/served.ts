/** The commands for what servers keep in a store. */
import { UsageError } from '../../errors.js';
import { table } from '../../report/printable.js';
import { deliverLeftovers } from '../../results/remote/courier.js';
import { Spool } from '../../results/remote/spool.js';
import { userNamed } from '../../server/access/accounts.js';
import { grantsOn, readPolicy, writeGrants, type Grants } from '../../server/access/policy.js';
import { findEntries, type EntryQuery } from '../../server/activity/entries.js';
import { plural } from '../../spelling.js';
import { Servers } from '../../store/remote/arbitration.js';
import { branchNamed } from '../../store/versions/branches.js';
import { warn } from '../output.js';
import { serverOf } from '../remote.js';
import { answer, withRepository, type StoreFlags } from '../stored.js';

function parseGrant(word: string): [string, Grants[string]] {
  const [, user = '', access] = /^(.+)=(read|write)$/.exec(word) ?? [];
  if (!access) throw new UsageError(`${word} is not USER=read or USER=write`);
  return [user, access as Grants[string]];
}

export function access(
  name: string,
  words: readonly string[],
  flags: StoreFlags & { inherit?: boolean },
): Promise<number> {
  const given = words.map(parseGrant);
  if (flags.inherit && given.length > 0) throw new UsageError('--inherit goes with no grant');
  return withRepository(flags, async (repository) => {
    const [{ db }, branches] = [repository.engine, await repository.branches()];
    branchNamed(branches, name);
    for (const [user] of given) await userNamed(db, user);
    if (flags.inherit || given.length > 0)
      await writeGrants(db, name, flags.inherit ? null : Object.fromEntries(given));
    const policy = await readPolicy(db);
    const grants = grantsOn(policy, branches, name) ?? null;
    return answer(flags, { grants, isInherited: !policy.grants.has(name) }, () =>
      grants
        ? table([['USER', 'ACCESS'], ...Object.entries(grants), ['every admin', 'write']])
        : ['Every user, as far as the role goes'],
    );
  });
}

export async function activity(flags: StoreFlags & EntryQuery): Promise<number> {
  const { entries } = await withRepository(flags, ({ engine }) => findEntries(engine.db, flags));
  const rows = entries.map(({ start, id, type, user, source, status, durationMs, message }) => [
    ...[start.toISOString(), id, type, user, source, status],
    ...[durationMs === null ? '' : String(durationMs), message],
  ]);
  return answer(flags, entries, () =>
    table([['START', 'ID', 'TYPE', 'USER', 'SOURCE', 'STATUS', 'MS', 'MESSAGE'], ...rows]),
  );
}

export async function deliver(flags: StoreFlags): Promise<number> {
  const server = await serverOf(flags);
  if (!server) throw new UsageError('This needs the address of a server as --store');
  const outcomes = await deliverLeftovers(await Servers.of(server.address));
  const ids = outcomes.flatMap(({ id, problem }) => (problem ? [] : [id]));
  await answer(flags, ids, () =>
    outcomes.length === 0 ? ['Nothing waits for this store'] : ids.map((id) => `Delivered the run ${id}`),
  );
  if (ids.length < outcomes.length)
    throw new UsageError(outcomes.flatMap(({ problem }) => problem ?? []).join('\n'));
  const left = await Spool.count();
  if (left > 0) warn(`.ote/spool still has ${plural(left, 'run')}, for another store or still going on`);
  return 0;
}
