/** The one place that feeds a condition. The rules that make a verdict trustworthy live here; see docs/checks.md. */
import { messageOf } from '../../errors.js';
import { findAbsence } from '../../message/contents.js';
import type { Field } from '../../message/field.js';
import { toMs, toNs, type Cancel } from '../../time/clock.js';
import type { Anomaly, Feed, FeedListener } from '../feed.js';
import type { Handle } from '../handle.js';
import type { Condition, Verdict } from './conditions.js';
import { History } from './history.js';
import type { ValueOptions } from './options.js';
import { Trail } from './trail.js';

export interface Watch extends ValueOptions {
  readonly feed: Feed;
  /** The element whose values count. Without one, only arrivals do. */
  readonly field?: Field;
  readonly condition: Condition;
  readonly timeout: number;
}

/** `startNs` is the moment of the call. No frame has been delivered since. */
export interface Call {
  readonly startNs: number;
  readonly signal: AbortSignal;
  /** In a replay: until when the recorded run doubted whether a frame was in the window. */
  readonly doubtUntilNs: number;
  /** In a replay: until when the recorded check was given frames. */
  readonly heardUntilNs: number;
  /** In a replay: where the recording ends. */
  readonly knownUntilNs: number;
}

export interface Outcome {
  readonly passed: boolean;
  readonly startNs: number;
  readonly elapsedNs: number;
  readonly transmissions: number;
  /** The last value that counted. Its `ordinal` is 0 for the held value. */
  readonly last?: { readonly value: unknown; readonly atNs: number; readonly ordinal: number };
  readonly reason?: string;
  readonly notes: readonly string[];
  readonly history: History;
  readonly trail: Trail | undefined;
  /** It failed on something that was noticed after its verdict would have been due. */
  readonly failedInDoubt: boolean;
  /** What cut it short: a stop, or an error from a predicate or a codec. */
  readonly thrown?: { readonly error: unknown };
}

class Evaluation implements FeedListener {
  readonly #watch: Watch;
  readonly #handle: Handle;
  readonly #signals: readonly AbortSignal[];
  readonly #resolve: (outcome: Outcome) => void;
  readonly #call: Call;
  readonly #startNs: number;
  readonly #endNs: number;
  readonly #history = new History();
  readonly #trail: Trail | undefined;
  /** The first anomaly of each kind, and how many there were. */
  readonly #anomalies = new Map<string, { text: string; count: number }>();
  #transmissions = 0;
  #value: unknown;
  /** When `#value` arrived, or the start for a held value. NaN while nothing has counted. */
  #valueNs = NaN;
  /** When it really arrived. */
  #aliveNs: number | undefined;
  /** Set once the condition has passed, while the verdict waits to hear that nothing was lost before it. */
  #passedNs: number | undefined;
  #cancelFence: Cancel | undefined;
  #absence: string | undefined;
  #finished = false;

  constructor(watch: Watch, handle: Handle, call: Call, resolve: (outcome: Outcome) => void) {
    this.#watch = watch;
    this.#handle = handle;
    this.#signals = [call.signal, handle.ended];
    this.#resolve = resolve;
    this.#call = call;
    this.#trail = Trail.of(watch.feed, watch.field);
    this.#startNs = call.startNs;
    this.#endNs = this.#startNs + toNs(watch.timeout);
  }

