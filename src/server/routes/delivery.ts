/** For rigs that record through the server. */
import { z } from 'zod';
import { UsageError } from '../../errors.js';
import { openFor } from '../../results/opening.js';
import { EVENT } from '../../results/event-schema.js';
import { deliveryOf, receive, type DeliveredEvent } from '../../results/remote/receipt.js';
import { settings } from '../../settings.js';
import { requireBlob } from '../access/blob-access.js';
import { LIMITS } from '../limits.js';
import { route, text, type Route, type Site } from '../route.js';

export function deliveryRoutes({ repository, log }: Site): Route[] {
  return [
    route({
      ...{ method: 'POST', path: '/run-opening', role: 'operator' },
      summary: 'What a run must know before it begins. It creates a branch that is new',
      body: settings({ branch: text, view: text, requirementIds: z.array(z.string()) }),
      handle: async ({ caller, body }) => {
        const branch = body.branch ?? (await repository.homeOf(body.view, await caller.sight()));
        await caller.requireWrite(branch);
        return openFor(repository, { ...body, branch });
      },
    }),
    route({
      ...{
        method: 'POST',
        path: '/run/:run/event',
        role: 'operator',
        mostBodyBytes: LIMITS.deliveryBytes,
        mostDepth: LIMITS.deliveryDepth,
      },
      summary:
        'Store the events of a run from the number first on, passing over those it has. It answers how many it has',
      body: settings({ first: z.int().min(0), events: z.array(EVENT), isLate: z.boolean().optional() }),
      handle: async ({ caller, params: { run: runId }, body: { first, isLate, ...body }, reply }) => {
        if (!/^[\da-f]{16}$/.test(runId)) throw new UsageError("A run's id is 16 hexadecimal digits");
        const events = body.events as unknown as DeliveredEvent[];
        const [started, ended] = [
          events.find((event) => event.kind === 'run-started'),
          events.find((event) => event.kind === 'run-ended'),
        ];
        const known = await deliveryOf(repository.engine.db, runId);
        const branch = known?.branch ?? started?.header.branch;
        if (branch === undefined) return { events: 0 };
        await caller.requireWrite(branch);
        if (!known) await repository.createBranch(branch);
        for (const event of events)
          if (event.kind === 'recording') await requireBlob(repository, caller, event.sha256);
        const count = await receive(repository, {
          runId,
          account: caller.name,
          mayTakeOver: caller.is('admin'),
          branch,
          first,
          isLate,
          events,
        });
        const entry = { type: 'ote.run', user: caller.name, source: reply.request.ip, branch };
        if (!known)
          log.note({ ...entry, id: runId, message: `Run ${runId} on the rig ${started?.header.rig}` });
        if (ended && count > (known?.events ?? 0))
          log.note({ ...entry, parentId: runId, message: `Run ${runId} ${ended.verdict}` });
        return { events: count };
      },
    }),
  ];
}
