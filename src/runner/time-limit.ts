import { NS_PER_MS, type Cancel } from '../time/clock.js';
import { RealClock } from '../time/real-clock.js';

/** A limit in real time that can be paused while a person answers a prompt. */
export class TimeLimit {
  readonly #clock = new RealClock();
  readonly #onExpiry: () => void;
  #deadlineNs: number;
  #cancel: Cancel;
  #pauses = 0;
  #pausedAtNs = 0;

  constructor(ms: number, onExpiry: () => void) {
    this.#onExpiry = onExpiry;
    this.#deadlineNs = ms * NS_PER_MS;
    this.#cancel = this.#clock.at(this.#deadlineNs, onExpiry);
  }

  get isPaused(): boolean {
    return this.#pauses > 0;
  }

  get isOverdue(): boolean {
    return this.#pauses === 0 && this.#clock.nowNs() > this.#deadlineNs;
  }

  async pausedDuring<T>(work: () => Promise<T>): Promise<T> {
    if (this.#pauses++ === 0) {
      this.#cancel();
      this.#pausedAtNs = this.#clock.nowNs();
    }
    try {
      return await work();
    } finally {
      if (--this.#pauses === 0) {
        this.#deadlineNs += this.#clock.nowNs() - this.#pausedAtNs;
        this.#cancel = this.#clock.at(this.#deadlineNs, this.#onExpiry);
      }
    }
  }

  /** A script that blocked its thread past the limit may finish before the timer gets to fire. */
  end(): void {
    this.#cancel();
    this.enforce();
  }

  enforce(): void {
    if (this.isOverdue) this.#onExpiry();
  }
}
