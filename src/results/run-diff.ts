import { groupBy } from '../grouping.js';
import type { TestPoint } from '../runtime/journal.js';
import { partsOf, type CaseResult, type RunResult, type Verdict } from './run.js';

/** A test point in two runs. `null` is a run that does not have it. */
export interface PointChange {
  readonly script: string;
  readonly case: string;
  readonly name: string;
  readonly before: TestPoint | null;
  readonly after: TestPoint | null;
}

type Standing = Verdict | 'checked nothing';

export interface CaseChange {
  readonly script: string;
  readonly case: string;
  readonly before: Standing | null;
  readonly after: Standing | null;
}

export interface RunDiff {
  readonly before: string;
  readonly after: string;
  readonly verdicts: { readonly before: Verdict; readonly after: Verdict };
  /** With the failed points that only the later run has. */
  readonly newlyFailing: readonly PointChange[];
  readonly newlyPassing: readonly PointChange[];
  /** Of those that passed in both. */
  readonly slower: readonly PointChange[];
  /** The later run does not have them. */
  readonly noLongerChecked: readonly PointChange[];
  /** Those whose verdict differs, which an error can cause without any point. */
  readonly cases: readonly CaseChange[];
}

/** A point is slower if it took both this many ms and this share longer. */
export interface Margin {
  readonly ms: number;
  readonly percent: number;
}

type Pair<T> = readonly [T | undefined, T | undefined];

/** Pairs things in their order, by each key in turn; the later run's order stands. */
function pair<T>(before: readonly T[], after: readonly T[], ...keys: ((item: T) => string)[]): Pair<T>[] {
  const [unpaired, partners] = [new Set(before), new Map<T, T>()];
  for (const keyOf of keys) {
    const waiting = groupBy([...unpaired].reverse(), keyOf);
    for (const item of after) {
      const partner = partners.has(item) ? undefined : waiting.get(keyOf(item))?.pop();
      if (partner && unpaired.delete(partner)) partners.set(item, partner);
    }
  }
  return [
    ...after.map((item): Pair<T> => [partners.get(item), item]),
    ...[...unpaired].map((item): Pair<T> => [item, undefined]),
  ];
}

function casesOf({ scripts }: RunResult): { script: string; part: CaseResult }[] {
  return scripts.flatMap((script) => partsOf(script).map((part) => ({ script: script.name, part })));
}

const standingOf = (part: CaseResult | undefined): Standing | null =>
  part?.checkedNothing ? 'checked nothing' : (part?.verdict ?? null);
const nameOf = ({ name, check }: TestPoint): string => `${check} ${name}`;
const claimOf = (point: TestPoint): string => `${nameOf(point)}\n${point.expectation}`;

/** Within a group that fails in both runs, its members are what may have changed. */
function pairPoints(
  before: readonly TestPoint[] = [],
  after: readonly TestPoint[] = [],
): Omit<PointChange, 'script' | 'case'>[] {
  return pair(before, after, claimOf, nameOf).flatMap(([a = null, b = null]) => [
    { name: (b ?? a)?.name ?? '', before: a, after: b },
    ...(a?.passed === false && b?.passed === false ? pairPoints(a.points, b.points) : []),
  ]);
}

export function diffRuns(before: RunResult, after: RunResult, margin: Margin): RunDiff {
  const cases: CaseChange[] = [];
  const points: PointChange[] = [];
  for (const [old, present] of pair(
    casesOf(before),
    casesOf(after),
    ({ script, part }) => `${script}\n${part.name}`,
  )) {
    const place = { script: (present ?? old)?.script ?? '', case: (present ?? old)?.part.name ?? '' };
    const verdicts = { before: standingOf(old?.part), after: standingOf(present?.part) };
    if (verdicts.before !== verdicts.after) cases.push({ ...place, ...verdicts });
    for (const change of pairPoints(old?.part.points, present?.part.points))
      points.push({ ...place, ...change });
  }
  const isSlower = (a: number, b: number): boolean => b - a > Math.max(margin.ms, (a * margin.percent) / 100);
  return {
    before: before.id,
    after: after.id,
    verdicts: { before: before.verdict, after: after.verdict },
    newlyFailing: points.filter(({ before: a, after: b }) => b?.passed === false && a?.passed !== false),
    newlyPassing: points.filter(({ before: a, after: b }) => b?.passed && a?.passed === false),
    slower: points.filter(
      ({ before: a, after: b }) => a?.passed && b?.passed && isSlower(a.elapsedMs, b.elapsedMs),
    ),
    noLongerChecked: points.filter(({ before: a, after: b }) => a !== null && b === null),
    cases,
  };
}
