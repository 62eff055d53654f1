import { StoppedError } from '../errors.js';
import { newAbortController } from '../runtime/handle.js';

/** Why a run ends early, if it does. A first halt stops the work; `force` stops teardown as well. */
export class Halt {
  readonly #work = newAbortController();
  readonly #teardown = newAbortController();
  /** `aborted` for a signal, `failed` for a fault. The first cause stands. */
  verdict: 'aborted' | 'failed' | undefined;

  get workSignal(): AbortSignal {
    return this.#work.signal;
  }

  get teardownSignal(): AbortSignal {
    return this.#teardown.signal;
  }

  get reason(): string {
    return (this.#work.signal.reason as StoppedError).message;
  }

  stop(verdict: 'aborted' | 'failed', reason: string): void {
    this.verdict ??= verdict;
    this.#work.abort(new StoppedError(reason));
  }

  force(reason: string): void {
    this.stop('aborted', reason);
    this.#teardown.abort(new StoppedError(reason));
  }
}
