import { AsyncLocalStorage } from 'node:async_hooks';
import { OteError, StoppedError, UsageError } from '../errors.js';
import type { Journal, LogEntry, Scope, TestPoint } from '../runtime/journal.js';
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
  isWary = false;
  /** Within a script: the points that its setup's subscribers have logged since the last step. */
  #between: TestPoint[] | undefined;

  constructor(failRun: (error: unknown) => void) {
    this.#failRun = failRun;
  }

  async perform(step: Step, body: () => unknown): Promise<boolean> {
    this.#current = step;
    for (const point of (this.#between ??= []).splice(0)) step.frame.record(point);
    try {
      return await step.run(() => this.#origin.run({ step, frame: step.frame }, body));
    } finally {
      this.#current = undefined;
      this.isWary ||= step.wasStopped;
    }
  }

  /** No step is left to take what came after the last. */
  endScript(): void {
    for (const { name, passed, expectation, observation, location } of this.#between ?? []) {
      const message = `${name} failed after its script's last case: expected ${expectation}, saw ${observation} (${location})`;
      if (!passed) this.#failRun(new OteError(message));
    }
    this.#between = undefined;
  }

  /** For a check that takes no time. What a setup left watching goes on between steps, and counts toward the next. */
  settle(point: TestPoint): void {
    this.admit();
    const isOfHook = this.#origin.getStore()?.step.record.isTestCase === false;
    if (!this.#current && isOfHook && this.#between) this.#between.push(point);
    else this.frame().record(point);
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

  /** Whether the caller is code of any step. */
  get isInScript(): boolean {
    return this.#origin.getStore() !== undefined;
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
    this.isWary = true;
  }

  interrupt(): void {
    if (!this.#interruption) return;
    const { step, stop } = this.#interruption;
    this.#interruption = undefined;
    if (step !== this.#current) return;
    stop();
    step.limit.enforce();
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
