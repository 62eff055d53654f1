import { UsageError } from '../errors.js';
import { colorsFor } from '../report/terminal.js';
import { traceLines } from '../report/trace-lines.js';
import {
  trace as traceRequirements,
  type Trace,
  type TracedRequirement,
  type TraceOptions,
} from '../results/trace.js';
import { suggest } from '../spelling.js';
import { warn } from './output.js';
import { branchRoute, serverOf } from './remote.js';
import { answer, withRepository, type StoreFlags } from './stored.js';

async function traceIn(flags: StoreFlags & TraceOptions): Promise<Trace> {
  const server = await serverOf(flags);
  if (!server) return withRepository(flags, (repository) => traceRequirements(repository, flags));
  const query = { view: flags.view, rig: flags.rig, since: flags.since?.toISOString() };
  const found = await server.list<TracedRequirement>(`${await branchRoute(server, flags)}/trace`, query);
  warn("Scripts are compared with those in the server's folder and in later runs, not with this folder");
  return { requirements: found, isInProject: true };
}

export async function trace(
  ids: readonly string[],
  flags: StoreFlags & TraceOptions & { check?: boolean },
): Promise<number> {
  const { requirements: all, isInProject } = await traceIn(flags);
  if (all.length === 0)
    throw new UsageError(
      'There is nothing to trace: import requirements with ote store import, or run cases that name some',
    );
  const known = all.map(({ id }) => id);
  const unknown = ids.find((id) => !known.includes(id));
  if (unknown !== undefined)
    throw new UsageError(`There is no requirement ${unknown}; ${suggest(unknown, known)}`);
  if (!isInProject)
    warn('The working folder has none of the scripts, so only changes that a later run saw are found');
  const requirements = ids.length > 0 ? all.filter(({ id }) => ids.includes(id)) : all;
  const isWanting = flags.check === true && requirements.some(({ status }) => status !== 'passed');
  return answer(
    flags,
    requirements,
    () => traceLines(requirements, colorsFor(process.stdout)),
    Number(isWanting),
  );
}
