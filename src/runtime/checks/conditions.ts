/** What a series of transmissions must be like. A condition knows nothing of clocks, sockets or lost data. */
import type { Matcher } from './matchers.js';

/** `undefined` while it is still open. */
export type Verdict = boolean | undefined;

export interface Condition {
  /** Whether a transmission that nobody saw could have turned a pass into a failure. */
  readonly needsEveryTransmission: boolean;
  /** Whether the message must keep coming for as long as the check lasts. */
  readonly needsLife?: boolean;
  /** Takes the held value, if it counts, and then each transmission in the window. */
  observe(value: unknown, timeNs: number): Verdict;
  /** Whether this value alone would fail it. Asked of one that may or may not have come within the window. */
  isBrokenBy?(value: unknown): boolean;
  /** The verdict when the window ends with none. */
  conclude(startNs: number, endNs: number): boolean;
}

export function eventually({ test }: Matcher): Condition {
  return {
    needsEveryTransmission: false,
    observe: (value) => test(value) || undefined,
    conclude: () => false,
  };
}

export function maintained({ test }: Matcher): Condition {
  return {
    needsEveryTransmission: true,
    needsLife: true,
    observe: (value) => (test(value) ? undefined : false),
    isBrokenBy: (value) => !test(value),
    conclude: () => true,
  };
}

/** From `least` to `most` pulsed values in a row, and then the idle one. Any other value restarts the count. */
export function pulsed(pulse: Matcher, idle: Matcher, least: number, most: number): Condition {
  let run = 0;
  // A pulse that was already under way may be of any length.
  let isLengthKnown = most === Infinity;
  return {
    needsEveryTransmission: true,
    observe: (value) => {
      if (pulse.test(value)) return ++run > most ? false : undefined;
      if (idle.test(value) && run >= least && isLengthKnown) return true;
      isLengthKnown = true;
      return void (run = 0);
    },
    conclude: () => false,
  };
}

export function atLeast(count: number): Condition {
  let seen = 0;
  return {
    needsEveryTransmission: false,
    observe: () => ++seen >= count || undefined,
    conclude: () => false,
  };
}

export function silent(): Condition {
  return { needsEveryTransmission: true, observe: () => false, isBrokenBy: () => true, conclude: () => true };
}

export interface RateCondition extends Condition {
  measuredHz?: number;
  /** Set if the message paused for so long that its mean rate means nothing. */
  pauseNs?: number;
}

export function atRate(expectedHz: number, toleranceHz: number): RateCondition {
  const periodNs = 1e9 / expectedHz;
  let [count, firstNs, lastNs, longestNs] = [0, NaN, NaN, 0];
  return {
    needsEveryTransmission: true,
    observe: (_value, timeNs) => {
      if (count++ === 0) firstNs = timeNs;
      else longestNs = Math.max(longestNs, timeNs - lastNs);
      return void (lastNs = timeNs);
    },
    conclude(startNs, endNs) {
      if (count < 2) return false;
      // Silence at either end counts against the rate, or a message that stopped half-way would pass.
      const spanNs = Math.max(lastNs, endNs - periodNs) - Math.min(firstNs, startNs + periodNs);
      this.measuredHz = ((count - 1) * 1e9) / spanNs;
      // A burst and then silence can have just the right mean.
      const pauseNs = Math.max(longestNs, firstNs - startNs, endNs - lastNs);
      if (pauseNs > Math.max(3 * periodNs, (endNs - startNs) / 4)) this.pauseNs = pauseNs;
      return (
        this.pauseNs === undefined &&
        Math.abs(this.measuredHz - expectedHz) <= toleranceHz + expectedHz * 1e-9
      );
    },
  };
}
