/** The achieved rate and jitter of a series of intervals, in constant memory. */
export class Cadence {
  #intervals = 0;
  #spanNs = 0;
  #mean = 0;
  #squares = 0;

  /** `plannedNs` is the length that the interval should have had, where that is known and may vary. */
  add(intervalNs: number, plannedNs = 0): void {
    const error = intervalNs - plannedNs;
    const delta = error - this.#mean;
    this.#intervals++;
    this.#spanNs += intervalNs;
    // Welford's method.
    this.#mean += delta / this.#intervals;
    this.#squares += delta * (error - this.#mean);
  }

  get rateHz(): number | null {
    return this.#spanNs > 0 ? Math.round((this.#intervals * 1e12) / this.#spanNs) / 1e3 : null;
  }

  /** The standard deviation of the intervals. */
  get jitterUs(): number | null {
    return this.#intervals > 1 ? Math.round(Math.sqrt(this.#squares / this.#intervals) / 100) / 10 : null;
  }
}
