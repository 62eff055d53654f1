import { setImmediate as nextTurn } from 'node:timers/promises';
import TinyQueue from 'tinyqueue';
import { NS_PER_MS, type Cancel, type Clock } from './clock.js';

interface Timer {
  readonly timeNs: number;
  readonly order: number;
  callback: (() => void) | undefined;
}

/** A clock that moves only when told to. Timers of one instant fire in the order in which they were set. */
export class VirtualClock implements Clock {
  readonly epochMs = 0;
  readonly #timers = new TinyQueue<Timer>([], (a, b) => a.timeNs - b.timeNs || a.order - b.order);
  #nowNs = 0;
  #timersSet = 0;

  nowNs(): number {
    return this.#nowNs;
  }

  at(timeNs: number, callback: () => void): Cancel {
    const timer: Timer = { timeNs: Math.max(timeNs, this.#nowNs), order: this.#timersSet++, callback };
    this.#timers.push(timer);
    return () => (timer.callback = undefined);
  }

  /** Moves on by `ms`, and lets the promises that each timer settles run before the next timer fires. */
  async advance(ms: number): Promise<void> {
    const endNs = this.#nowNs + ms * NS_PER_MS;
    await nextTurn();
    for (let timer = this.#timers.peek(); timer && timer.timeNs <= endNs; timer = this.#timers.peek()) {
      this.#timers.pop();
      if (!timer.callback) continue;
      this.#nowNs = timer.timeNs;
      timer.callback();
      await nextTurn();
    }
    this.#nowNs = endNs;
  }
}
