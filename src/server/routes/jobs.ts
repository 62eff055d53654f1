/** Runs on the server's own rig. */
import { z } from 'zod';
import { messageOf, UsageError } from '../../errors.js';
import type { Job } from '../../runner/served-rig.js';
import { settings } from '../../settings.js';
import { suggest } from '../../spelling.js';
import type { Caller } from '../access/caller.js';
import { notFound } from '../http-error.js';
import { hasEnded } from '../rig/jobs.js';
import type { RigHost } from '../rig/rig-host.js';
import { flag, link, PAGE, pageOf, route, text, type Exchange, type Route, type Site } from '../route.js';
import { READ } from './points.js';

const OPERATE = { method: 'POST', role: 'operator', activity: 'ote.rig' } as const;

const linked = (job: Job): object => ({
  ...job,
  links: {
    self: link`/rig/job/${job.id}`,
    abort: link`/rig/job/${job.id}/abort`,
    ...(job.runId && { run: link`/run/${job.runId}` }),
  },
});

/** Each job is one entry, and what people do to it are that entry's children. */
function logJobs({ log, warn }: Site, rig: RigHost): void {
  rig.on('job', (job) => {
    const { id, user, branch, scripts, state, runId, verdict, problem } = job;
    if (hasEnded(job) && problem) warn(`The job ${id}: ${problem}`);
    const start = new Date(job.queuedAt);
    const outcome = [runId && `run ${runId}`, verdict ?? state, problem].filter(Boolean).join(', ');
    log.note({
      ...{
        id,
        type: 'ote.run',
        user,
        source: rig.project.name,
        branch,
        start,
        message: `${scripts.join(' ') || 'All scripts'}: ${outcome}`.slice(-2000),
      },
      status: !hasEnded(job)
        ? 'started'
        : !problem && (verdict === 'passed' || verdict === 'failed')
          ? 'completed'
          : 'failed',
      durationMs: hasEnded(job) ? Date.now() - start.getTime() : null,
    });
  });
}

function requirePattern(grep = ''): void {
  try {
    new RegExp(grep);
  } catch (cause) {
    throw new UsageError(`grep takes a regular expression. ${messageOf(cause)}`, { cause });
  }
}

/** `usualBranch` is that of the project's configuration. */
export function jobRoutes(site: Site, rig: RigHost, usualBranch: string | undefined): Route[] {
  logJobs(site, rig);
  const jobFor = async (caller: Caller, id: string): Promise<Job> => {
    const [isVisible, job] = [await caller.sight(), rig.jobs.get(id)];
    if (!job || !isVisible(job.branch)) throw notFound('job', id);
    return job;
  };
  const jobToSteer = async ({ caller, params: { id }, logged }: Exchange<'/:id'>): Promise<Job> => {
    const { branch } = await jobFor(caller, id);
    Object.assign(logged, { branch, parentId: id });
    await caller.requireWrite(branch);
    return jobFor(caller, id);
  };
  return [
    route({
      ...{ ...READ, path: '/rig/script', summary: "The project's scripts and their cases", query: PAGE },
      handle: (exchange) => pageOf(rig.project.scripts, exchange),
    }),
    route({
      ...{ ...READ, path: '/rig/job', summary: 'The runs that wait, run or have just ended, oldest first' },
      handle: async ({ caller }) => {
        const isVisible = await caller.sight();
        return rig.jobs.all.filter(({ branch }) => isVisible(branch)).map(linked);
      },
    }),
    route({
      ...{ ...READ, path: '/rig/job/:id', summary: 'One job, with its open prompt' },
      handle: async ({ caller, params }) => linked(await jobFor(caller, params.id)),
    }),
    route({
      ...{
        ...OPERATE,
        path: '/rig/job',
        status: 202,
        summary: 'Queue a run of listed script files (default: all)',
      },
      body: settings({
        scripts: z.array(z.string()).min(1).optional(),
        branch: text,
        view: text,
        grep: z.string().min(1).max(1000).optional(),
        record: z.boolean().optional(),
      }),
      handle: async ({ caller, body, logged }) => {
        // Until the branch is known, a refusal is only for those who see every branch.
        logged.branch = body.view;
        const files = [...new Set(rig.project.scripts.map(({ file }) => file))];
        const {
          scripts = [],
          branch = usualBranch ?? (await site.repository.homeOf(body.view, await caller.sight())),
        } = body;
        logged.branch = branch;
        const stranger = scripts.find((file) => !files.includes(file));
        if (stranger !== undefined)
          throw new UsageError(`The project has no script ${stranger}; ${suggest(stranger, files)}`);
        requirePattern(body.grep);
        await caller.requireWrite(branch);
        const job = rig.queue({ ...body, scripts, branch, user: caller.name });
        logged.parentId = job.id;
        return linked(job);
      },
    }),
    route({
      ...{ ...OPERATE, path: '/rig/job/:id/abort', status: 202 },
      summary: 'Cancel a job that waits, or abort one that runs. With kill, there is no teardown',
      query: { kill: flag },
      handle: async (exchange) =>
        linked(
          rig.abort(await jobToSteer(exchange), `the run was aborted by ${exchange.caller.name}`, {
            kills: exchange.query.kill,
          }),
        ),
    }),
    route({
      ...{ ...OPERATE, path: '/rig/job/:id/answer', status: 204, summary: 'Answer its open prompt' },
      body: settings({ promptId: z.int(), answer: z.string().max(10_000).default('') }),
      handle: async (exchange) => {
        const [job, { promptId, answer }] = [await jobToSteer(exchange), exchange.body];
        exchange.logged.detail = `${job.prompt?.text ?? ''} → ${answer}`;
        rig.answer(job, promptId, answer);
      },
    }),
  ];
}
