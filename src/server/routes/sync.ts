/** For stores that clone and share this one's branches. */
import { z } from 'zod';
import { settings } from '../../settings.js';
import { exportBundle, ROWS_A_SENDING } from '../../store/sync/bundle-export.js';
import { BundleFile } from '../../store/sync/bundle-file.js';
import { freeLock, grantLock, setShared, takeFromHolder } from '../../store/sync/source.js';
import { cloneNamed, shareOf } from '../../store/versions/locks.js';
import { HttpError } from '../http-error.js';
import { route, text, upload, whole, type Route, type Site } from '../route.js';
import { READ } from './points.js';

const id = z.string().min(1).max(200);
const HOLDER = { role: 'operator', activity: 'ote.sync' } as const;

export function syncRoutes({ repository, log }: Site): Route[] {
  const { db } = repository.engine;
  return [
    route({
      ...{
        ...READ,
        path: '/branch/:branch/bundle',
        gives: 'application/gzip',
        query: { afterTx: whole().default(0) },
      },
      summary: 'The next transactions of a branch, for its clone',
      handle: async ({ caller, params, query: { afterTx }, reply }) => {
        const { name: branch, headTx } = await caller.branch(params.branch);
        const { bytes } = await exportBundle(await repository.state({ branch }), {
          afterTx,
          mostRows: ROWS_A_SENDING,
        });
        const message = `A clone took ${branch} after transaction ${afterTx}`;
        if (afterTx < headTx)
          log.note({ type: 'ote.sync', user: caller.name, source: reply.request.ip, branch, message });
        return bytes;
      },
    }),
    route({
      ...{
        ...HOLDER,
        method: 'POST',
        path: '/branch/:branch/bundle',
        takesBytes: true,
        query: { holderId: id },
      },
      summary: "Take the transactions of the clone that holds the branch's lock",
      handle: async (exchange) => {
        const { caller, params, query } = exchange;
        const { name } = await caller.branch(params.branch, 'write');
        return BundleFile.receive(upload(exchange), "The clone's bundle", (bundle) =>
          takeFromHolder(repository, name, `${caller.name} ${query.holderId}`, bundle),
        );
      },
    }),
    route({
      ...{
        ...READ,
        path: '/branch/:branch/share',
        summary: 'Whether a branch is a clone or is shared, and who holds its lock',
      },
      query: { holderId: text.describe('For a clone, which is told in isHeld whether it holds the lock') },
      handle: async ({ caller, params, query }) => {
        const branch = await caller.branch(params.branch);
        const [share, clone] = [await shareOf(db, branch), await cloneNamed(db, branch.name)];
        return {
          isShared: share !== undefined,
          lockedBy: share?.holder_name ?? null,
          isHeld: share?.holder_id === `${caller.name} ${query.holderId}`,
          isClone: clone !== undefined,
          source: clone?.address ?? null,
        };
      },
    }),
    route({
      ...{ method: 'PUT', path: '/branch/:branch/share', role: 'admin', activity: 'ote.sync', status: 204 },
      summary: 'Let clones commit to a branch, or no longer',
      body: settings({ isShared: z.boolean() }),
      handle: async ({ caller, params, body, logged }) => {
        logged.detail = JSON.stringify(body);
        await setShared(repository, await caller.branch(params.branch), body.isShared);
      },
    }),
    route({
      ...{ ...HOLDER, method: 'PUT', path: '/branch/:branch/lock', status: 204 },
      summary: 'Give a clone the lock of a shared branch',
      body: settings({ holderId: id, lockId: id, host: id }),
      handle: async ({ caller, params, body: { holderId, lockId, host } }) => {
        const holder = { id: `${caller.name} ${holderId}`, name: `${caller.name} on ${host}`, lockId };
        await grantLock(repository, (await caller.branch(params.branch, 'write')).name, holder);
      },
    }),
    route({
      ...{ ...HOLDER, method: 'DELETE', path: '/branch/:branch/lock', status: 204, query: { lockId: text } },
      summary: 'Give the lock back. Without its id, an admin breaks it',
      handle: async ({ caller, params, query: { lockId } }) => {
        const branch = await caller.branch(params.branch, 'write');
        if (lockId === undefined && !caller.is('admin'))
          throw new HttpError(403, 'Only an admin can break a lock');
        await freeLock(repository, branch, lockId);
      },
    }),
  ];
}
