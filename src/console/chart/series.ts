import type { Json } from '../../message/values.js';
import type { Sample } from '../../runtime/journal.js';
import { csvCell } from '../../table/csv.js';
import { textOf } from '../parts.js';

const MOST_SAMPLES = 120_000;
/** The axis cannot go further. */
const HIGHEST = 1e30;

/** Every sample of one element, as long as there is room. */
export class Series {
  /** In seconds since 1970. */
  readonly times: number[] = [];
  /** `null` is a hole. */
  readonly heights: (number | null)[] = [];
  /** An enumeration's height is the index of its label. An unknown code is added as it comes. */
  readonly labels: string[] | undefined;
  /** The times of values that have no height, such as NaN. */
  readonly offScale: number[] = [];
  readonly #staleAfterMs: number;
  readonly #values: (Json | undefined)[] = [];
  #epochMs = NaN;

  constructor(labels: readonly string[] | undefined, staleAfterMs: number) {
    this.#staleAfterMs = staleAfterMs;
    this.labels = labels && [...labels];
  }

  add(epochMs: number, samples: readonly Sample[]): void {
    if (epochMs !== this.#epochMs) this.interrupt();
    for (const [timeMs, value] of samples) {
      const [time, last] = [(epochMs + timeMs) / 1000, this.times.at(-1) ?? 0];
      // A run on virtual time has left the chart in the future.
      if (time < last && epochMs !== this.#epochMs) this.#drop(Infinity);
      else if (time < last) continue;
      this.#epochMs = epochMs;
      if (time - last > this.#staleAfterMs / 1000) this.interrupt();
      const height = this.#heightOf(value);
      if (height === null) this.offScale.push(time);
      this.#push(time, height, value);
    }
    if (this.times.length > MOST_SAMPLES) this.#drop(MOST_SAMPLES / 6);
  }

  /** No line is drawn across what may be missing. */
  interrupt(): void {
    if (typeof this.heights.at(-1) === 'number') this.#push(this.times.at(-1) ?? 0, null, undefined);
  }

  csvLines(name: string, from: number, to: number): [number, string][] {
    return this.times.flatMap((time, i): [number, string][] => {
      const [value, micros] = [this.#values[i], Math.round(time * 1e6)];
      if (value === undefined || time < from || time > to) return [];
      const stamp = new Date(Math.floor(micros / 1000))
        .toISOString()
        .replace('Z', `${String(micros % 1000).padStart(3, '0')}Z`);
      return [[time, [stamp, name, textOf(value)].map(csvCell).join()]];
    });
  }

  #heightOf(value: Json): number | null {
    if (!this.labels) return value !== null && Math.abs(Number(value)) < HIGHEST ? Number(value) : null;
    if (!this.labels.includes(textOf(value))) this.labels.push(textOf(value));
    return this.labels.indexOf(textOf(value));
  }

  #push(time: number, height: number | null, value: Json | undefined): void {
    this.times.push(time);
    this.heights.push(height);
    this.#values.push(value);
  }

  #drop(count: number): void {
    for (const list of [this.times, this.heights, this.#values]) list.splice(0, count);
    this.offScale.splice(0, this.offScale.filter((time) => time < (this.times[0] ?? Infinity)).length);
  }
}
