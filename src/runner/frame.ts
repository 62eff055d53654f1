import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Scope, TestPoint } from '../runtime/journal.js';

/** A check that the held value decides takes no turn of the event loop, and a loop of them would starve it. */
const CHECKS_A_TURN = 100;

/** Collects the checks and waits begun within a step or a check group, so that none is forgotten. */
export class Frame implements Scope {
  readonly signal: AbortSignal;
  readonly record: (point: TestPoint) => void;
  readonly parent: Frame | undefined;
  isClosed = false;
  #pending = 0;
  #begun = 0;
  #onIdle: (() => void) | undefined;

  constructor(signal: AbortSignal, record: (point: TestPoint) => void, parent?: Frame) {
    this.signal = signal;
    this.record = record;
    this.parent = parent;
  }

  /** The result is the only promise that can reject, so an error that nobody awaits is still an unhandled one. */
  async track<T>(operation: (scope: Scope) => Promise<T>): Promise<T> {
    this.#pending++;
    try {
      // Once stopped, everything rejects at once. A loop that catches and tries again must not starve the event loop.
      if (this.signal.aborted) await nextTurn();
      const yields = ++this.#begun % CHECKS_A_TURN === 0;
      const result = await operation(this);
      if (yields) await nextTurn();
      return result;
    } finally {
      if (--this.#pending === 0) this.#onIdle?.();
    }
  }

  /** Resolves when nothing is pending, and what followed the last check has had its turn to begin another. */
  async settled(): Promise<void> {
    do {
      if (this.#pending > 0) await new Promise<void>((resolve) => (this.#onIdle = resolve));
      await nextTurn();
    } while (this.#pending > 0);
  }
}
