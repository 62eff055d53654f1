import type { Json } from '../../message/values.js';
import { toMs } from '../../time/clock.js';
import type { Handle } from '../handle.js';
import { callerLocation } from '../location.js';
import { evaluate, type Outcome, type Watch } from './evaluator.js';

/** A watch, and the words for its test point. */
export interface Plan {
  readonly watch: Watch;
  readonly expected: Json;
  readonly expectation: string;
  readonly describe: (outcome: Outcome) => { actual: Json; observation: string };
}

/** Runs a check and logs its test point. `plan` validates the arguments, so its errors reject like any other. */
export function performCheck(handle: Handle, check: string, plan: () => Plan): Promise<boolean> {
  const location = callerLocation();
  return handle.track(async (scope) => {
    const { watch, expected, expectation, describe } = plan();
    const outcome = await evaluate(watch, handle, scope.signal);
    const { passed, reason, notes, thrown } = outcome;
    const { actual, observation } = describe(outcome);
    const history = passed ? [] : outcome.history.toJson();
    scope.record({
      name: watch.field?.name ?? watch.feed.name,
      check,
      expected,
      actual,
      passed,
      elapsedMs: toMs(outcome.elapsedNs),
      transmissions: outcome.transmissions,
      location,
      timeMs: toMs(outcome.startNs),
      expectation,
      observation,
      message: watch.feed.name,
      ...(reason !== undefined && { reason }),
      ...(notes.length > 0 && { notes }),
      ...(history.length > 0 && { history }),
    });
    if (thrown) throw thrown.error;
    return passed;
  });
}

/** Runs a wait, which logs no test point. */
export function performWait<T>(
  handle: Handle,
  plan: () => Plan,
  result: (outcome: Outcome) => T,
): Promise<T> {
  return handle.track(async ({ signal }) => {
    const outcome = await evaluate(plan().watch, handle, signal);
    if (outcome.thrown) throw outcome.thrown.error;
    return result(outcome);
  });
}
