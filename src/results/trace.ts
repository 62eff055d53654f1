/** From each requirement to its cases and their latest verdicts. docs/traceability.md states the rules. */
import { UsageError } from '../errors.js';
import { groupBy } from '../grouping.js';
import { suggest } from '../spelling.js';
import type { Repository } from '../store/repository.js';
import { sightingsIn, type SeenRun } from './case-sightings.js';
import { LatestCases, type Sighting } from './latest-cases.js';
import { PresentInputs } from './present-inputs.js';
import { digestOf, loadRequirements } from './requirements.js';
import { attribute } from './run-artifacts.js';
import { findRuns, type StoredRun } from './run-finder.js';
import type { Verdict } from './run.js';

/** Worst first. */
export const STATUSES = ['failed', 'suspect', 'untested', 'passed'] as const;
export type TraceStatus = (typeof STATUSES)[number];

export interface TracedCase {
  readonly script: string;
  readonly name: string;
  readonly location: string;
  readonly status: TraceStatus;
  /** Of the latest run that ran it, or else of the latest that skipped it. */
  readonly verdict: Verdict;
  readonly run: Pick<SeenRun, 'id' | 'rig' | 'view' | 'startedAt' | 'replayOf'>;
  /** Why it is suspect or untested. */
  readonly reasons: readonly string[];
}

export interface TracedRequirement {
  readonly id: string;
  readonly title: string | null;
  readonly text: string | null;
  /** False if only test cases name it. */
  readonly isInStore: boolean;
  /** The worst of its cases. */
  readonly status: TraceStatus;
  readonly cases: readonly TracedCase[];
}

export interface Trace {
  readonly requirements: readonly TracedRequirement[];
  /** False if scripts could be compared only with later runs, and not with the working folder. */
  readonly isInProject: boolean;
}

export interface TraceOptions {
  readonly branch?: string;
  /** Only its requirements, and the runs that were made in it. */
  readonly view?: string;
  readonly rig?: string;
  readonly since?: Date;
}

function doubtsAbout(
  { run, script, hinderedIn }: Sighting,
  id: string,
  digest: string | undefined,
  present: PresentInputs,
): string[] {
  const tested = run.requirements.find(({ name }) => name === id)?.sha256;
  const change = tested === undefined ? 'was added' : digest === undefined ? 'was deleted' : 'changed';
  return [
    ...(tested === digest ? [] : [`the requirement ${change}`]),
    ...(run.hasDiverged ? ['its replay diverged from the recording'] : []),
    ...(hinderedIn === undefined ? [] : [`the later run ${hinderedIn} failed before it could run it`]),
    ...(script.inputs ? present.changesSince(script.inputs) : []),
    ...(run.endedAt === null
      ? ['its run did not finish']
      : run.hasErrors
        ? ['its run had an error outside the cases']
        : []),
    ...(script.isSound || run.endedAt === null ? [] : ["its script's setup or teardown did not pass"]),
  ];
}

function traceCase(sighting: Sighting, findDoubts: () => string[]): TracedCase {
  const {
    run: { id, rig, view, startedAt, replayOf },
    script,
    testCase: { name, location, verdict, checkedNothing, skipReason },
  } = sighting;
  const judged = (status: TraceStatus, reasons: string[]): TracedCase => ({
    ...{ script: script.name, name, location, status, verdict },
    ...{ run: { id, rig, view, startedAt, replayOf }, reasons },
  });
  if (verdict === 'failed') return judged('failed', []);
  if (verdict !== 'passed') return judged('untested', [skipReason ?? `it did not end: ${verdict}`]);
  if (checkedNothing) return judged('untested', ['it checked nothing']);
  const doubts = findDoubts();
  return judged(doubts.length > 0 ? 'suspect' : 'passed', doubts);
}

function chooseRuns(runs: readonly StoredRun[], { rig, view, since }: TraceOptions): StoredRun[] {
  const rigs = [...new Set(runs.map(({ artifact }) => attribute(artifact, 'rig') ?? ''))];
  if (rig !== undefined && !rigs.includes(rig))
    throw new UsageError(`No run was made on a rig named ${rig}; ${suggest(rig, rigs)}`);
  return runs.filter(
    ({ artifact }) =>
      (rig === undefined || attribute(artifact, 'rig') === rig) &&
      (view === undefined || attribute(artifact, 'view') === view) &&
      (since === undefined || (attribute<Date>(artifact, 'startedAt') as Date) >= since),
  );
}

/** A replay that did not start says nothing of the rig itself. */
const rigOf = ({ rig, replayOf }: SeenRun): string => JSON.stringify([rig, replayOf !== null]);

export async function trace(repository: Repository, options: TraceOptions): Promise<Trace> {
  const { view, branch = await repository.homeOf(view) } = options;
  // A run's digests are of whole requirements, whatever its view showed of them.
  const snapshot = await repository.snapshot({ branch });
  const whole = await loadRequirements(snapshot);
  const shown =
    view === undefined ? whole : await loadRequirements(await repository.snapshot({ branch, view }));
  const runs = await findRuns(repository, { branch, ownOnly: false });
  const chosen = new Set(chooseRuns(runs, options).map(({ artifact }) => artifact.id));
  const present = new PresentInputs();
  const cases = new LatestCases(present);
  const latestOnRig = new Map<string, SeenRun>();
  for await (const run of sightingsIn(runs)) {
    present.add(run);
    if (!chosen.has(run.id)) continue;
    cases.add(run);
    if (!latestOnRig.has(rigOf(run))) latestOnRig.set(rigOf(run), run);
  }

  const { productLine } = snapshot.catalog;
  const applies = (expression = ''): boolean =>
    view === undefined ||
    productLine.findProblem(expression) !== undefined ||
    productLine.shows(view, expression);
  const withRig = (sighting: Sighting): Sighting => {
    const latest = latestOnRig.get(rigOf(sighting.run));
    return latest?.verdict === 'failed' && latest.scripts.length === 0
      ? { ...sighting, hinderedIn: latest.id }
      : sighting;
  };
  const links = cases.all.flatMap(({ newest: { testCase }, evidence }) =>
    applies(testCase.applicability)
      ? testCase.requirements.flatMap((id) =>
          evidence.map((sighting) => ({ id, sighting: withRig(sighting) })),
        )
      : [],
  );
  const linksById = groupBy(links, ({ id }) => id);
  const ids = [...new Set([...shown.keys(), ...[...linksById.keys()].filter((id) => !whole.has(id))])];
  const requirements = ids
    .sort(new Intl.Collator('en', { numeric: true }).compare)
    .map((id): TracedRequirement => {
      const [stored, artifact] = [whole.get(id), shown.get(id)?.[0]];
      const digest = stored && digestOf(stored);
      const traced = (linksById.get(id) ?? []).map(({ sighting }) =>
        traceCase(sighting, () => doubtsAbout(sighting, id, digest, present)),
      );
      const status = STATUSES.find((worst) => traced.some((each) => each.status === worst)) ?? 'untested';
      const [title = null, text = null] = ['title', 'text'].map(
        (name) => artifact && attribute(artifact, name),
      );
      return { id, title, text, isInStore: stored !== undefined, status, cases: traced };
    });
  return { requirements, isInProject: present.isInProject || runs.length === 0 };
}
