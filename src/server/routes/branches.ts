/** Branches, their transactions, and views. */
import { z } from 'zod';
import { settings } from '../../settings.js';
import type { Branch } from '../../store/artifact.js';
import type { Change } from '../../store/change.js';
import { MAIN_BRANCH } from '../../store/engine/schema.js';
import { SHAPES } from '../../store/model/validation.js';
import { publicStore } from '../../store/store.js';
import { lineageOf, transactionsOf } from '../../store/versions/branches.js';
import { hashesIn, requireBlob } from '../access/blob-access.js';
import { HttpError } from '../http-error.js';
import { link, linkNext, PAGE, pageOf, route, text, whole, type Route, type Site } from '../route.js';
import { POINT, READ, snapshotFor } from './points.js';

const PARTS = ['artifact', 'transaction', 'model', 'trace'];
const WRITE = { method: 'POST', role: 'operator', activity: 'ote.store' } as const;
const comment = z.string().max(10_000).optional();

function linked(branch: Branch, all: readonly Branch[]): object {
  const [self, parent] = [link`/branch/${branch.name}`, all.find(({ id }) => id === branch.parentId)?.name];
  const parts = Object.fromEntries(PARTS.map((part) => [part, `${self}/${part}`]));
  return {
    ...branch,
    links: {
      self,
      ...parts,
      run: link`/run?branch=${branch.name}`,
      ...(parent && { parent: link`/branch/${parent}` }),
    },
  };
}

export function branchRoutes(site: Site): Route[] {
  const { repository } = site;
  const store = publicStore(repository);
  return [
    route({
      ...{ ...READ, path: '/branch', summary: 'The branches', query: PAGE },
      handle: async (exchange) => {
        const all = await exchange.caller.branches();
        return pageOf(all, exchange, ({ id }) => id).map((branch) => linked(branch, all));
      },
    }),
    route({
      ...{ ...READ, path: '/branch/:branch', summary: 'One branch' },
      handle: async ({ caller, params }) =>
        linked(await caller.branch(params.branch), await caller.branches()),
    }),
    route({
      ...{
        ...WRITE,
        path: '/branch',
        status: 201,
        summary: 'Create a branch, which has the access of its parent',
      },
      body: settings({
        name: z.string(),
        parent: z.string().default(MAIN_BRANCH),
        tx: z.int().min(0).optional(),
      }),
      handle: async ({ caller, body: { name, parent, tx }, logged }) => {
        Object.assign(logged, { branch: parent, detail: name });
        await caller.branch(parent, 'write');
        if (!(await repository.createBranch(name, { branch: parent, tx })))
          throw new HttpError(409, `The name ${name} is taken`);
        logged.branch = name;
        return linked(await caller.branch(name), await caller.branches());
      },
    }),
    route({
      ...{ ...READ, path: '/branch/:branch/transaction', summary: 'Its transactions, newest first' },
      query: { limit: PAGE.limit, after: whole(1).optional() },
      handle: async ({ caller, params, query: { limit, after }, reply }) => {
        const branch = await caller.branch(params.branch);
        const last = Math.min(branch.headTx, (after ?? Infinity) - 1);
        if (last > limit) linkNext(reply, { after: last - limit + 1 });
        const found = await transactionsOf(
          repository.engine.db,
          lineageOf(await repository.branches(), branch, last),
          last - limit + 1,
        );
        const diffOf = (tx: number): string => link`/branch/${branch.name}/diff?fromTx=${tx - 1}&tx=${tx}`;
        return found
          .reverse()
          .map((transaction) => ({ ...transaction, links: { diff: diffOf(transaction.number) } }));
      },
    }),
    route({
      ...{
        ...WRITE,
        path: '/branch/:branch/transaction',
        status: 201,
        summary: 'Commit changes, all or none',
      },
      body: settings({ changes: SHAPES.changes, base: z.int().min(0).optional(), comment }),
      handle: async ({ caller, params, body, logged }) => {
        const { name: branch } = await caller.branch(params.branch, 'write');
        const changes = body.changes as Change[];
        for (const sha256 of new Set(
          hashesIn(
            changes.map((change) => ('attributes' in change ? Object.values(change.attributes ?? {}) : [])),
          ),
        ))
          await requireBlob(repository, caller, sha256);
        const committed = await store.commit(changes, {
          branch,
          base: body.base,
          comment: body.comment,
          author: caller.name,
        });
        logged.detail = `as transaction ${committed.tx}`;
        return committed;
      },
    }),
    route({
      ...{ ...READ, path: '/branch/:branch/diff', summary: 'What differs from another point' },
      query: { fromBranch: text, fromTx: POINT.tx, tx: POINT.tx, ...PAGE },
      handle: async (exchange) => {
        const { caller, params, query } = exchange;
        const [from, to] = [
          await caller.branch(query.fromBranch ?? params.branch),
          await caller.branch(params.branch),
        ];
        return pageOf(
          await store.diff({ branch: from.name, tx: query.fromTx }, { branch: to.name, tx: query.tx }),
          exchange,
        );
      },
    }),
    route({
      ...{
        ...WRITE,
        path: '/branch/:branch/merge',
        summary: 'Merge it into its parent. With any conflict, nothing is merged',
      },
      body: settings({ comment }),
      handle: async ({ caller, params, body }) => {
        const { name, parentId } = await caller.branch(params.branch, 'write');
        const parent = (await caller.branches()).find(({ id }) => id === parentId);
        if (parentId !== null && !parent)
          throw new HttpError(403, `${caller.name} may not write to the parent of ${name}`);
        if (parent) await caller.requireWrite(parent.name);
        return store.merge(name, { ...body, author: caller.name });
      },
    }),
    route({
      ...{
        ...READ,
        path: '/branch/:branch/model',
        summary: 'Its types, features, variants and views',
        query: { tx: POINT.tx },
      },
      handle: async (exchange) => (await snapshotFor(site, exchange)).catalog.model,
    }),
    route({
      ...{ ...READ, path: '/view', summary: 'The views and variants of every branch', query: PAGE },
      handle: async (exchange) => {
        const isVisible = await exchange.caller.sight();
        const views = (await repository.views()).filter(({ branch }) => isVisible(branch));
        const linksOf = (branch: string, view: string): object => ({
          artifact: link`/branch/${branch}/artifact?view=${view}`,
          trace: link`/branch/${branch}/trace?view=${view}`,
        });
        return pageOf(views, exchange).map(({ branch, view }) => ({
          branch,
          view,
          links: linksOf(branch, view),
        }));
      },
    }),
  ];
}
