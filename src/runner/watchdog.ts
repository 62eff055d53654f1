/** Makes time limits and signals work on a script that keeps its thread. docs/checks.md has the order of events. */
import { url as debuggerUrl } from 'node:inspector';
import { Worker } from 'node:worker_threads';
import { canSeeSignals, findWaitingSignal, STOP_SIGNALS, type StopSignal } from './waiting-signal.js';

const BEAT_MS = 200;
const LOOK_MS = 500;
/** For the script to call the runtime, or to finish what it is computing. */
const LOOKS_OF_GRACE = 6;
const HOOK = 'ote-runtime watchdog';

export type Cause = StopSignal | 'time limit';

/** These are called in the middle of whatever the script's thread is doing. */
export interface Stall {
  isOverdue(): boolean;
  /** Must only leave a mark, for the script's next call to find. */
  interrupt(cause: Cause): void;
  /** It made no call. This must end the process. */
  abandon(cause: Cause): void;
}

export class Watchdog {
  readonly #beats = new Int32Array(new SharedArrayBuffer(4));
  readonly #timer = setInterval(() => this.#beat(), BEAT_MS).unref();
  readonly #stall: Stall;
  readonly #worker: Worker;
  readonly #restorers: (() => void)[] = [];
  #looks = 0;
  #lookedMs = 0;

  constructor(stall: Stall) {
    this.#stall = stall;
    Reflect.set(globalThis, Symbol.for(HOOK), () => this.#look());
    const workerData = {
      beats: this.#beats,
      everyMs: LOOK_MS,
      expression: `globalThis[Symbol.for('${HOOK}')]?.()`,
    };
    this.#worker = new Worker(new URL('./watchdog-thread.js', import.meta.url), {
      workerData,
      execArgv: [],
      name: 'ote-watchdog',
    });
    // Without it, as in a Node.js built with no inspector, everything else still works.
    this.#worker.on('error', () => undefined).unref();
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#beat();
    Reflect.deleteProperty(globalThis, Symbol.for(HOOK));
    await this.#worker.terminate();
  }

  #beat(): void {
    Atomics.add(this.#beats, 0, 1);
    this.#looks = 0;
    for (const restore of this.#restorers.splice(0)) restore();
  }

  #look(): void {
    // Looks that piled up during a blocking system call come all at once. A debugger's breakpoint is no spin.
    if (performance.now() - this.#lookedMs < LOOK_MS / 2 || debuggerUrl() !== undefined) return;
    this.#lookedMs = performance.now();
    if (!canSeeSignals()) this.#letSignalsKill();
    const cause = (canSeeSignals() && findWaitingSignal()) || (this.#stall.isOverdue() && 'time limit');
    if (!cause) return;
    if (this.#looks++ < LOOKS_OF_GRACE) this.#stall.interrupt(cause);
    else this.#stall.abandon(cause);
  }

  #letSignalsKill(): void {
    for (const signal of STOP_SIGNALS) {
      const listeners = process.listeners(signal);
      process.removeAllListeners(signal);
      if (listeners.length > 0)
        this.#restorers.push(() => listeners.forEach((listener) => process.on(signal, listener)));
    }
  }
}
