import { show, type Json } from '../../message/values.js';
import { toMs } from '../../time/clock.js';
import type { Cue } from '../../time/timeline.js';
import type { Handle } from '../handle.js';
import { groupOf, type Plot, type TestPoint } from '../journal.js';
import { callerLocation } from '../location.js';
import { evaluate, type Outcome, type Watch } from './evaluator.js';

/** Of the coarsest recording format, Chapter 10. */
const STAMP_RESOLUTION_NS = 100;

/** A watch, and the words for its test point. */
export interface Plan {
  readonly watch: Watch;
  readonly expected: Json;
  readonly expectation: string;
  readonly shape?: Pick<Plot, 'bands' | 'isNegated'>;
  readonly describe: (outcome: Outcome) => { actual: Json; observation: string };
}

function pointOf(
  call: Pick<TestPoint, 'name' | 'check' | 'location'>,
  plan: Plan,
  outcome: Outcome,
  handle: Handle,
): TestPoint {
  const { passed, reason, notes } = outcome;
  const { actual, observation } = plan.describe(outcome);
  const history = passed ? [] : outcome.history.toJson();
  const plot = passed ? undefined : outcome.trail?.plot(plan.shape ?? { bands: [] }, handle);
  return {
    name: call.name,
    check: call.check,
    expected: plan.expected,
    actual,
    passed,
    elapsedMs: toMs(outcome.elapsedNs),
    transmissions: outcome.transmissions,
    location: call.location,
    timeMs: toMs(outcome.startNs),
    expectation: plan.expectation,
    observation,
    message: plan.watch.feed.name,
    ...(reason !== undefined && { reason }),
    ...(notes.length > 0 && { notes }),
    ...(history.length > 0 && { history }),
    ...(plot && { plot }),
  };
}

/** A check on a message that is spread over several passes only if it passes on each. */
function combine(parts: readonly TestPoint[]): TestPoint {
  const [first] = parts as [TestPoint];
  if (parts.length === 1) return first;
  const { name, check, location, timeMs, expected, expectation } = first;
  const { actual, passed, points } = groupOf(
    'AND',
    parts.map((part) => ({ ...part, name: part.message ?? name })),
  );
  return {
    ...{ name, check, expected, actual, passed, location, timeMs, points },
    elapsedMs: Math.max(...parts.map(({ elapsedMs }) => elapsedMs)),
    transmissions: parts.reduce((sum, { transmissions }) => sum + transmissions, 0),
    expectation: `${expectation}, of each part`,
    observation: actual,
    message: parts.map(({ message }) => message).join(' + '),
  };
}

/** A method of a reader, as a script called it. */
export interface Invocation {
  readonly name: string;
  readonly check: string;
  readonly args: readonly unknown[];
}

/** Comes first in a call, so that a quick answer to a `send` just before is not taken for a held value. */
function cueOf({ services: { timeline } }: Handle, { name, check, args }: Invocation): Cue {
  return timeline.cue(() => `${name}.${check} ${show(args)}`);
}

async function evaluateAll(
  plans: readonly Plan[],
  handle: Handle,
  cue: Cue,
  signal: AbortSignal,
): Promise<Outcome[]> {
  const { startNs, note: doubtNs = 0, endedNs = 0 } = cue;
  const call = {
    startNs,
    signal,
    doubtUntilNs: startNs + doubtNs,
    heardUntilNs: endedNs,
    knownUntilNs: handle.services.timeline.endNs,
  };
  const outcomes = await Promise.all(plans.map(({ watch }) => evaluate(watch, handle, call)));
  // A replay has exact times, and must be told how long the doubt lasted that failed a check.
  const doubts = outcomes
    .filter(({ failedInDoubt }) => failedInDoubt)
    .map(({ elapsedNs }) => elapsedNs + STAMP_RESOLUTION_NS);
  cue.end(doubts.length > 0 ? Math.max(...doubts) : undefined);
  return outcomes;
}

function rethrow(outcomes: readonly Outcome[]): void {
  for (const { thrown } of outcomes) if (thrown) throw thrown.error;
}

/** Runs a check and logs its test point. `plan` validates the arguments, so its errors reject like any other. */
export function performCheck(handle: Handle, invocation: Invocation, plan: () => Plan[]): Promise<boolean> {
  const cue = cueOf(handle, invocation);
  const location = callerLocation();
  return handle.track(async (scope) => {
    const plans = plan();
    const outcomes = await evaluateAll(plans, handle, cue, scope.signal);
    const point = combine(
      plans.map((each, i) => pointOf({ ...invocation, location }, each, outcomes[i] as Outcome, handle)),
    );
    scope.record(point);
    rethrow(outcomes);
    return point.passed;
  });
}

/** Runs a wait, which logs no test point. */
export function performWait<T>(
  handle: Handle,
  invocation: Invocation,
  plan: () => Plan[],
  result: (outcomes: Outcome[]) => T,
): Promise<T> {
  const cue = cueOf(handle, invocation);
  return handle.track(async ({ signal }) => {
    const outcomes = await evaluateAll(plan(), handle, cue, signal);
    rethrow(outcomes);
    return result(outcomes);
  });
}
