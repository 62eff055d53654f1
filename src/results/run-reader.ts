import { UsageError } from '../errors.js';
import type { TestPoint } from '../runtime/journal.js';
import type { TrafficStatistics } from '../runtime/statistics.js';
import { branchNamed } from '../store/branches.js';
import type { Artifact, AttributeValue, BlobReference } from '../store/model.js';
import type { Snapshot, TypeQuery } from '../store/snapshot.js';
import type { Store } from '../store/store.js';
import { CASE, EVENT_LOG, INPUT_TYPES, POINT, RUN, SCRIPT, USED } from './artifact-types.js';
import type { CaseRole, RunEvent } from './events.js';
import { RunBuilder } from './run-builder.js';
import {
  totalsOf,
  type RunHeader,
  type RunResult,
  type RunSummary,
  type RunVerdict,
  type Totals,
  type Verdict,
} from './run.js';

interface StoredRun {
  readonly artifact: Artifact;
  readonly snapshot: Snapshot;
  /** Its verdict, should it have none stored. */
  readonly unfinished: 'running' | 'interrupted';
}

function attribute<T extends AttributeValue = string>(
  { attributes }: Artifact,
  type: string,
): NoInfer<T> | undefined {
  return attributes.get(type)?.[0] as T | undefined;
}

function parsed<T>(artifact: Artifact, type: string): T | undefined {
  const json = attribute(artifact, type);
  return json === undefined ? undefined : (JSON.parse(json) as T);
}

function headerOf(run: Artifact): RunHeader {
  const text = (type: string): string => attribute(run, type) ?? '';
  return {
    id: run.id,
    rig: text('rig'),
    clock: attribute<RunHeader['clock']>(run, 'clock') ?? 'real',
    branch: text('branch'),
    host: text('host'),
    user: text('user'),
    gitRevision: attribute(run, 'gitRevision') ?? null,
    gitModified: attribute<boolean>(run, 'gitModified') ?? null,
    runtimeVersion: text('runtimeVersion'),
    grep: attribute(run, 'grep') ?? null,
    recording: attribute(run, 'recording') ?? null,
    replayOf: attribute(run, 'replayOf') ?? null,
    startedAt: attribute<Date>(run, 'startedAt')?.toISOString() ?? '',
  };
}

function summaryOf({ artifact, unfinished }: StoredRun): RunSummary {
  const { id, rig, ...header } = headerOf(artifact);
  const verdict = attribute<RunVerdict>(artifact, 'verdict') ?? unfinished;
  const endedAt = attribute<Date>(artifact, 'endedAt')?.toISOString() ?? null;
  return { id, rig, verdict, ...header, endedAt, totals: parsed<Totals>(artifact, 'totals') ?? null };
}

/** Newest first. Within a branch that is the order of commits, whatever the clocks said. */
async function findRuns(
  store: Store,
  branchName: string | undefined,
  query: TypeQuery,
): Promise<StoredRun[]> {
  const branches = await store.branches();
  // A run that starts or ends while this reads holds its lease at one of the two looks.
  const alive = await store.liveLeases();
  const found: { artifact: Artifact; snapshot: Snapshot; order: number }[] = [];
  for (const { name } of branchName === undefined ? branches : [branchNamed(branches, branchName)]) {
    const snapshot = await store.snapshot(name);
    let order = Infinity;
    for (const artifact of await snapshot.ofType(RUN, { ...query, ownOnly: true })) {
      order = Math.min(order, Number(attribute<Date>(artifact, 'startedAt')));
      found.push({ artifact, snapshot, order });
    }
  }
  alive.push(...(await store.liveLeases()));
  return found
    .sort((a, b) => b.order - a.order)
    .map((run) => ({ ...run, unfinished: alive.includes(run.artifact.id) ? 'running' : 'interrupted' }));
}

/** The runs of one branch, or of all. */
export async function listRuns(store: Store, branch?: string): Promise<RunSummary[]> {
  return (await findRuns(store, branch, {})).map(summaryOf);
}

