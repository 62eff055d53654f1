import { createHook } from 'node:async_hooks';

/** Node.js has no public way to ask a timer whether it has fired, or will repeat. */
interface Timer extends NodeJS.Timeout {
  readonly _destroyed?: boolean;
  readonly _repeat?: number | null;
}

/** Watches for `setTimeout` in scripts, so that virtual time can stand still while they wait in real time. */
export class RealTimers {
  readonly #timers = new Set<Timer>();
  readonly #hook;

  constructor(isScriptCode: () => boolean) {
    const init = (_id: number, type: string, _trigger: number, resource: object): void => {
      if (type === 'Timeout' && isScriptCode()) this.#timers.add(resource as Timer);
    };
    this.#hook = createHook({ init }).enable();
  }

  /** An interval never ends, so it is not waited for. */
  get isAnyPending(): boolean {
    for (const timer of this.#timers) if (timer._destroyed || timer._repeat) this.#timers.delete(timer);
    return this.#timers.size > 0 && [...this.#timers].some((timer) => timer.hasRef());
  }

  /** For the timers of a test case that has ended, which nothing waits for any more. */
  forget(): void {
    this.#timers.clear();
  }

  close(): void {
    this.#hook.disable();
  }
}
