import { createHook } from 'node:async_hooks';
import { setTimeout as pause } from 'node:timers/promises';

/** Node.js has no public way to ask a timer whether it has fired, or will repeat. */
interface Timer extends NodeJS.Timeout {
  readonly _destroyed?: boolean;
  readonly _repeat?: number | null;
}

/** An interval never ends, so it is not waited for. */
function isAnyPending(timers: Set<Timer>): boolean {
  for (const timer of timers) if (timer._destroyed || timer._repeat) timers.delete(timer);
  return timers.size > 0 && [...timers].some((timer) => timer.hasRef());
}

/** Watches for `setTimeout` in scripts: virtual time waits for it, and what it does after the run is lost. */
export class RealTimers {
  readonly #ofStep = new Set<Timer>();
  readonly #leftBehind = new Set<Timer>();
  readonly #hook;

  constructor(caller: { readonly isInScript: boolean; readonly isInStep: boolean }) {
    const init = (_id: number, type: string, _trigger: number, resource: object): void => {
      if (type !== 'Timeout' || !caller.isInScript) return;
      const timers = caller.isInStep ? this.#ofStep : this.#leftBehind;
      if (timers.size % 1024 === 1023) isAnyPending(timers); // sweeps out those that have fired
      timers.add(resource as Timer);
    };
    this.#hook = createHook({ init }).enable();
  }

  /** Of the step that is running. */
  get isAnyPending(): boolean {
    return isAnyPending(this.#ofStep);
  }

  /** Of steps that have ended. */
  get isAnyLeftBehind(): boolean {
    return isAnyPending(this.#leftBehind);
  }

  /** Gives timers without a delay their turn, since RxJS reports a subscriber's error from one. */
  async endStep(): Promise<void> {
    if (this.isAnyPending) await pause(1);
    for (const timer of this.#ofStep) this.#leftBehind.add(timer);
    this.#ofStep.clear();
  }

  close(): void {
    this.#hook.disable();
  }
}
