/** Runs, test points and traceability. */
import { z } from 'zod';
import { caseHistories } from '../../results/case-history.js';
import { listRequirements } from '../../results/requirements.js';
import { diffRuns } from '../../results/run-diff.js';
import { partsOf } from '../../results/run.js';
import { trace } from '../../results/trace.js';
import type { Caller } from '../access/caller.js';
import { flag, link, PAGE, pageOf, route, text, time, whole, type Route, type Site } from '../route.js';
import { RunShelf } from '../run-shelf.js';
import { POINT, READ } from './points.js';

const share = z.coerce.number().min(0);

async function scopeOf(caller: Caller, branch?: string): Promise<Parameters<RunShelf['list']>[0]> {
  return { branch: branch && (await caller.branch(branch)).name, isVisible: await caller.sight() };
}

export function resultRoutes({ repository }: Site): Route[] {
  const shelf = new RunShelf(repository);
  return [
    route({
      ...{ ...READ, path: '/run', summary: 'The runs, newest first' },
      query: { branch: text, view: text, rig: text, verdict: text, ...PAGE },
      handle: async (exchange) => {
        const { caller, query } = exchange;
        const wanted = (['view', 'rig', 'verdict'] as const).filter((key) => query[key] !== undefined);
        const runs = await shelf.list(await scopeOf(caller, query.branch));
        return pageOf(
          wanted.reduce((some, key) => some.filter((run) => run[key] === query[key]), runs),
          exchange,
          ({ id }) => id,
        );
      },
    }),
    route({
      ...{ ...READ, path: '/run/:run', query: { branch: text } },
      summary: 'One run with all its test points: by its id, the start of that, latest or previous',
      handle: async ({ caller, params, query }) =>
        (await shelf.get(params.run, await scopeOf(caller, query.branch))).answer,
    }),
    route({
      ...{
        ...READ,
        path: '/run/:run/test-point',
        summary: "A run's test points, in order",
        query: { passed: flag, ...PAGE },
      },
      handle: async (exchange) => {
        const { run } = await shelf.get(exchange.params.run, await scopeOf(exchange.caller));
        const points = run.scripts.flatMap((script) =>
          partsOf(script).flatMap((part) =>
            part.points.map((point) => ({ script: script.name, case: part.name, point })),
          ),
        );
        const wanted = points.filter(({ point }) => point.passed === (exchange.query.passed ?? point.passed));
        return pageOf(wanted, exchange).map(({ point, ...place }) => ({
          ...place,
          ...point,
          links: { run: link`/run/${run.id}` },
        }));
      },
    }),
    route({
      ...{
        ...READ,
        path: '/run/:run/report',
        summary: "A run's HTML report",
        gives: 'text/html; charset=utf-8',
      },
      handle: async ({ caller, params, reply }) => {
        const { run, branch } = await shelf.get(params.run, await scopeOf(caller));
        const { renderHtml } = await import('../../report/html/page.js');
        reply.header('content-disposition', `attachment; filename="run-${encodeURIComponent(run.id)}.html"`);
        return renderHtml(
          run,
          (input) => repository.readBytes(input),
          await listRequirements(repository, { branch, view: run.view ?? undefined }),
        );
      },
    }),
    route({
      ...{
        ...READ,
        path: '/run/:run/diff',
        summary: 'What newly fails, newly passes or is slower than in another run',
      },
      query: { from: z.string(), slowerMs: share.default(25), slowerPercent: share.default(20) },
      handle: async ({ caller, params, query }) => {
        const scope = await scopeOf(caller);
        const [before, after] = [await shelf.get(query.from, scope), await shelf.get(params.run, scope)];
        return diffRuns(before.run, after.run, { ms: query.slowerMs, percent: query.slowerPercent });
      },
    }),
    route({
      ...{
        ...READ,
        path: '/case-history',
        summary: "Cases' verdicts over the runs, and whether they are flaky",
      },
      query: {
        name: z.string().default(''),
        branch: text,
        runs: whole(1, 1000).default(200),
        ...PAGE,
      },
      handle: async (exchange) => {
        const { name, branch, runs } = exchange.query;
        return pageOf(
          await caseHistories(repository, name, { ...(await scopeOf(exchange.caller, branch)), runs }),
          exchange,
        );
      },
    }),
    route({
      ...{ ...READ, path: '/branch/:branch/trace', summary: "Each requirement's cases and latest verdict" },
      query: { view: POINT.view, rig: text, since: time.optional(), ...PAGE },
      handle: async (exchange) => {
        const { name: branch } = await exchange.caller.branch(exchange.params.branch);
        const { requirements, isInProject } = await trace(repository, { ...exchange.query, branch });
        return pageOf(requirements, exchange).map((requirement) => ({
          ...{ ...requirement, isInProject },
          links: { artifact: link`/branch/${branch}/artifact?type=Requirement&name=${requirement.id}` },
        }));
      },
    }),
    route({
      ...{
        ...READ,
        path: '/branch/:branch/requirement',
        summary: 'The requirements, each with its digest',
        query: { view: POINT.view, ...PAGE },
      },
      handle: async (exchange) => {
        const { name: branch } = await exchange.caller.branch(exchange.params.branch);
        return pageOf(await listRequirements(repository, { branch, view: exchange.query.view }), exchange);
      },
    }),
  ];
}
