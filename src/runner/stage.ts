import { AsyncLocalStorage } from 'node:async_hooks';
import { StoppedError, UsageError } from '../errors.js';
import type { Journal, LogEntry, Scope } from '../runtime/journal.js';
import type { CaseRecord } from './case-record.js';
import type { Frame } from './frame.js';
import type { Step } from './step.js';

interface Origin {
  readonly step: Step;
  readonly frame: Frame;
}

/**
 * Knows which step is running, and which step any piece of script code came from. Writers and readers outlive
 * steps, so this is how their checks find the right test case.
 */
export class Stage implements Journal {
  readonly #origin = new AsyncLocalStorage<Origin | undefined>();
  readonly #failRun: (error: unknown) => void;
  #current: Step | undefined;
  #interruption: { readonly step: Step; readonly stop: () => void } | undefined;
  /** Where log entries go, also between the steps of a case. */
  record: CaseRecord | undefined;

  constructor(failRun: (error: unknown) => void) {
    this.#failRun = failRun;
  }

  async perform(step: Step, body: () => unknown): Promise<boolean> {
    this.#current = step;
    try {
      return await step.run(() => this.#origin.run({ step, frame: step.frame }, body));
    } finally {
      this.#current = undefined;
    }
  }

  /** Runs `body` so that the checks it begins go to `frame`. */
  within<T>(frame: Frame, body: () => T): T {
    return this.#origin.run({ step: this.#current as Step, frame }, body);
  }

  /** Runs `work` with the present step's time limit paused. */
  untimed<T>(work: () => Promise<T>): Promise<T> {
    return this.#origin.run(undefined, () =>
      this.#current ? this.#current.limit.pausedDuring(work) : work(),
    );
  }

  get isUntimed(): boolean {
    return this.#current?.limit.isPaused === true;
  }

  /** Whether the caller is code of the step that is running. */
  get isInStep(): boolean {
    return this.#current !== undefined && this.#origin.getStore()?.step === this.#current;
  }

  track<T>(operation: (scope: Scope, frame: Frame) => Promise<T>): Promise<T> {
    // Code that the run has left behind goes no further.
    if (this.#isAbandoned()) return new Promise(() => undefined);
    const frame = this.frame();
    return frame.track((scope) => operation(scope, frame));
  }

  /** Where a check that begins now belongs. One that belongs to no running case fails the run. */
  frame(): Frame {
    this.admit();
    const origin = this.#origin.getStore();
    const current = this.#current;
    const isLate = origin?.step.record.isTestCase === true && origin.step.record !== current?.record;
    if (!current || isLate) {
      const whose = origin ? `"${origin.step.record.name}"` : 'its test case';
      const error = new UsageError(
        `A check or wait began after ${whose} had ended; await the code that begins it`,
      );
      this.#failRun(error);
      throw new StoppedError(error.message);
    }
    let frame = origin?.step === current ? origin.frame : current.frame;
    while (frame.isClosed && frame.parent) frame = frame.parent;
    return frame;
  }

  /** Whether a step is running, and has passed its time limit. */
  get isOverdue(): boolean {
    return this.#current?.limit.isOverdue === true;
  }

  /** Has the present step's next call run `stop`, and throw. */
  interruptWith(stop: () => void): void {
    const step = this.#current;
    this.#interruption = step && { step, stop };
  }

  interrupt(): void {
    if (!this.#interruption) return;
    const { step, stop } = this.#interruption;
    this.#interruption = undefined;
    if (step !== this.#current) return;
    stop();
    step.limit.end();
    if (step.wasStopped) throw new StoppedError('This code belongs to a test case that was stopped');
  }

  admit(): void {
    this.interrupt();
    if (this.#isAbandoned()) throw new StoppedError('This code belongs to a test case that was stopped');
  }

  log(entry: LogEntry): void {
    this.record?.log(entry);
  }

  /** For an error that nothing caught. One that was thrown, and not merely rejected, also stops its step. */
  blame(thrown: unknown, { stops }: { stops: boolean }): void {
    if (thrown instanceof StoppedError) return;
    const step = this.#current;
    const origin = this.#origin.getStore()?.step.record;
    if (!step || (origin?.isTestCase && origin !== step.record)) return this.#failRun(thrown);
    step.fail(thrown);
    if (stops) step.stop('an uncaught error ended it');
  }

  #isAbandoned(): boolean {
    const step = this.#origin.getStore()?.step;
    return step !== undefined && step.hasEnded && step.wasStopped;
  }
}
