import { UsageError } from '../errors.js';
import { isPlainObject, literal, sameValue, show, toJson } from '../message/values.js';
import { cuedWait } from '../runtime/cued-wait.js';
import type { Services } from '../runtime/handle.js';
import { groupOf, type TestPoint } from '../runtime/journal.js';
import { callerLocation } from '../runtime/location.js';
import type { FaultSource, MessageSource } from '../runtime/requestor.js';
import { findUnknownOption } from '../spelling.js';
import { toMs, untilAborted, type Clock } from '../time/clock.js';
import { Frame } from './frame.js';
import { ask, type PromptKind } from './prompter.js';
import type { Stage } from './stage.js';

/** The `t` of a test case, a setup or a teardown. */
export interface TestContext extends MessageSource, FaultSource {
  wait(ms: number): Promise<void>;
  /** Milliseconds since the environment started. */
  now(): number;
  /** Logs a test point that passes if the two values are deeply equal, and returns whether it passed. */
  verify<T>(name: string, expected: T, actual: T, options?: { readonly tolerance?: number }): boolean;
  /** Gathers the checks that `checks` begins into one test point, which passes if all of them pass. */
  checkAll(name: string, checks: () => unknown): Promise<boolean>;
  /** Gathers the checks that `checks` begins into one test point, which passes if any of them passes. */
  checkAny(name: string, checks: () => unknown): Promise<boolean>;
  /** Adds a line to the case's log. */
  log(...parts: unknown[]): void;
  /** Waits for the operator to press Enter. Like every prompt, it throws at once without a terminal. */
  promptPause(text: string): Promise<void>;
  /** Logs the operator's pass or fail as a test point. */
  promptPassFail(question: string): Promise<boolean>;
  /** Resolves to the line that the operator types. */
  promptText(question: string): Promise<string>;
}

type Finding = Pick<TestPoint, 'expected' | 'actual' | 'passed' | 'reason' | 'points'> &
  Partial<Pick<TestPoint, 'expectation' | 'observation'>>;

/** Notes where and when a check begins, and returns what makes its test point. */
function beginPoint(clock: Clock, check: string, name: string): (finding: Finding) => TestPoint {
  if (typeof name !== 'string' || name === '')
    throw new UsageError(`${check} needs a name first, not ${literal(name)}`);
  const [location, startNs] = [callerLocation(), clock.nowNs()];
  return ({
    expected,
    actual,
    passed,
    expectation = show(expected),
    observation = show(actual),
    ...rest
  }) => {
    const [elapsedMs, timeMs] = [toMs(clock.nowNs() - startNs), toMs(startNs)];
    return {
      name,
      check,
      expected,
      actual,
      passed,
      elapsedMs,
      transmissions: 0,
      location,
      timeMs,
      expectation,
      observation,
      ...rest,
    };
  };
}

function verification(name: string, args: readonly unknown[]): Finding {
  const [expected, actual, options = {}] = args;
  const refuse = (problem: string): never => {
    throw new UsageError(`verify "${name}": ${problem}`);
  };
  if (args.length < 2) refuse('it takes a name, the expected value and the actual value');
  // Two promises are deeply equal whatever they hold.
  if (expected instanceof Promise || actual instanceof Promise)
    refuse('a value is a promise; await it first');
  const unknown = isPlainObject(options)
    ? findUnknownOption(options, ['tolerance'])
    : 'its options must be an object';
  if (unknown) refuse(unknown);
  const { tolerance = 0 } = options as { tolerance?: number };
  if (!(Number.isFinite(tolerance) && tolerance >= 0))
    refuse(`tolerance must be a number from 0, not ${literal(tolerance)}`);
  const passed = sameValue(actual, expected, tolerance);
  const describe = !passed && show(expected) === show(actual) ? literal : show;
  const expectation = describe(expected) + (tolerance > 0 ? ` ±${tolerance}` : '');
  return {
    expected: toJson(expected),
    actual: toJson(actual),
    passed,
    expectation,
    observation: describe(actual),
  };
}