  begin(): void {
    const { feed, field, timeout } = this.#watch;
    if (this.#signals.some((signal) => signal.aborted)) return this.#stop();
    const { knownUntilNs } = this.#call;
    if (this.#startNs > knownUntilNs)
      return this.#finish(false, this.#startNs, { reason: 'the recording ended before the check began' });
    if (field && feed.findHeldProblem(this.#startNs) === undefined) this.#takeHeld();
    if (this.#finished || this.#passedNs !== undefined) return;
    if (timeout === 0) return this.#conclude();
    if (this.#endNs <= knownUntilNs) return this.#listenUntil(this.#endNs, () => this.#conclude());
    const reason = `the recording ended ${toMs(knownUntilNs - this.#startNs).toFixed(1)} ms into the check`;
    this.#listenUntil(knownUntilNs, () => this.#finish(false, knownUntilNs, { reason }));
  }

  transmission(timeNs: number): void {
    this.#trail?.transmission();
    if (this.#passedNs !== undefined) return;
    const { field, condition } = this.#watch;
    if (timeNs < this.#startNs) {
      // It was on its way from the I/O thread at the call, so it is the value that was really held.
      if (field) this.#takeHeld();
    } else if (timeNs <= this.#endNs) {
      if (this.#failIfSilentUntil(timeNs)) return;
      this.#transmissions++;
      this.#observe(timeNs);
    } else if (this.#mayBeWithinWindow(timeNs) && condition.isBrokenBy) {
      this.#observeLate(timeNs);
    }
  }

  anomaly({ kind, timeNs, text }: Anomaly): void {
    if (timeNs < this.#startNs || !this.#mayBeWithinWindow(timeNs)) return;
    if (this.#passedNs !== undefined && kind !== 'lost') return;
    const { condition, field, strict } = this.#watch;
    // A datagram that cannot be read is still a transmission, where the point is that there be none.
    const breaksSilence =
      (kind === 'malformed' || kind === 'failed') && !field && condition.isBrokenBy !== undefined;
    if (strict || (condition.needsEveryTransmission && (kind === 'lost' || breaksSilence))) {
      return this.#finish(false, timeNs, { reason: text });
    }
    this.#note(kind, text);
  }

  /** A socket's stamp says only that the frame had arrived by then; the fence says when the doubt is over. */
  #mayBeWithinWindow(timeNs: number): boolean {
    return timeNs <= this.#endNs || timeNs <= this.#call.doubtUntilNs || !this.#watch.feed.input.exactTimes;
  }

  #listenUntil(timeNs: number, callback: () => void): void {
    const { feed } = this.#watch;
    this.#cancelFence?.();
    this.#cancelFence = feed.fence(Math.max(timeNs, this.#call.doubtUntilNs, this.#call.heardUntilNs), () => {
      if (!this.#finished) callback();
    });
    feed.listeners.add(this);
    for (const signal of this.#signals) signal.addEventListener('abort', this.#stop);
  }

  /** `fresh` ignores the value, but a silence still counts from it. */
  #takeHeld(): void {
    if (this.#watch.fresh) this.#aliveNs = this.#watch.feed.heldSinceNs;
    else this.#observe(this.#startNs);
  }

  #observe(timeNs: number): void {
    const { feed, field, condition } = this.#watch;
    const absence = field && findAbsence(field, feed.view);
    if (absence) {
      if (condition.needsEveryTransmission) this.#finish(false, timeNs, { reason: absence });
      this.#absence = absence;
      return;
    }
    let verdict: Verdict;
    try {
      this.#remember(field?.read(feed.view), timeNs);
      verdict = condition.observe(this.#value, timeNs);
    } catch (error) {
      return this.#finish(false, timeNs, { reason: messageOf(error), thrown: { error } });
    }
    if (verdict === undefined) return;
    if (!verdict || !condition.needsEveryTransmission) return this.#finish(verdict, timeNs);
    this.#passedNs = timeNs;
    this.#listenUntil(timeNs, () => this.#finish(true, timeNs));
  }

  /** A frame of doubtful timing can fail a check, and never pass one. */
  #observeLate(timeNs: number): void {
    const { feed, field, condition } = this.#watch;
    try {
      const absence = field && findAbsence(field, feed.view);
      if (absence) return this.#finish(false, timeNs, { reason: absence });
      const value = field?.read(feed.view);
      if (!condition.isBrokenBy?.(value)) return;
      this.#transmissions++;
      this.#remember(value, timeNs);
      const reason = `it was read ${toMs(timeNs - this.#endNs)} ms after the window, and may have arrived within it`;
      this.#finish(false, timeNs, { reason });
    } catch (error) {
      this.#finish(false, timeNs, { reason: messageOf(error), thrown: { error } });
    }
  }

  #remember(value: unknown, timeNs: number): void {
    this.#value = value;
    this.#valueNs = timeNs;
    this.#aliveNs = this.#watch.feed.heldSinceNs;
    if (this.#watch.field) this.#history.add(value);
  }

  /** A value is not being maintained by a message that has gone stale. A shorter silence is noted. */
  #failIfSilentUntil(timeNs: number): boolean {
    const { feed, condition, strict } = this.#watch;
    if (!condition.needsLife) return false;
    const silenceNs = timeNs - (this.#aliveNs ?? this.#startNs);
    if (!(silenceNs > feed.overdueAfterNs)) return false;
    const text = `no transmission for ${Math.round(toMs(silenceNs))} ms, up to ${toMs(timeNs - this.#startNs).toFixed(1)} ms`;
    const isStale = silenceNs > feed.staleAfterNs && this.#aliveNs !== undefined;
    if (isStale || strict)
      this.#finish(false, timeNs, { reason: isStale ? `${feed.name} went stale: ${text}` : text });
    else this.#note('silence', text);
    return this.#finished;
  }

  #note(kind: string, text: string): void {
    const seen = this.#anomalies.get(kind) ?? { text, count: 0 };
    this.#anomalies.set(kind, { text: seen.text, count: seen.count + 1 });
  }

  #conclude(): void {
    const reason = this.#findLackOfEvidence();
    if (reason !== undefined) this.#finish(false, this.#endNs, { reason });
    else if (!this.#failIfSilentUntil(this.#endNs)) {
      this.#finish(this.#watch.condition.conclude(this.#startNs, this.#endNs), this.#endNs);
    }
  }

  #findLackOfEvidence(): string | undefined {
    const { feed, field, condition, timeout } = this.#watch;
    if (!field) return undefined;
    const hasValue = !Number.isNaN(this.#valueNs);
    const mustTransmit = condition.needsLife === true && feed.layout.definition.rate !== undefined;
    if (hasValue && (this.#transmissions > 0 || !mustTransmit)) return undefined;
    if (!hasValue && this.#absence) return this.#absence;
    return feed.findHeldProblem(this.#endNs) ?? `there was no transmission of ${feed.name} in ${timeout} ms`;
  }

  readonly #stop = (): void => {
    const error: unknown = this.#signals.find((signal) => signal.aborted)?.reason;
    const nowNs = this.#handle.services.clock.nowNs();
    this.#finish(false, nowNs, {
      reason: `stopped before it finished: ${messageOf(error)}`,
      thrown: { error },
    });
  };

  #finish(passed: boolean, timeNs: number, details: Pick<Outcome, 'reason' | 'thrown'> = {}): void {
    if (this.#finished) return;
    this.#finished = true;
    if (!passed) this.#trail?.catchUp();
    this.#cancelFence?.();
    this.#watch.feed.listeners.delete(this);
    for (const signal of this.#signals) signal.removeEventListener('abort', this.#stop);
    const last = { value: this.#value, atNs: this.#valueNs - this.#startNs, ordinal: this.#transmissions };
    this.#handle.services.clock.wake();
    this.#resolve({
      passed,
      startNs: this.#startNs,
      elapsedNs: timeNs - this.#startNs,
      transmissions: this.#transmissions,
      last: Number.isNaN(this.#valueNs) ? undefined : last,
      notes: [...this.#anomalies.values()].map(({ text, count }) =>
        count > 1 ? `${text} (and ${count - 1} more)` : text,
      ),
      history: this.#history,
      trail: this.#trail,
      failedInDoubt: !passed && !details.thrown && timeNs > (this.#passedNs ?? this.#endNs),
      ...details,
    });
  }
}

/** Starts watching within this call. What cuts it short is in the outcome. */
export function evaluate(watch: Watch, handle: Handle, call: Call): Promise<Outcome> {
  return new Promise((resolve) => new Evaluation(watch, handle, call, resolve).begin());
}
