import { UsageError } from '../../errors.js';
import type { InputOf, ValueOf } from '../../message/elements.js';
import type { Field } from '../../message/field.js';
import { show, toJson } from '../../message/values.js';
import { toMs } from '../../time/clock.js';
import type { Feed } from '../feed.js';
import type { Handle } from '../handle.js';
import { eventually, maintained, pulsed } from './conditions.js';
import { equalTo, inList, inRange, not, satisfying, type Matcher } from './matchers.js';
import {
  parseOptions,
  requireCount,
  type EqualityOptions,
  type For,
  type Options,
  type PredicateOptions,
  type PulseOptions,
  type RangeOptions,
} from './options.js';
import { performCheck, performWait, type Plan } from './perform.js';

/** A time in ms, or options. Without a time, only the held value counts. */
type Within<O> = number | O;
type Bound<D> = Extract<InputOf<D>, number | bigint>;

/** Each check logs a test point and resolves to whether it passed. A wait logs none. */
export interface ElementChecks<D> {
  /** Passes if the element is `value` now, or in any transmission within the time. */
  check(value: InputOf<D>, ms?: Within<EqualityOptions>): Promise<boolean>;
  /** Passes on any value but `value`. */
  checkNot(value: InputOf<D>, ms?: Within<EqualityOptions>): Promise<boolean>;
  /** Passes on a value from `min` to `max`, both included. */
  checkRange(min: Bound<D>, max: Bound<D>, ms?: Within<RangeOptions>): Promise<boolean>;
  /** Passes on a value outside `min` to `max`. */
  checkNotRange(min: Bound<D>, max: Bound<D>, ms?: Within<RangeOptions>): Promise<boolean>;
  /** Passes on any of `values`. */
  checkInList(values: readonly InputOf<D>[], ms?: Within<EqualityOptions>): Promise<boolean>;
  /** Passes on a value that is none of `values`. */
  checkNotInList(values: readonly InputOf<D>[], ms?: Within<EqualityOptions>): Promise<boolean>;
  /** Passes on a value for which `predicate` returns true. */
  checkThat(predicate: (value: ValueOf<D>) => boolean, ms?: Within<PredicateOptions>): Promise<boolean>;

  /** Passes if the element is `value` now and in every transmission for the time. */
  checkMaintain(value: InputOf<D>, ms: For<EqualityOptions>): Promise<boolean>;
  /** Passes if it is never `value`. */
  checkMaintainNot(value: InputOf<D>, ms: For<EqualityOptions>): Promise<boolean>;
  /** Passes if it stays from `min` to `max`. */
  checkMaintainRange(min: Bound<D>, max: Bound<D>, ms: For<RangeOptions>): Promise<boolean>;
  /** Passes if it stays outside `min` to `max`. */
  checkMaintainNotRange(min: Bound<D>, max: Bound<D>, ms: For<RangeOptions>): Promise<boolean>;
  /** Passes if it is always one of `values`. */
  checkMaintainInList(values: readonly InputOf<D>[], ms: For<EqualityOptions>): Promise<boolean>;
  /** Passes if it is never one of `values`. */
  checkMaintainNotInList(values: readonly InputOf<D>[], ms: For<EqualityOptions>): Promise<boolean>;
  /** Passes if `predicate` returns true for every value. */
  checkMaintainThat(predicate: (value: ValueOf<D>) => boolean, ms: For<PredicateOptions>): Promise<boolean>;

  /** Passes on `pulsed` in two or more transmissions in a row and then `idle`, within the time (default 1 s). */
  checkPulse(pulsed: InputOf<D>, idle: InputOf<D>, ms?: Within<PulseOptions>): Promise<boolean>;

  /** Resolves to the last value seen, which is `value` unless the time ran out; `undefined` if there was none. */
  waitForValue(value: InputOf<D>, ms: For<EqualityOptions>): Promise<ValueOf<D> | undefined>;
  /** Waits for any value but `value`, and resolves to the last one seen. */
  waitForNotValue(value: InputOf<D>, ms: For<EqualityOptions>): Promise<ValueOf<D> | undefined>;
  /** Waits for a value from `min` to `max`, and resolves to the last one seen. */
  waitForRange(min: Bound<D>, max: Bound<D>, ms: For<RangeOptions>): Promise<ValueOf<D> | undefined>;
  /** Waits for a value outside `min` to `max`, and resolves to the last one seen. */
  waitForNotRange(min: Bound<D>, max: Bound<D>, ms: For<RangeOptions>): Promise<ValueOf<D> | undefined>;
}

/** How a check's leading arguments become a matcher. */
interface Form {
  readonly arity: number;
  readonly options: readonly (keyof Options)[];
  readonly matcher: (field: Field, args: readonly unknown[], options: Options) => Matcher;
}