/** `answers` are the booleans that the group's function returned. They can fail it, and never pass it. */
function groupFinding(
  mode: 'AND' | 'OR',
  points: readonly TestPoint[],
  answers: readonly boolean[] | undefined,
): Finding {
  const { actual, passed } = groupOf(mode, points);
  const isDenied = answers?.includes(false) && (mode === 'AND' || !answers.includes(true));
  const reason =
    (!answers && 'it did not run to its end') ||
    (points.length === 0 && 'the group holds no check') ||
    (passed && isDenied && 'its function returned false');
  return {
    expected: mode === 'AND' ? 'all to pass' : 'any to pass',
    actual,
    passed: passed && !reason,
    ...(reason && { reason }),
    points,
  };
}

export function createContext(
  messages: MessageSource,
  stage: Stage,
  services: Services,
): Omit<TestContext, 'inject'> {
  const { clock } = services;
  const log = (kind: 'log' | 'prompt', text: string): void =>
    stage.log({ timeMs: toMs(clock.nowNs()), kind, text });

  const group = (
    check: string,
    mode: 'AND' | 'OR',
    name: string,
    checks: () => unknown,
  ): Promise<boolean> => {
    const pointOf = beginPoint(clock, check, name);
    if (typeof checks !== 'function')
      throw new UsageError(`${check} "${name}" needs a function that begins its checks`);
    let thrown: { error: unknown } | undefined;
    const recorded = stage.track(async (scope, parent) => {
      const { signal } = scope;
      const members: TestPoint[] = [];
      const frame = new Frame(signal, (point) => members.push(point), parent);
      let answers: boolean[] | undefined;
      const ran = (async (): Promise<void> => {
        const results = await Promise.all([await stage.within(frame, checks)].flat());
        answers = results.filter((result) => typeof result === 'boolean');
      })().catch((error: unknown) => void (thrown = { error }));
      // A stopped function may never end, and its points belong to this case.
      await untilAborted(signal, ran);
      await frame.settled();
      frame.isClosed = true;
      const point = pointOf(groupFinding(mode, members, signal.aborted ? undefined : answers));
      scope.record(point);
      return { ran, signal, point };
    });
    return recorded.then(async ({ ran, signal, point }) => {
      await ran;
      if (thrown) throw thrown.error;
      signal.throwIfAborted();
      return point.passed;
    });
  };

  const prompt = async (kind: PromptKind, text: string, signal: AbortSignal): Promise<string> => {
    const answer = await stage.untimed(() => ask({ kind, text }, signal));
    log('prompt', `${text} → ${answer}`);
    return answer;
  };

  return {
    getMessageWriter: (definition, options) => messages.getMessageWriter(definition, options),
    getMessageReader: (definition, options) => messages.getMessageReader(definition, options),
    now: () => (stage.interrupt(), toMs(clock.nowNs())),
    wait: (ms) => stage.track(({ signal }) => cuedWait(services, ms, signal)),
    log: (...parts) =>
      log('log', parts.map((part) => (typeof part === 'string' ? part : literal(part))).join(' ')),
    verify: (name, ...args) => {
      const point = beginPoint(clock, 'verify', name)(verification(name, args));
      stage.settle(point);
      return point.passed;
    },
    checkAll: (name, checks) => group('checkAll', 'AND', name, checks),
    checkAny: (name, checks) => group('checkAny', 'OR', name, checks),
    promptPause: (text) => stage.track(async ({ signal }) => void (await prompt('pause', text, signal))),
    promptText: (question) => stage.track(({ signal }) => prompt('text', question, signal)),
    promptPassFail: (question) => {
      const pointOf = beginPoint(clock, 'promptPassFail', question);
      return stage.track(async (scope) => {
        const answer = await prompt('pass-fail', question, scope.signal);
        const passed = /^\s*[py]/i.test(answer);
        scope.record(pointOf({ expected: 'pass', actual: passed ? 'pass' : 'fail', passed }));
        return passed;
      });
    },
  };
}
