import { sameValue, toJson } from '../../message/values.js';
import type { TestPoint } from '../journal.js';

const MOST_RUNS = 8;

/** The last few values that a check saw, each with how often it came in a row. */
export class History {
  readonly #runs: { value: unknown; count: number }[] = [];

  add(value: unknown): void {
    const last = this.#runs[this.#runs.length - 1];
    if (last && (last.value === value || sameValue(last.value, value))) last.count++;
    else if (this.#runs.push({ value, count: 1 }) > MOST_RUNS) this.#runs.shift();
  }

  toJson(): NonNullable<TestPoint['history']> {
    return this.#runs.map(({ value, count }) => ({ value: toJson(value), count }));
  }
}