const EQUALITY = ['fresh', 'tolerance'] as const;
const VALUE: Form = { arity: 1, options: EQUALITY, matcher: (field, [value], o) => equalTo(field, value, o) };
const LIST: Form = { arity: 1, options: EQUALITY, matcher: (field, [values], o) => inList(field, values, o) };
const THAT: Form = {
  arity: 1,
  options: ['fresh', 'description'],
  matcher: (field, [test], o) => satisfying(field, test, o),
};
const RANGE: Form = {
  arity: 2,
  options: [...EQUALITY, 'exclusiveMin', 'exclusiveMax'],
  matcher: (field, [min, max], o) => inRange(field, min, max, o),
};

function negated(form: Form): Form {
  return { ...form, matcher: (...args) => not(form.matcher(...args)) };
}

type Mode = 'check' | 'maintain' | 'wait';

const METHODS: Readonly<Record<Exclude<keyof ElementChecks<unknown>, 'checkPulse'>, [Mode, Form]>> = {
  check: ['check', VALUE],
  checkNot: ['check', negated(VALUE)],
  checkRange: ['check', RANGE],
  checkNotRange: ['check', negated(RANGE)],
  checkInList: ['check', LIST],
  checkNotInList: ['check', negated(LIST)],
  checkThat: ['check', THAT],
  checkMaintain: ['maintain', VALUE],
  checkMaintainNot: ['maintain', negated(VALUE)],
  checkMaintainRange: ['maintain', RANGE],
  checkMaintainNotRange: ['maintain', negated(RANGE)],
  checkMaintainInList: ['maintain', LIST],
  checkMaintainNotInList: ['maintain', negated(LIST)],
  checkMaintainThat: ['maintain', THAT],
  waitForValue: ['wait', VALUE],
  waitForNotValue: ['wait', negated(VALUE)],
  waitForRange: ['wait', RANGE],
  waitForNotRange: ['wait', negated(RANGE)],
};

const describe: Plan['describe'] = ({ last }) => {
  if (!last) return { actual: null, observation: 'nothing' };
  const when =
    last.ordinal === 0
      ? '(held value)'
      : `at ${toMs(last.atNs).toFixed(1)} ms (transmission ${last.ordinal})`;
  return { actual: toJson(last.value), observation: `${show(last.value)} ${when}` };
};

function planOf(
  field: Field,
  feed: Feed,
  method: string,
  [mode, form]: [Mode, Form],
  args: readonly unknown[],
): Plan {
  const caller = `${field.name}.${method}`;
  const window = mode === 'maintain' ? 'required' : 'optional';
  const options = parseOptions(caller, args.slice(form.arity), window, form.options);
  const matcher = form.matcher(field, args, options);
  const time =
    options.timeout === 0 ? '' : ` ${mode === 'maintain' ? 'throughout' : 'within'} ${options.timeout} ms`;
  const condition = mode === 'maintain' ? maintained(matcher) : eventually(matcher);
  return {
    watch: { ...options, feed, field, condition },
    expected: matcher.expected,
    expectation: matcher.text + time,
    shape: matcher.shape,
    describe,
  };
}

function pulsePlanOf(field: Field, feed: Feed, args: readonly unknown[]): Plan {
  const caller = `${field.name}.checkPulse`;
  const options = parseOptions(caller, args.slice(2), 1000, [...EQUALITY, 'count', 'maxCount']);
  const [pulse, idle] = [equalTo(field, args[0], options), equalTo(field, args[1], options)];
  const most = options.maxCount === undefined ? Infinity : requireCount(caller, options.maxCount);
  const least = requireCount(caller, options.count ?? Math.min(2, most));
  if (most < least) throw new UsageError(`${caller}: maxCount ${most} is less than count ${least}`);
  if (pulse.test(field.round(args[1])))
    throw new UsageError(`${caller}: the pulsed and idle values must differ`);
  const times = most === Infinity ? `${least} or more` : most === least ? least : `${least} to ${most}`;
  const expected = `${pulse.text} ×${times}, then ${idle.text}`;
  const watch = { ...options, feed, field, condition: pulsed(pulse, idle, least, most) };
  return {
    watch,
    expected,
    expectation: `${expected}, within ${options.timeout} ms`,
    shape: { bands: [...pulse.shape.bands, ...idle.shape.bands] },
    describe,
  };
}

export function elementChecks(field: Field, feed: Feed, handle: Handle): object {
  const methods = Object.entries(METHODS).map(([method, kind]) => {
    const run = (...args: unknown[]): Promise<unknown> => {
      const plan = (): Plan[] => [planOf(field, feed, method, kind, args)];
      const invocation = { name: field.name, check: method, args };
      if (kind[0] === 'wait')
        return performWait(handle, invocation, plan, ([outcome]) => outcome?.last?.value);
      return performCheck(handle, invocation, plan);
    };
    return [method, run] as const;
  });
  return {
    ...Object.fromEntries(methods),
    checkPulse: (...args: unknown[]) =>
      performCheck(handle, { name: field.name, check: 'checkPulse', args }, () => [
        pulsePlanOf(field, feed, args),
      ]),
  };
}