function* eventsOf(
  artifact: Artifact,
  children: ReadonlyMap<string | null, Artifact[]>,
): Generator<RunEvent> {
  const { type, name } = artifact;
  if (type === POINT) yield { kind: 'point', point: parsed<TestPoint>(artifact, 'record') as TestPoint };
  if (type === EVENT_LOG) yield* parsed<RunEvent[]>(artifact, 'events') ?? [];
  if (type === SCRIPT) yield { kind: 'script-started', name, file: attribute(artifact, 'file') ?? '' };
  if (type === CASE) {
    const requirements = (artifact.attributes.get('requirement') ?? []) as string[];
    const header = { name, requirements, location: attribute(artifact, 'location') ?? '' };
    yield { kind: 'case-started', role: attribute<CaseRole>(artifact, 'role') ?? 'case', header };
  }

  for (const child of children.get(artifact.id) ?? []) yield* eventsOf(child, children);

  const verdict = attribute<Verdict>(artifact, 'verdict');
  if (verdict && type === SCRIPT) yield { kind: 'script-ended', verdict };
  if (verdict && type === CASE) {
    const skipReason = attribute(artifact, 'skipReason');
    const durationMs = attribute<number>(artifact, 'durationMs') ?? 0;
    const checkedNothing = attribute<boolean>(artifact, 'checkedNothing') ?? false;
    yield {
      kind: 'case-ended',
      ending: { verdict, durationMs, checkedNothing, ...(skipReason !== undefined && { skipReason }) },
    };
  }
}

async function descendantsOf({ artifact, snapshot }: StoredRun): Promise<Map<string | null, Artifact[]>> {
  const children = new Map<string | null, Artifact[]>();
  for (let parents = [artifact]; parents.length > 0;) {
    const level = await snapshot.children(parents.map(({ id }) => id));
    for (const child of level) {
      if (!children.has(child.parentId)) children.set(child.parentId, []);
      children.get(child.parentId)?.push(child);
    }
    parents = level.filter(({ type }) => type === SCRIPT || type === CASE);
  }
  return children;
}

async function inputsOf({ artifact, snapshot }: StoredRun): Promise<RunEvent[]> {
  const ids = (await snapshot.relations(artifact.id))
    .filter(({ type }) => type === USED)
    .map(({ bId }) => bId);
  const order = new Map(ids.map((id, index) => [id, index]));
  const inputs = (await snapshot.artifacts(ids)).sort(
    (a, b) => (order.get(a.id) ?? 0) - (order.get(b.id) ?? 0),
  );
  return inputs.map((input) => ({
    kind: input.type === INPUT_TYPES.source ? 'source' : 'definition',
    input: { name: input.name, sha256: attribute<BlobReference>(input, 'content')?.sha256 ?? '' },
  }));
}

/** `which` is `latest`, an id, or the start of one. */
export async function readRun(store: Store, which: string, branch?: string): Promise<RunResult> {
  const [stored, rival] = await findRuns(
    store,
    branch,
    which === 'latest' ? { limit: 1 } : { idPrefix: which.toLowerCase() },
  );
  if (!stored) {
    const where = branch === undefined ? 'The store' : `The branch ${branch}`;
    throw new UsageError(
      which === 'latest' ? `${where} has no runs` : `${where} has no run ${which}; ote results lists them`,
    );
  }
  if (rival && which !== 'latest') {
    throw new UsageError(
      `Both ${stored.artifact.id} and ${rival.artifact.id} start with "${which}"; give more of the id`,
    );
  }
  const { artifact, unfinished } = stored;
  const builder = new RunBuilder(headerOf(artifact), unfinished);
  for (const event of await inputsOf(stored)) builder.add(event);
  for (const event of eventsOf(artifact, await descendantsOf(stored))) builder.add(event);
  const { verdict, endedAt } = summaryOf(stored);
  const traffic = parsed<TrafficStatistics>(artifact, 'traffic');
  return { ...builder.run, ...traffic, verdict, endedAt, totals: totalsOf(builder.run.scripts) };
}
