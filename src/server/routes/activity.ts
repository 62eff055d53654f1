import { z } from 'zod';
import { settings } from '../../settings.js';
import type { Caller } from '../access/caller.js';
import { writeActivitySettings } from '../access/policy.js';
import { deleteBefore, findEntries, STATUSES, type Entry, type EntryQuery } from '../activity/entries.js';
import { ACTIVITY_SETTINGS, isSwitchedOn, LEVELS, mayWrite, typeRules } from '../activity/settings.js';
import { HttpError, notFound } from '../http-error.js';
import { LIMITS } from '../limits.js';
import { link, linkNext, PAGE, route, text, time, type Route, type Site } from '../route.js';

const name = z.string().min(1).max(200);
const duration = z.coerce.number().min(0).optional();
const PROGRESS = {
  status: z.enum(STATUSES).optional(),
  percent: z.int().min(0).max(100).optional(),
  durationMs: z.number().min(0).optional(),
  message: z.string().max(10_000).optional(),
};
const ENTRY = settings({
  ...{ type: name, source: name.optional(), level: z.enum(LEVELS).optional(), start: time.optional() },
  ...{ parentId: name.optional(), branch: name.optional(), ...PROGRESS },
});
const FILTERS = {
  ...{
    type: text,
    user: text,
    source: text,
    parentId: text,
    branch: text,
    since: time.optional(),
    until: time.optional(),
  },
  ...{ level: z.enum(LEVELS).optional(), status: PROGRESS.status, minMs: duration, maxMs: duration },
};

const linked = (entry: Entry): object => ({
  ...entry,
  links: {
    self: link`/activity/${entry.id}`,
    child: link`/activity?parentId=${entry.id}`,
    ...(entry.parentId !== null && { parent: link`/activity/${entry.parentId}` }),
  },
});

function requireType({ name: user, policy, credential }: Caller, type: string): void {
  if (!mayWrite(policy.activity, credential.role, type))
    throw new HttpError(403, `${user} may not write entries of the type ${type}`);
}

export function activityRoutes({ repository: { engine }, log, gate }: Site): Route[] {
  const find = async (caller: Caller, query: EntryQuery): ReturnType<typeof findEntries> => {
    await log.flush();
    const types = typeRules(caller.policy.activity, caller.credential.role, 'read');
    const branches = caller.seesAll ? undefined : (await caller.branches()).map((branch) => branch.name);
    return findEntries(engine.db, query, { types, branches });
  };
  const admin = { role: 'admin', activity: 'ote.access' } as const;
  return [
    route({
      ...{ method: 'GET', path: '/activity', role: 'viewer' },
      summary: 'Entries of the activity log, newest first',
      query: { ...FILTERS, ...PAGE },
      handle: async ({ caller, query, reply }) => {
        const { entries, next } = await find(caller, query);
        if (next !== undefined) linkNext(reply, { after: next });
        return entries.map(linked);
      },
    }),
    route({
      ...{ method: 'GET', path: '/activity/:id', role: 'viewer' },
      summary: 'One entry',
      handle: async ({ caller, params: { id } }) => {
        const [entry] = (await find(caller, { id, limit: 1 })).entries;
        if (!entry) throw notFound('entry', id);
        return linked(entry);
      },
    }),
    route({
      ...{ method: 'POST', path: '/activity', role: 'viewer', status: 201 },
      summary:
        'Log an entry, or a list of them. By default this needs an operator. It answers once they are stored',
      body: z.union([ENTRY, z.array(ENTRY).max(LIMITS.pageItems)]),
      handle: async ({ caller, body, reply }) => {
        const drafts = [body]
          .flat()
          .map(({ source = reply.request.ip, message = '', ...given }) => ({ ...given, source, message }));
        for (const { type, branch } of drafts) {
          requireType(caller, type);
          if (branch !== undefined) await caller.branch(branch);
        }
        const entries = drafts.map((draft) => log.draft({ ...draft, user: caller.name }));
        const isLogged = (entry: Entry): boolean => isSwitchedOn(caller.policy.activity, entry);
        await log.store(entries.filter(isLogged));
        const receipts = entries.map((entry) => ({ id: entry.id, isLogged: isLogged(entry) }));
        return Array.isArray(body) ? receipts : receipts[0];
      },
    }),
    route({
      ...{ method: 'PATCH', path: '/activity/:id', role: 'viewer' },
      summary: 'Say how an entry of your own that has started goes on, or ends',
      body: settings(PROGRESS),
      handle: async ({ caller, params: { id }, body }) => {
        const [entry] = (await findEntries(engine.db, { id, user: caller.name, limit: 1 })).entries;
        if (!entry) throw notFound('entry of yours', id);
        requireType(caller, entry.type);
        if (entry.status !== 'started') throw new HttpError(409, `The entry ${id} has ended`);
        const durationMs =
          (body.status ?? 'started') === 'started' ? null : Math.max(0, Date.now() - entry.start.getTime());
        const changed = { ...entry, durationMs, ...body };
        await log.store([changed], { isUpdate: true });
        return linked(changed);
      },
    }),
    route({
      ...{ ...admin, method: 'DELETE', path: '/activity' },
      summary: 'Delete the entries that started before a time',
      query: { until: time },
      handle: async ({ query }) => (
        await log.flush(),
        { deleted: await deleteBefore(engine.db, query.until) }
      ),
    }),
    route({
      ...{ method: 'GET', path: '/activity-setting', role: 'admin' },
      summary: 'What is logged, for how long, and who may see it',
      handle: ({ caller }) => caller.policy.activity,
    }),
    route({
      ...{ ...admin, method: 'PUT', path: '/activity-setting' },
      summary: 'Replace those settings, for all servers of the store',
      body: ACTIVITY_SETTINGS,
      handle: async ({ body, logged }) => {
        logged.detail = JSON.stringify(body);
        await writeActivitySettings(engine.db, body).finally(() => gate.forget());
        return body;
      },
    }),
  ];
}
