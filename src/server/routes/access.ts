import { z } from 'zod';
import { settings } from '../../settings.js';
import {
  issue,
  issueToken,
  listUsers,
  putUser,
  removeUser,
  revoke,
  userNamed,
  type User,
} from '../access/accounts.js';
import type { Caller } from '../access/caller.js';
import { GRANTS, grantsOn, writeGrants } from '../access/policy.js';
import { ROLES } from '../access/roles.js';
import { HttpError } from '../http-error.js';
import { link, route, type Route, type Site } from '../route.js';

const linked = (user: User): object => ({
  ...user,
  links: { self: link`/user/${user.name}`, token: link`/user/${user.name}/token` },
});

/** Or a session could outlive its term. */
function requireToken({ credential }: Caller): void {
  if (credential.isSession) throw new HttpError(403, 'This needs a token, not a session');
}

function refuseSelf(caller: Caller, name: string): void {
  if (caller.name === name) throw new HttpError(409, 'An admin cannot remove or demote themself');
}

function sessionRoutes({ repository: { engine }, gate, sessionMs }: Site): Route[] {
  const session = { path: '/session', role: 'viewer' } as const;
  return [
    route({
      ...session,
      method: 'GET',
      summary: 'Who the credential belongs to',
      handle: ({ caller }) => caller.credential,
    }),
    route({
      ...{ ...session, method: 'POST', status: 201, activity: 'ote.access' },
      summary: 'Trade a token for a session, which expires',
      handle: async ({ caller }) => {
        requireToken(caller);
        const { id: tokenId, role, expiresAt } = caller.credential;
        const lifeMs = Math.min(
          sessionMs,
          expiresAt === null ? Infinity : Date.parse(expiresAt) - Date.now(),
        );
        return { ...(await issue(engine.db, caller.name, { tokenId, lifeMs })), role };
      },
    }),
    route({
      ...{ ...session, method: 'DELETE', status: 204, activity: 'ote.access' },
      summary: 'End this session',
      handle: async ({ caller: { credential } }) => {
        if (credential.isSession) await revoke(engine.db, credential.id).finally(() => gate.forget());
      },
    }),
  ];
}

export function accessRoutes(site: Site): Route[] {
  const { repository, gate } = site;
  const { engine } = repository;
  const { db } = engine;
  const read = { method: 'GET', role: 'admin' } as const;
  const change = { role: 'admin', activity: 'ote.access' } as const;
  const applied = <T>(work: Promise<T>): Promise<T> => work.finally(() => gate.forget());
  return [
    ...sessionRoutes(site),
    route({
      ...read,
      path: '/user',
      summary: 'The users and their tokens',
      handle: async () => (await listUsers(db)).map(linked),
    }),
    route({
      ...read,
      path: '/user/:name',
      summary: 'One user',
      handle: async ({ params }) => linked(await userNamed(db, params.name)),
    }),
    route({
      ...{ ...change, method: 'PUT', path: '/user/:name' },
      summary: 'Add a user, or change the role',
      body: settings({ role: z.enum(ROLES) }),
      handle: async ({ params: { name }, body: { role }, caller, logged }) => {
        logged.detail = role;
        if (role !== 'admin') refuseSelf(caller, name);
        await applied(putUser(db, name, role));
        return linked(await userNamed(db, name));
      },
    }),
    route({
      ...{ ...change, method: 'DELETE', path: '/user/:name', status: 204 },
      summary: 'Remove a user, with all tokens and grants',
      handle: ({ params: { name }, caller }) => (refuseSelf(caller, name), applied(removeUser(engine, name))),
    }),
    route({
      ...{ ...change, method: 'POST', path: '/user/:name/token', status: 201 },
      summary: 'Make a token, whose secret is shown only here',
      body: settings({
        label: z.string().max(200).optional(),
        days: z.number().positive().max(36_500).optional(),
      }),
      handle: ({ params, body, caller }) => (requireToken(caller), issueToken(db, params.name, body)),
    }),
    route({
      ...{ ...change, method: 'DELETE', path: '/token/:id', status: 204 },
      summary: 'Revoke a token and its sessions',
      handle: ({ params }) => applied(revoke(db, params.id)),
    }),
    route({
      ...{ ...read, path: '/branch/:branch/access' },
      summary: 'Who may use a branch; null is everyone',
      handle: async ({ params, caller }) => {
        const { name } = await caller.branch(params.branch);
        const grants = grantsOn(caller.policy, await repository.branches(), name) ?? null;
        return { grants, isInherited: !caller.policy.grants.has(name) };
      },
    }),
    route({
      ...{ ...change, method: 'PUT', path: '/branch/:branch/access', status: 204 },
      summary: 'Close a branch to all but these users, or with null have it go by its parent',
      body: settings({ grants: GRANTS.nullable() }),
      handle: async ({ params, body: { grants }, caller, logged }) => {
        logged.detail = JSON.stringify(grants);
        for (const user of Object.keys(grants ?? {})) await userNamed(db, user);
        await applied(writeGrants(db, (await caller.branch(params.branch)).name, grants));
      },
    }),
  ];
}
