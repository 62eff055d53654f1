/** A run as reports show it and as `--json` writes it. */
import type { LogEntry, TestPoint } from '../runtime/journal.js';
import type { TrafficStatistics } from '../runtime/statistics.js';
import type { PackedPoints } from './packed-points.js';

/** `interrupted` means that the process died. */
export type RunVerdict = 'passed' | 'failed' | 'aborted' | 'interrupted' | 'running';
export type Verdict = RunVerdict | 'skipped';

export interface RecordedError {
  readonly name: string;
  readonly message: string;
  /** `file:line` in the user's code, innermost first. */
  readonly stack: readonly string[];
}

export interface CaseHeader {
  readonly name: string;
  readonly requirements: readonly string[];
  readonly location: string;
  /** With that of its script. */
  readonly applicability?: string;
}

export interface CaseEnding {
  readonly verdict: Verdict;
  readonly durationMs: number;
  /** It ran to its end without one test point. */
  readonly checkedNothing: boolean;
  readonly skipReason?: string;
  /** It was skipped because the run's view does not show it. */
  readonly notApplicable?: true;
}

export interface CaseResult extends CaseHeader, CaseEnding {
  readonly points: TestPoint[];
  /** In a live run whose reporters have no use for plain passes, those are here and not in `points`. */
  readonly packed?: PackedPoints;
  readonly errors: RecordedError[];
  readonly log: LogEntry[];
}

export interface ScriptResult {
  readonly name: string;
  readonly file: string;
  readonly verdict: Verdict;
  readonly setup?: CaseResult;
  readonly cases: CaseResult[];
  readonly teardown?: CaseResult;
  /** Absent if it never ended. */
  readonly inputs?: ScriptInputs;
}

export interface UnitResult {
  readonly name: string;
  readonly command: readonly string[];
  readonly exitCode: number | null;
  readonly signal: string | null;
  /** Standard output and standard error, as they came. */
  readonly output: string;
}

/** Something that the run was made from. The store keeps its content. */
export interface Input {
  readonly name: string;
  readonly sha256: string;
}

/** What one script's verdicts rest on. */
export interface ScriptInputs {
  /** The file that was run, and then all that it imports. */
  readonly sources: readonly Input[];
  readonly definitions: readonly Input[];
  /** Its cases that a filter kept out of the run. */
  readonly unselected?: readonly CaseHeader[];
}

export interface RunHeader {
  readonly id: string;
  readonly rig: string;
  readonly clock: 'real' | 'virtual';
  readonly branch: string;
  /** The view of the product line that chose its cases. */
  readonly view: string | null;
  readonly host: string;
  readonly system?: { readonly name: string; readonly version: string; readonly architecture: string };
  readonly user: string;
  readonly gitRevision: string | null;
  /** Whether tracked files differed from that revision. */
  readonly gitModified: boolean | null;
  readonly runtimeVersion: string;
  readonly grep: string | null;
  /** The file that its traffic was recorded in. */
  readonly recording: string | null;
  /** The capture that it ran against, in place of a unit. */
  readonly replayOf: string | null;
  /** ISO 8601. */
  readonly startedAt: string;
}

export interface Totals {
  /** `checkedNothing` counts among `passed` too, and `notApplicable` among `skipped`. */
  readonly cases: Readonly<
    Record<'passed' | 'failed' | 'skipped' | 'unfinished' | 'checkedNothing' | 'notApplicable', number>
  >;
  readonly points: Readonly<Record<'passed' | 'failed', number>>;
}

export interface RunSummary extends RunHeader {
  readonly verdict: RunVerdict;
  readonly endedAt: string | null;
  /** In a list of runs, `null` for one that never ended. */
  readonly totals: Totals | null;
}

export interface RunResult extends RunSummary, TrafficStatistics {
  readonly totals: Totals;
  readonly scripts: ScriptResult[];
  /** What went wrong outside any test case. */
  readonly errors: RecordedError[];
  readonly warnings: string[];
  readonly units: UnitResult[];
  readonly sources: Input[];
  readonly definitions: Input[];
  /** The names and labels of all messages that its files defined, for coverage. */
  readonly interface?: Input;
  /** Those of its cases that the store had when it began. Each `sha256` is a digest of one's content. */
  readonly requirements: readonly Input[];
}

/** A script's setup, its cases and its teardown. */
export function partsOf({ setup, cases, teardown }: ScriptResult): CaseResult[] {
  return [...(setup ? [setup] : []), ...cases, ...(teardown ? [teardown] : [])];
}

export function totalsOf(scripts: readonly ScriptResult[]): Totals {
  const cases = { passed: 0, failed: 0, skipped: 0, unfinished: 0, checkedNothing: 0, notApplicable: 0 };
  const points = { passed: 0, failed: 0 };
  for (const { verdict, checkedNothing, notApplicable } of scripts.flatMap((script) => script.cases)) {
    cases[verdict === 'passed' || verdict === 'failed' || verdict === 'skipped' ? verdict : 'unfinished']++;
    if (checkedNothing) cases.checkedNothing++;
    if (notApplicable) cases.notApplicable++;
  }
  for (const part of scripts.flatMap(partsOf)) {
    points.passed += part.packed?.count ?? 0;
    for (const { passed } of part.points) points[passed ? 'passed' : 'failed']++;
  }
  return { cases, points };
}
