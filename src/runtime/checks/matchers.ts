/** What a single value must be like. Expected values are validated and rounded here, once. */
import { UsageError, ValueError } from '../../errors.js';
import type { Field } from '../../message/field.js';
import { literal, sameValue, show, toJson, type Json } from '../../message/values.js';
import type { Plot } from '../journal.js';
import type { Options } from './options.js';

export interface Matcher {
  readonly test: (value: unknown) => boolean;
  /** For the test point: the value itself where there is just one, else `text`. */
  readonly expected: Json;
  readonly text: string;
  readonly shape: Pick<Plot, 'bands' | 'isNegated'>;
}

function worded(text: string, test: Matcher['test'], shape: Matcher['shape'] = { bands: [] }): Matcher {
  return { test, text, expected: text, shape };
}

function withTolerance(text: string, { tolerance }: Options): string {
  return tolerance ? `${text} ±${tolerance}` : text;
}

export function equalTo(field: Field, value: unknown, options: Options): Matcher {
  const { tolerance = 0 } = options;
  const rounded = field.round(value);
  const isNumber = typeof value === 'number';
  // A float32's 0.1 is the 0.1 that the script wrote. A value that moved to the next step is another value.
  const hasMoved = !isNumber || !sameValue(rounded, value, Math.abs(value) * 2 ** -23);
  // A tolerance is around the script's own number, or rounding would widen it.
  const centre = isNumber && hasMoved && tolerance > 0 ? value : rounded;
  const shown = hasMoved ? centre : value;
  return {
    test: (actual) => sameValue(actual, centre, tolerance),
    expected: toJson(shown),
    text: withTolerance(show(shown), options),
    shape: {
      bands: [
        isNumber
          ? [toJson(Number(centre) - tolerance), toJson(Number(centre) + tolerance)]
          : [toJson(centre), toJson(centre)],
      ],
    },
  };
}

export function inList(field: Field, values: unknown, options: Options): Matcher {
  if (!Array.isArray(values) || values.length === 0) {
    throw new UsageError(
      `${field.name}: the list must be an array of one or more values, not ${literal(values)}`,
    );
  }
  const members = values.map((value) => equalTo(field, value, options));
  const list = members.map(({ expected }) => show(expected)).join(', ');
  return worded(
    withTolerance(`in {${list}}`, options),
    (actual) => members.some(({ test }) => test(actual)),
    { bands: members.flatMap(({ shape }) => shape.bands) },
  );
}

/** For types with even steps: if a range holds any of their values, it holds this one. */
function nearestToMiddle({ element: { type }, round }: Field, low: number, high: number): unknown {
  const middle = (low + high) / 2;
  return type === 'fixed'
    ? round(middle)
    : ['uint', 'int', 'bcd'].includes(type)
      ? Math.round(middle)
      : undefined;
}

export function inRange(field: Field, min: unknown, max: unknown, options: Options): Matcher {
  const { span, snap } = field.scalar?.codec ?? {};
  if (!span && !field.element.codec) {
    throw new UsageError(
      `${field.name} is of type ${field.element.type}, which has no order; use a list or a predicate`,
    );
  }
  const { exclusiveMin = false, exclusiveMax = false, tolerance = 0 } = options;
  const text = withTolerance(
    `in ${exclusiveMin ? '(' : '['}${show(min)}, ${show(max)}${exclusiveMax ? ')' : ']'}`,
    options,
  );
  const boundOf = (bound: unknown, widening: number): number | bigint => {
    if (typeof bound === 'bigint') return bound + BigInt(Math.trunc(widening));
    if (typeof bound !== 'number' || Number.isNaN(bound)) {
      throw new ValueError(`${field.name}: a range's bound must be a number, not ${literal(bound)}`);
    }
    return snap && Number.isFinite(bound) ? snap(bound + widening) : bound + widening;
  };
  const [low, high] = [boundOf(min, -tolerance), boundOf(max, tolerance)];
  const isAboveLow = (value: number | bigint): boolean => (exclusiveMin ? value > low : value >= low);
  const isBelowHigh = (value: number | bigint): boolean => (exclusiveMax ? value < high : value <= high);
  // A check of a range that no value can be in could never pass, and its opposite could never fail.
  if (!isAboveLow(high) || !isBelowHigh(low)) throw new ValueError(`${field.name}: no value is ${text}`);
  if (span && !(isAboveLow(span[1]) && isBelowHigh(span[0]))) {
    throw new ValueError(`${field.name} cannot hold any value ${text}: it takes ${span[0]} to ${span[1]}`);
  }
  const test = (actual: unknown): boolean => isAboveLow(actual as number) && isBelowHigh(actual as number);
  const middle =
    span &&
    nearestToMiddle(field, Math.max(Number(low), Number(span[0])), Math.min(Number(high), Number(span[1])));
  if (middle !== undefined && !test(middle)) {
    throw new ValueError(
      `${field.name} cannot hold any value ${text}: the nearest that it holds is ${show(middle)}`,
    );
  }
  return worded(text, test, { bands: [[toJson(low), toJson(high)]] });
}

export function satisfying(field: Field, predicate: unknown, { description }: Options): Matcher {
  if (typeof predicate !== 'function') {
    throw new UsageError(`${field.name}: the predicate must be a function, not ${literal(predicate)}`);
  }
  return worded(description ?? show(String(predicate).replace(/\s+/g, ' ')), (actual) => {
    const answer: unknown = (predicate as (value: unknown) => unknown)(actual);
    // A promise, from an async predicate, would always count as true.
    if (typeof answer === 'boolean') return answer;
    const given = answer instanceof Promise ? 'a promise, so it must not be async' : literal(answer);
    throw new UsageError(`${field.name}: the predicate must return true or false, not ${given}`);
  });
}

export function not({ test, text, shape }: Matcher): Matcher {
  return worded(`not ${text}`, (actual) => !test(actual), { ...shape, isNegated: true });
}
