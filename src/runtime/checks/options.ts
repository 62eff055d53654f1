import { UsageError } from '../../errors.js';
import { isPlainObject, literal } from '../../message/values.js';
import { findUnknownOption } from '../../spelling.js';

export interface WindowOptions {
  /** In ms: how long a check may wait, or how long a value must be maintained. */
  readonly timeout?: number;
  /** Fails on whatever would only be noted, such as a sequence gap or a malformed datagram. */
  readonly strict?: boolean;
}

export interface ValueOptions extends WindowOptions {
  /** Ignores the held value: only transmissions after the call count. */
  readonly fresh?: boolean;
}

export interface EqualityOptions extends ValueOptions {
  /** How far a number may be from the expected one, either way. */
  readonly tolerance?: number;
}

export interface RangeOptions extends EqualityOptions {
  /** Leaves `min` itself out of the range. */
  readonly exclusiveMin?: boolean;
  /** Leaves `max` itself out of the range. */
  readonly exclusiveMax?: boolean;
}

export interface PulseOptions extends EqualityOptions {
  /** The least transmissions in a row of the pulsed value. Default 2. */
  readonly count?: number;
  /** The most. Default: no limit. */
  readonly maxCount?: number;
}

export interface PredicateOptions extends ValueOptions {
  /** What the predicate asks for, in words. Default: its source. */
  readonly description?: string;
}

export interface RateOptions extends WindowOptions {
  /** In Hz, either way. Default: 5% of the expected rate. */
  readonly tolerance?: number;
}

/** A time in ms, or options that hold one. */
export type For<O> = number | (O & { readonly timeout: number });

export type Options = RangeOptions & PulseOptions & PredicateOptions;

export function requireDuration(caller: string, ms: unknown): number {
  if (typeof ms === 'number' && ms >= 0 && ms < Infinity) return ms;
  throw new UsageError(`${caller} needs a time in ms from 0, not ${literal(ms)}`);
}

export function requireCount(caller: string, count: unknown): number {
  if (typeof count === 'number' && Number.isInteger(count) && count >= 1) return count;
  throw new UsageError(`${caller} needs a whole count from 1, not ${literal(count)}`);
}

/** `'optional'` lets a check look only at the held value; a number is the default. */
export type WindowRule = 'optional' | 'required' | number;

/** Validates what follows a check's own arguments: a time, or an object with `timeout`, `strict` and the `extra` keys. */
export function parseOptions(
  caller: string,
  [given, ...surplus]: readonly unknown[],
  window: WindowRule,
  extra: readonly (keyof Options)[] = [],
): Options & { readonly timeout: number } {
  const refuse = (problem: string): never => {
    throw new UsageError(`${caller}: ${problem}`);
  };
  // `check(1, 500, { tolerance: 1 })` must not run as if the options were not there.
  if (surplus.length > 0) refuse('it takes a time or options, not both; write { timeout, … }');
  const options: Options = isPlainObject(given) ? given : { timeout: given as number | undefined };
  const unknown = findUnknownOption(options, ['timeout', 'strict', ...extra]);
  if (unknown) refuse(unknown);
  const { timeout = window === 'optional' ? 0 : window, tolerance = 0 } = options;
  if (timeout === 'required' || (timeout === 0 && window !== 'optional'))
    refuse('it needs a time in ms above 0');
  if (options.fresh && timeout === 0) refuse('fresh needs a timeout, in which a transmission can come');
  if (!(Number.isFinite(tolerance) && tolerance >= 0))
    refuse(`tolerance must be a number from 0, not ${literal(tolerance)}`);
  return { ...options, timeout: requireDuration(caller, timeout) };
}
