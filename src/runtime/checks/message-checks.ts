import { UsageError } from '../../errors.js';
import { findRateProblem } from '../../message/layout.js';
import { plural } from '../../spelling.js';
import { toMs } from '../../time/clock.js';
import { type Feed } from '../feed.js';
import type { Handle } from '../handle.js';
import { atLeast, atRate, silent } from './conditions.js';
import { parseOptions, requireCount, type For, type RateOptions, type WindowOptions } from './options.js';
import { performCheck, performWait, type Plan } from './perform.js';

/** Checks on arrivals. Only transmissions after the call count. */
export interface MessageChecks {
  /** Passes on a transmission within the time. */
  checkForTransmission(ms: For<WindowOptions>): Promise<boolean>;
  /** Passes once `count` transmissions have come within the time. */
  checkForTransmissions(count: number, ms: For<WindowOptions>): Promise<boolean>;
  /** Passes if nothing of this message comes for the time, not even a malformed datagram. */
  checkForNoTransmissions(ms: For<WindowOptions>): Promise<boolean>;
  /** Passes if the mean rate over the time is `hz`, within 5% unless a tolerance is given. */
  checkRate(hz: number, ms: For<RateOptions>): Promise<boolean>;
  /** Resolves to whether a transmission came within the time. Logs no test point. */
  waitForTransmission(ms: For<WindowOptions>): Promise<boolean>;
  /** Resolves to whether `count` transmissions came within the time. Logs no test point. */
  waitForTransmissions(count: number, ms: For<WindowOptions>): Promise<boolean>;
}

const describeCount: Plan['describe'] = ({ transmissions, elapsedNs }) => ({
  actual: transmissions,
  observation: `${plural(transmissions, 'transmission')} in ${toMs(elapsedNs).toFixed(1)} ms`,
});

function countPlan(feed: Feed, method: string, count: unknown, rest: readonly unknown[]): Plan {
  const caller = `${feed.name}.${method}`;
  const expected = requireCount(caller, count);
  const options = parseOptions(caller, rest, 'required');
  return {
    watch: { ...options, feed, condition: atLeast(expected) },
    expected,
    expectation: `${plural(expected, 'transmission')} within ${options.timeout} ms`,
    describe: describeCount,
  };
}

function silencePlan(feed: Feed, rest: readonly unknown[]): Plan {
  const options = parseOptions(`${feed.name}.checkForNoTransmissions`, rest, 'required');
  const expectation = `no transmission for ${options.timeout} ms`;
  return {
    watch: { ...options, feed, condition: silent() },
    expected: 0,
    expectation,
    describe: describeCount,
  };
}

function ratePlan(feed: Feed, hz: number, rest: readonly unknown[]): Plan {
  const caller = `${feed.name}.checkRate`;
  const problem = findRateProblem(hz);
  if (problem) throw new UsageError(`${caller}: ${problem}`);
  const options = parseOptions(caller, rest, 'required', ['tolerance']);
  const { tolerance = hz / 20, timeout } = options;
  if (timeout < 2000 / hz)
    throw new UsageError(`${caller}: ${timeout} ms is too short; it needs two periods, ${2000 / hz} ms`);
  const condition = atRate(hz, tolerance);
  return {
    watch: { ...options, feed, condition },
    expected: hz,
    expectation: `${hz} Hz ±${tolerance} over ${timeout} ms`,
    describe: (outcome) => {
      const { observation } = describeCount(outcome);
      if (condition.measuredHz === undefined) return { actual: null, observation };
      const actual = Math.round(condition.measuredHz * 1000) / 1000;
      const pause =
        condition.pauseNs === undefined ? '' : `, with a pause of ${toMs(condition.pauseNs).toFixed(1)} ms`;
      return { actual, observation: `${actual} Hz (${observation}${pause})` };
    },
  };
}

/** `parts` gives the feeds of the message `name`, or throws if the rig lacks one. */
export function messageChecks(name: string, parts: () => readonly Feed[], handle: Handle): MessageChecks {
  type Planner = (feed: Feed, method: string) => Plan;
  const check = (method: string, args: unknown[], plan: Planner): Promise<boolean> =>
    performCheck(handle, { name, check: method, args }, () => parts().map((feed) => plan(feed, method)));
  const wait = (method: string, args: unknown[], plan: Planner): Promise<boolean> =>
    performWait(
      handle,
      { name, check: method, args },
      () => parts().map((feed) => plan(feed, method)),
      (all) => all.every(({ passed }) => passed),
    );
  const counting =
    ([count, ...rest]: unknown[]): Planner =>
    (feed, method) =>
      countPlan(feed, method, count, rest);
  return {
    checkForTransmission: (...args) => check('checkForTransmission', args, counting([1, ...args])),
    checkForTransmissions: (...args) => check('checkForTransmissions', args, counting(args)),
    checkForNoTransmissions: (...args) =>
      check('checkForNoTransmissions', args, (feed) => silencePlan(feed, args)),
    checkRate: (...args) => check('checkRate', args, (feed) => ratePlan(feed, args[0], args.slice(1))),
    waitForTransmission: (...args) => wait('waitForTransmission', args, counting([1, ...args])),
    waitForTransmissions: (...args) => wait('waitForTransmissions', args, counting(args)),
  };
}
