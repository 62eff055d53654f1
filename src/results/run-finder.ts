/** Which runs a store has, and in what order. */
import { UsageError } from '../errors.js';
import type { Artifact } from '../store/artifact.js';
import { liveLeases } from '../store/leases.js';
import type { InnerQuery } from '../store/query.js';
import type { Repository } from '../store/repository.js';
import type { Snapshot } from '../store/snapshot.js';
import { RUN } from './artifact-types.js';
import { attribute, parsed, runHeaderOf } from './run-artifacts.js';
import type { RunSummary, RunVerdict, Totals } from './run.js';

export interface StoredRun {
  readonly artifact: Artifact;
  readonly snapshot: Snapshot;
  /** Its verdict, should it have none stored. */
  readonly unfinished: 'running' | 'interrupted';
}

export interface RunSearch extends Pick<InnerQuery, 'idPrefix' | 'ownOnly'> {
  /** Default: all. */
  readonly branch?: string;
  /** Leaves out the branches that the reader may not see. */
  readonly isVisible?: (branch: string) => boolean;
  /** Only the first that is found need be right. */
  readonly latestOnly?: boolean;
}

export type RunScope = Pick<RunSearch, 'branch' | 'isVisible'>;

export class NoRunError extends UsageError {}

type Placed = Omit<StoredRun, 'unfinished'> & { readonly timeMs: number };

/** Runs that were made on a branch are in the order of their commits, whatever the clocks said. Merged and imported ones go by their time. */
async function runsOf(snapshot: Snapshot, { idPrefix, ownOnly, latestOnly }: RunSearch): Promise<Placed[]> {
  const found: Placed[] = [];
  const earliest = new Map(snapshot.state.lineage.map(({ branch }) => [branch.name, Infinity]));
  const attributes = [...snapshot.catalog.artifactType(RUN).attributes.keys()].filter(
    (name) => name !== 'traffic',
  );
  for await (const page of snapshot.pages({
    type: RUN,
    idPrefix,
    ownOnly,
    attributes,
    newestFirst: true,
    limit: latestOnly ? 1 : undefined,
  })) {
    for (const artifact of page) {
      const [branch = '', startMs] = [
        attribute(artifact, 'branch'),
        Number(attribute<Date>(artifact, 'startedAt')),
      ];
      const isInOrder = earliest.has(branch) && !attribute<boolean>(artifact, 'isImported');
      if (isInOrder) earliest.set(branch, Math.min(earliest.get(branch) ?? startMs, startMs));
      found.push({ artifact, snapshot, timeMs: isInOrder ? (earliest.get(branch) as number) : startMs });
      if (isInOrder && latestOnly) return found;
    }
  }
  return found;
}

/** Newest first. */
export async function findRuns(repository: Repository, search: RunSearch): Promise<StoredRun[]> {
  const names =
    search.branch === undefined ? (await repository.branches()).map(({ name }) => name) : [search.branch];
  // A run that starts or ends while this reads holds its lease at one of the two looks.
  const alive = await liveLeases(repository.engine.db);
  const found = new Map<string, Placed>();
  for (const branch of names.filter(search.isVisible ?? Boolean)) {
    for (const run of await runsOf(await repository.snapshot({ branch }), { ownOnly: true, ...search }))
      // A merge may have taken only the first part of a run.
      if (!found.has(run.artifact.id) || attribute(run.artifact, 'branch') === branch)
        found.set(run.artifact.id, run);
  }
  alive.push(...(await liveLeases(repository.engine.db)));
  return [...found.values()]
    .sort((a, b) => b.timeMs - a.timeMs)
    .map(({ artifact, snapshot }) => ({
      artifact,
      snapshot,
      unfinished: alive.includes(artifact.id) ? 'running' : 'interrupted',
    }));
}

/** `which` is `latest`, `previous`, an id, or the start of one. */
export async function findRun(
  repository: Repository,
  which: string,
  scope: RunScope = {},
): Promise<StoredRun> {
  const { branch, isVisible } = scope;
  const place = ['latest', 'previous'].indexOf(which);
  const runs = await findRuns(
    repository,
    place < 0
      ? { branch, isVisible, idPrefix: which.toLowerCase() }
      : { branch, isVisible, latestOnly: place === 0 },
  );
  const stored = runs[Math.max(place, 0)];
  if (!stored) {
    const lack =
      place === 0
        ? 'no runs'
        : place === 1
          ? 'no run before the latest'
          : `no run ${which}; ote results lists them`;
    throw new NoRunError(`${branch === undefined ? 'The store' : `The branch ${branch}`} has ${lack}`);
  }
  if (place < 0 && runs[1])
    throw new UsageError(
      `Both ${stored.artifact.id} and ${runs[1].artifact.id} start with "${which}"; give more of the id`,
    );
  return stored;
}

export function summaryOf({ artifact, unfinished }: StoredRun): RunSummary {
  const { id, rig, ...header } = runHeaderOf(artifact);
  const verdict = attribute<RunVerdict>(artifact, 'verdict') ?? unfinished;
  const endedAt = attribute<Date>(artifact, 'endedAt')?.toISOString() ?? null;
  return { id, rig, verdict, ...header, endedAt, totals: parsed<Totals>(artifact, 'totals') ?? null };
}
