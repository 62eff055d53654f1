import { literal } from '../message/values.js';
import type { RunEvent } from '../results/events.js';
import type { RecordedError } from '../results/run.js';
import { takeAftermath } from '../runtime/checks/trail.js';
import { withMembers, type LogEntry, type Plot, type TestPoint } from '../runtime/journal.js';
import { usersFrames } from '../runtime/location.js';

export type Emit = (event: RunEvent) => void;

/** A `set` in a tight loop would otherwise fill memory and the store. Test points have no such limit. */
const MOST_LOG_ENTRIES = 100_000;

const textOf = (value: unknown): string => (typeof value === 'string' ? value : literal(value));

export function recordOf(thrown: unknown): RecordedError {
  if (!(thrown instanceof Error))
    return { name: 'Error', message: `${literal(thrown)} was thrown`, stack: [] };
  return { name: textOf(thrown.name), message: textOf(thrown.message), stack: usersFrames(thrown) };
}

/** What has been recorded against one test case, or a script's setup or teardown. */
export class CaseRecord {
  readonly name: string;
  readonly isTestCase: boolean;
  hasPoints = false;
  hasFailed = false;
  /** A signal or a fault of the rig cut it short. */
  wasHalted = false;
  readonly #emit: Emit;
  /** By the index of their point. */
  readonly #plots = new Map<number, Plot>();
  #points = 0;
  #logEntries = 0;
  #lastLogMs = 0;

  constructor(name: string, isTestCase: boolean, emit: Emit) {
    this.name = name;
    this.isTestCase = isTestCase;
    this.#emit = emit;
  }

  point(point: TestPoint): void {
    this.hasPoints = true;
    this.hasFailed ||= !point.passed;
    this.#emit({ kind: 'point', point });
    for (const { plot } of withMembers([point])) {
      if (plot) this.#plots.set(this.#points, plot);
      this.#points++;
    }
  }

  error(error: RecordedError): void {
    this.hasFailed = true;
    this.#emit({ kind: 'case-error', error });
  }

  log(entry: LogEntry): void {
    this.#lastLogMs = entry.timeMs;
    if (entry.kind === 'prompt' || ++this.#logEntries <= MOST_LOG_ENTRIES) this.#emit({ kind: 'log', entry });
  }

  close(): void {
    for (const [index, plot] of this.#plots) {
      const samples = takeAftermath(plot);
      if (samples.length > 0) this.#emit({ kind: 'aftermath', index, samples });
    }
    const omitted = this.#logEntries - MOST_LOG_ENTRIES;
    if (omitted <= 0) return;
    const text = `${omitted} log entries after the first ${MOST_LOG_ENTRIES} were not kept; use setNoLog in tight loops`;
    this.#emit({ kind: 'log', entry: { timeMs: this.#lastLogMs, kind: 'log', text } });
    this.#emit({ kind: 'warning', text: `"${this.name}": ${text}` });
  }
}
