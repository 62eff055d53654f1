/** The commands that link a store to another. */
import { createWriteStream, existsSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { setTimeout as pause } from 'node:timers/promises';
import { codeOf, messageOf, OteError, UsageError } from '../../errors.js';
import { oneLine } from '../../report/printable.js';
import { plural } from '../../spelling.js';
import { MAIN_BRANCH } from '../../store/engine/schema.js';
import { serverAt } from '../../store/remote/address.js';
import type { Repository } from '../../store/repository.js';
import { exportBundle } from '../../store/sync/bundle-export.js';
import { BundleFile } from '../../store/sync/bundle-file.js';
import { importBundle } from '../../store/sync/bundle-import.js';
import { cloneBranch, clonesOf } from '../../store/sync/clones.js';
import { pinLock, sync as syncClone, type Synced } from '../../store/sync/sharing.js';
import { freeLock, setShared } from '../../store/sync/source.js';
import { shareOf } from '../../store/versions/locks.js';
import { requireFile } from '../input-file.js';
import { warn } from '../output.js';
import { nextSignal } from '../signals.js';
import { answer, refuseFlags, withRepository, type StoreFlags } from '../stored.js';

const syncedLine = ({ branch, received, sent, headTx, holdsLock }: Synced): string =>
  `${oneLine(branch)}: ${received} received, ${sent} sent, now at transaction ${headTx}${holdsLock ? '; its lock is here' : ''}`;

export async function clone(
  server: string,
  from: string | undefined,
  flags: StoreFlags & { as?: string },
): Promise<number> {
  const [address, source = MAIN_BRANCH] = [serverAt(server), from ?? flags.branch];
  const branch = flags.as ?? source;
  const transactions = await withRepository(
    flags,
    (repository) => cloneBranch(repository, address, source, branch),
    { create: true },
  );
  return answer(flags, { branch, transactions }, () => [
    `${oneLine(branch)} follows ${oneLine(source)} of ${address.url}: ${plural(transactions, 'transaction')} received`,
  ]);
}

/** One that fails does not stop the others. */
async function syncAll(
  repository: Repository,
  branches: readonly string[],
): Promise<{ done: Synced[]; problems: string[] }> {
  const [done, problems] = [[] as Synced[], [] as string[]];
  for (const branch of branches) {
    try {
      done.push(await syncClone(repository, branch));
    } catch (error) {
      if (!(error instanceof OteError)) throw error;
      problems.push(`${branch}: ${error.message}`);
    }
  }
  return { done, problems };
}

export function sync(given: readonly string[], flags: StoreFlags & { every?: number }): Promise<number> {
  return withRepository(flags, async (repository) => {
    const branches = given.length > 0 ? given : await clonesOf(repository);
    if (branches.length === 0)
      throw new UsageError('The store has no clone of a server; ote store clone makes one');
    if (flags.every === undefined) {
      const { done, problems } = await syncAll(repository, branches);
      await answer(flags, done, () => done.map(syncedLine));
      if (problems.length > 0) throw new UsageError(problems.join('\n'));
      return 0;
    }
    for (let [signal, told] = [nextSignal(), '']; ;) {
      const { done, problems } = await syncAll(repository, branches);
      const news = done.filter(({ received, sent }) => received + sent > 0);
      if (news.length > 0) await answer(flags, news, () => news.map(syncedLine));
      if (told !== (told = problems.join())) problems.forEach(warn);
      const status = await Promise.race([signal, pause(Math.min(flags.every * 1000, 2 ** 31 - 1))]);
      if (status) return status;
    }
  });
}

export function bundle(file: string, flags: StoreFlags & { after: number }): Promise<number> {
  refuseFlags(flags, 'a bundle is of the whole branch', 'view');
  if (existsSync(file)) throw new UsageError(`${file} exists; choose another name`);
  return withRepository(flags, async (repository) => {
    const { header, bytes } = await exportBundle(await repository.state(flags), { afterTx: flags.after });
    try {
      await pipeline(bytes, createWriteStream(`${file}.part`, { flush: true }));
      await rename(`${file}.part`, file);
    } catch (cause) {
      await rm(`${file}.part`, { force: true }).catch(() => undefined);
      throw /^E[A-Z]+$/.test(codeOf(cause) ?? '')
        ? new UsageError(`Cannot write ${file}: ${messageOf(cause)}`, { cause })
        : cause;
    }
    const { branch, afterTx, headTx } = header;
    return answer(flags, { file, branch, afterTx, headTx }, () => [
      `Wrote ${plural(headTx - afterTx, 'transaction')} of ${oneLine(branch)}; the next bundle can have --after ${headTx}`,
    ]);
  });
}

export async function unbundle(file: string, flags: StoreFlags & { as?: string }): Promise<number> {
  const opened = await BundleFile.open(requireFile(file));
  const taken = await withRepository(
    flags,
    (repository) => importBundle(repository, opened, { as: flags.as }),
    { create: true },
  );
  return answer(flags, taken, ({ branch, transactions }) => [
    transactions === 0
      ? `${oneLine(branch)} has all of it already`
      : `${oneLine(branch)}: ${plural(transactions, 'transaction')} received`,
  ]);
}

export function share(branch: string, flags: StoreFlags & { off?: boolean }): Promise<number> {
  return withRepository(flags, async (repository) => {
    const isShared = !flags.off;
    await setShared(repository, (await repository.state({ branch })).head.branch, isShared);
    return answer(flags, { branch, isShared }, () => [
      `${oneLine(branch)} is ${isShared ? '' : 'not '}shared`,
    ]);
  });
}

export async function lock(branch: string, flags: StoreFlags): Promise<number> {
  return answer(
    flags,
    await withRepository(flags, (repository) => pinLock(repository, branch, true)),
    (synced) => [syncedLine(synced)],
  );
}

export function unlock(name: string, flags: StoreFlags & { force?: boolean }): Promise<number> {
  return withRepository(flags, async (repository) => {
    const { branch } = (await repository.state({ branch: name })).head;
    const shared = await shareOf(repository.engine.db, branch);
    if (!shared)
      return answer(flags, await pinLock(repository, name, false), (synced) => [syncedLine(synced)]);
    if (shared.holder_id !== null && !flags.force)
      throw new UsageError(
        `The clone of ${shared.holder_name} holds the lock. --force breaks it, and what that clone has not sent may then never be taken`,
      );
    await freeLock(repository, branch);
    return answer(flags, { branch: name, holdsLock: true }, () => [
      `No clone holds the lock of ${oneLine(name)}`,
    ]);
  });
}
