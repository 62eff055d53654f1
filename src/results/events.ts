import type { LogEntry, Sample, TestPoint } from '../runtime/journal.js';
import type { TrafficStatistics } from '../runtime/statistics.js';
import type { UnitEvent } from '../runtime/units/unit.js';
import type {
  CaseEnding,
  CaseHeader,
  Input,
  RecordedError,
  RunHeader,
  RunResult,
  RunVerdict,
  ScriptInputs,
  Totals,
  Verdict,
} from './run.js';

export type CaseRole = 'setup' | 'case' | 'teardown';

export interface InputEvent {
  readonly kind: 'source' | 'definition' | 'interface';
  readonly input: Input;
  /** In base64, since every event is JSON. */
  readonly content?: string;
}

/**
 * What happens in a run, in order. A point, a log entry or a case error belongs to the case that started last.
 * The store and every report are made from these.
 */
export type RunEvent =
  | { readonly kind: 'run-started'; readonly header: RunHeader; readonly requirements: readonly Input[] }
  | { readonly kind: 'script-started'; readonly name: string; readonly file: string }
  | { readonly kind: 'case-started'; readonly role: CaseRole; readonly header: CaseHeader }
  | { readonly kind: 'point'; readonly point: TestPoint }
  /** More samples for the plot of the case's point with this index, counted as `withMembers` gives them. */
  | { readonly kind: 'aftermath'; readonly index: number; readonly samples: readonly Sample[] }
  | { readonly kind: 'log'; readonly entry: LogEntry }
  | { readonly kind: 'case-error'; readonly error: RecordedError }
  | { readonly kind: 'case-ended'; readonly ending: CaseEnding }
  | { readonly kind: 'script-ended'; readonly verdict: Verdict; readonly inputs: ScriptInputs }
  | InputEvent
  /** The file is complete, and the store keeps a copy. */
  | { readonly kind: 'recording'; readonly path: string }
  | { readonly kind: 'unit'; readonly event: UnitEvent }
  | { readonly kind: 'warning'; readonly text: string; readonly isDivergence?: true }
  | { readonly kind: 'run-error'; readonly error: RecordedError }
  | { readonly kind: 'traffic'; readonly statistics: TrafficStatistics }
  | {
      readonly kind: 'run-ended';
      readonly verdict: RunVerdict;
      readonly endedAt: string;
      readonly totals: Totals;
    };

/** Gives a source, a definition or the interface of a run. */
export type ContentOf = (input: Input) => Promise<Uint8Array>;

/** One form of output. An error in one does not stop the run. */
export interface Reporter {
  /** For errors: "the JUnit report". */
  readonly name: string;
  /** It can do without the points that passed with no note. If all reporters can, a long run takes less memory. */
  readonly ignoresPasses?: boolean;
  /** `run` already holds the event. */
  onEvent?(event: RunEvent, run: RunResult): void;
  /** Once the verdict is in the store, or has failed to get there. */
  onEnd(run: RunResult, contentOf: ContentOf): void | Promise<void>;
}
