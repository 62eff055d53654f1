import { once } from 'node:events';
import { StoppedError } from '../errors.js';
import { newAbortController } from '../runtime/handle.js';
import { settlesWithin, type Clock } from '../time/clock.js';
import { RealClock } from '../time/real-clock.js';
import { VirtualClock } from '../time/virtual-clock.js';
import { recordOf, type CaseRecord } from './case-record.js';
import { Frame } from './frame.js';
import type { RealTimers } from './real-timers.js';
import { TimeLimit } from './time-limit.js';

/** How long a body that was stopped has for its `finally` blocks, before the run goes on without it. */
const UNWIND_MS = 1000;

export interface StepOptions {
  /** As in "teardown took longer than…". */
  readonly label: string;
  readonly location: string;
  readonly timeoutMs: number;
  /** The run is ending early. */
  readonly halt: AbortSignal;
  readonly clock: Clock;
  readonly timers: RealTimers;
}

/** One run of one function of a script: a case's body, or a setup or teardown. */
export class Step {
  readonly record: CaseRecord;
  readonly frame: Frame;
  readonly limit: TimeLimit;
  hasEnded = false;
  readonly #stopping = newAbortController();
  readonly #halt: AbortSignal;
  readonly #timers: RealTimers;
  #threw = false;

  constructor(record: CaseRecord, { label, location, timeoutMs, halt, clock, timers }: StepOptions) {
    this.record = record;
    this.frame = new Frame(this.#stopping.signal, (point) => record.point(point));
    this.#halt = halt;
    this.#timers = timers;
    this.limit = new TimeLimit(timeoutMs, () => {
      if (this.wasStopped || this.hasEnded) return;
      const message = `${label} took longer than its time limit of ${timeoutMs} ms`;
      const hindrance = clock instanceof VirtualClock ? clock.findHindrance() : undefined;
      const hint =
        hindrance === undefined
          ? 'the timeout option raises it'
          : `virtual time stood still, because ${hindrance}`;
      record.error({ name: 'TimeLimit', message: `${message}; ${hint}`, stack: [location] });
      this.stop(message);
    });
  }

  get wasStopped(): boolean {
    return this.#stopping.signal.aborted;
  }

  /** Cuts its checks and waits short. */
  stop(reason: string): void {
    this.#stopping.abort(new StoppedError(reason));
  }

  /** Records an error, unless it is only the echo of a stop. */
  fail(thrown: unknown): void {
    if (thrown instanceof StoppedError && this.wasStopped) return;
    this.record.error(recordOf(thrown));
  }

  /** Runs the body and whatever it left pending. True if it ran to its end. */
  async run(body: () => unknown): Promise<boolean> {
    const onHalt = (): void => {
      this.record.wasHalted = true;
      this.#stopping.abort(this.#halt.reason);
    };
    this.#halt.addEventListener('abort', onHalt);
    const stopped = once(this.#stopping.signal, 'abort');
    const finished = this.#finish(body);
    await Promise.race([finished, stopped]);
    await this.#timers.endStep();
    await Promise.race([this.frame.settled(), stopped]);
    this.limit.end();
    if (this.wasStopped) await settlesWithin(new RealClock(), UNWIND_MS, finished);
    this.#halt.removeEventListener('abort', onHalt);
    this.hasEnded = true;
    return !this.#threw && !this.wasStopped;
  }

  async #finish(body: () => unknown): Promise<void> {
    try {
      await body();
    } catch (thrown) {
      this.#threw = true;
      if (!this.hasEnded) this.fail(thrown);
    }
    await this.frame.settled();
  }
}
