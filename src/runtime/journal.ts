import type { Json } from '../message/values.js';

/** A time on the clock of `t.now()`, and the value that arrived then. */
export type Sample = readonly [timeMs: number, value: Json];

/** An element around a check that failed. */
export interface Plot {
  /** Oldest first. Of a long check, the older ones are thinned to their extremes. */
  readonly samples: readonly Sample[];
  /** The values that were expected, each from a least to a greatest. */
  readonly bands: readonly (readonly [Json, Json])[];
  /** The bands are what was not to be seen. */
  readonly isNegated?: boolean;
  readonly units?: string;
}

/** The record of one check. */
export interface TestPoint {
  /** `MESSAGE.ELEMENT`, the message's name, or the name that the script gave. */
  readonly name: string;
  /** The method that made it, such as `checkMaintain`. */
  readonly check: string;
  readonly expected: Json;
  /** The value that decided the check, or the last one seen; `null` if there was none. */
  readonly actual: Json;
  readonly passed: boolean;
  readonly elapsedMs: number;
  /** Those that arrived during the check. */
  readonly transmissions: number;
  /** `file:line` of the call. */
  readonly location: string;
  /** When the check began, from the start of the environment. */
  readonly timeMs: number;
  /** In words: "BLINK throughout 500 ms". */
  readonly expectation: string;
  /** In words: "OFF at 212.4 ms (transmission 11)". */
  readonly observation: string;
  /** The physical message that was read. For a logical message, it says which link the check used. */
  readonly message?: string;
  /** Why it failed, where the values do not say: silence, lost data, a stop. */
  readonly reason?: string;
  /** What else happened during the check, such as malformed datagrams. */
  readonly notes?: readonly string[];
  /** Of a failed check: the last values seen, each with how often it came in a row. */
  readonly history?: readonly { readonly value: Json; readonly count: number }[];
  readonly plot?: Plot;
  /** Of a group: its members. */
  readonly points?: readonly TestPoint[];
}

/** Something that a script did or said. */
export interface LogEntry {
  readonly timeMs: number;
  readonly kind: 'set' | 'control' | 'fault' | 'log' | 'prompt';
  readonly text: string;
  /** Of a `set`: the element, and its new value. */
  readonly name?: string;
  readonly value?: Json;
}

/** What one check or wait runs under. */
export interface Scope {
  /** Cuts it short. */
  readonly signal: AbortSignal;
  record(point: TestPoint): void;
}

/** Where a requestor's writers and readers report: a test case, or a program's own callbacks. */
export interface Journal {
  /** Runs a check or a wait, so that it counts whether or not anyone awaits it. */
  track<T>(operation: (scope: Scope) => Promise<T>): Promise<T>;
  /** False while `admit` would let anyone pass, so that a tight loop can skip it. */
  readonly isWary: boolean;
  /** Throws if the caller may no longer drive the rig. */
  admit(): void;
  /** Throws if the caller has kept its thread past its time limit, or past a signal. */
  interrupt?(): void;
  log(entry: LogEntry): void;
}

/** The verdict of a group of test points. An empty group proves nothing. */
export function groupOf(
  mode: 'AND' | 'OR',
  points: readonly TestPoint[],
): { actual: string; passed: boolean; points: readonly TestPoint[] } {
  const passes = points.filter(({ passed }) => passed).length;
  return {
    actual: `${passes} of ${points.length} passed`,
    passed: passes > 0 && (mode === 'OR' || passes === points.length),
    points,
  };
}

/** Each point, and after it the members of its group. */
export function withMembers(points: readonly TestPoint[]): TestPoint[] {
  return points.flatMap((point) => (point.points ? [point, ...withMembers(point.points)] : point));
}
