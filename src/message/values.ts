/** How element values are compared, shown to people and written to JSON. */
import { inspect, isDeepStrictEqual } from 'node:util';
import { hidePasswords } from '../secrets.js';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

function sameNumber(actual: number, expected: number, tolerance: number): boolean {
  if (actual === expected || (Number.isNaN(actual) && Number.isNaN(expected))) return true;
  if (tolerance === 0 || !Number.isFinite(actual) || !Number.isFinite(expected)) return false;
  // In doubles 1.1 - 1 is more than 0.1. The slack is that rounding error, and never a share of the tolerance.
  const slack = Math.min(Number.EPSILON * Math.max(Math.abs(actual), Math.abs(expected)), tolerance * 1e-6);
  return Math.abs(actual - expected) <= tolerance + slack;
}

/** Deep equality in which NaN equals NaN, 0 equals -0, and numbers may differ by `tolerance`. */
export function sameValue(actual: unknown, expected: unknown, tolerance = 0): boolean {
  if (typeof actual === 'number' && typeof expected === 'number')
    return sameNumber(actual, expected, tolerance);
  if (typeof actual === 'bigint' && typeof expected === 'bigint') {
    return (actual > expected ? actual - expected : expected - actual) <= tolerance;
  }
  if (typeof actual !== 'object' || typeof expected !== 'object') return actual === expected;
  if (actual instanceof Uint8Array && expected instanceof Uint8Array)
    return Buffer.compare(actual, expected) === 0;
  if (Array.isArray(actual) && Array.isArray(expected)) {
    return (
      actual.length === expected.length &&
      [...actual.keys()].every((i) => sameValue(actual[i], expected[i], tolerance))
    );
  }
  if (isPlainObject(actual) && isPlainObject(expected)) {
    const keys = Object.keys(actual);
    return (
      keys.length === Object.keys(expected).length &&
      keys.every((key) => Object.hasOwn(expected, key) && sameValue(actual[key], expected[key], tolerance))
    );
  }
  return isDeepStrictEqual(actual, expected);
}

/** Wide integers become decimal strings, NaN and the infinities their names, and bytes hexadecimal. */
export function toJson(value: unknown, ancestors: readonly unknown[] = []): Json {
  if (value === undefined || value === null) return null;
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : String(value);
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (ancestors.includes(value)) return '[Circular]';
  const inner = (member: unknown): Json => toJson(member, [...ancestors, value]);
  if (Array.isArray(value)) return Array.from(value, inner);
  if (isPlainObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, v]) => [key, inner(v)]));
  return inspect(value, { breakLength: Infinity });
}

const LONGEST_SHOWN = 200;

/** A password that was cut off could no longer be told from the rest. */
function shorten(whole: string): string {
  const text = whole.length > LONGEST_SHOWN ? hidePasswords(whole) : whole;
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}…` : text;
}

/** A value as a test author would say it: labels bare, bytes in hexadecimal. */
export function show(value: unknown): string {
  if (value === undefined) return 'undefined';
  if (value === '') return '""';
  const json = toJson(value);
  return shorten(typeof json === 'string' ? json : JSON.stringify(json));
}

/** A value as source code has it, for errors in which its type matters. */
export function literal(value: unknown): string {
  return shorten(inspect(value, { breakLength: Infinity, compact: true }));
}
