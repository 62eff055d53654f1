/** Follows an element through a check, in bounded memory, so that a failure can be plotted. */
import { findAbsence } from '../../message/contents.js';
import type { Field } from '../../message/field.js';
import { toJson } from '../../message/values.js';
import { toMs } from '../../time/clock.js';
import type { Feed } from '../feed.js';
import type { Handle } from '../handle.js';
import type { Plot, Sample } from '../journal.js';
import type { RecentFrames } from '../recent-frames.js';

const MOST_SAMPLES = 240;
const NEVER_THINNED = 60;
const SAMPLES_AFTER = 25;
const MOST_PLOTS_A_READER = 100;
const MOST_TEXT_BITS = 8 * 64;

const plotsMade = new WeakMap<Handle, number>();
const aftermaths = new WeakMap<Plot, () => Sample[]>();

/** What arrived after the failure, so far. It can be taken once. */
export function takeAftermath(plot: Plot): Sample[] {
  const take = aftermaths.get(plot);
  aftermaths.delete(plot);
  return take?.() ?? [];
}

export class Trail {
  readonly #feed: Feed;
  readonly #recent: RecentFrames;
  readonly #field: Field;
  #timesNs: number[] = [];
  #values: unknown[] = [];
  #next = 0;
  #unread = 0;

  /** `undefined` for what cannot be plotted. */
  static of(feed: Feed, field: Field | undefined): Trail | undefined {
    const isPlain =
      field?.scalar &&
      !field.element.codec &&
      field.element.type !== 'bytes' &&
      field.scalar.place.bits <= MOST_TEXT_BITS;
    return isPlain && feed.recent ? new Trail(feed, feed.recent, field) : undefined;
  }

  private constructor(feed: Feed, recent: RecentFrames, field: Field) {
    [this.#feed, this.#recent, this.#field] = [feed, recent, field];
  }

  /** For each frame that arrives. A short check that passes never reads them. */
  transmission(): void {
    if (++this.#unread >= this.#recent.capacity / 4) this.catchUp();
  }

  catchUp(): void {
    this.#recent.each(this.#next, (view, timeNs) => {
      if (findAbsence(this.#field, view)) return;
      this.#timesNs.push(timeNs);
      this.#values.push(this.#field.read(view));
    });
    [this.#next, this.#unread] = [this.#recent.count, 0];
    if (this.#values.length > MOST_SAMPLES) this.#thin();
  }

  /** It goes on listening, for `takeAftermath`. */
  plot(expected: Omit<Plot, 'samples' | 'units'>, handle: Handle): Plot | undefined {
    const made = plotsMade.get(handle) ?? 0;
    if (made >= MOST_PLOTS_A_READER || this.#values.length === 0) return undefined;
    plotsMade.set(handle, made + 1);
    const { units } = this.#field.element;
    const plot = { samples: this.#takeSamples(), ...expected, ...(units !== undefined && { units }) };
    const stop = (): void => void this.#feed.listeners.delete(listener);
    const listener = {
      transmission: (): void => {
        this.catchUp();
        if (this.#values.length >= SAMPLES_AFTER) stop();
      },
    };
    this.#feed.listeners.add(listener);
    handle.ended.addEventListener('abort', stop, { once: true });
    aftermaths.set(plot, () => (stop(), this.#takeSamples().slice(0, SAMPLES_AFTER)));
    return plot;
  }

  #takeSamples(): Sample[] {
    const values = this.#values.splice(0);
    return this.#timesNs.splice(0).map((timeNs, i) => [toMs(timeNs), toJson(values[i])]);
  }

  /** Keeps the least and the greatest of each stretch of time, so that a spike of one frame stays. */
  #thin(): void {
    const [timesNs, values] = [this.#timesNs, this.#values as number[]];
    const older = values.length - NEVER_THINNED;
    const stretchNs = ((timesNs[older] as number) - (timesNs[0] as number)) / (MOST_SAMPLES / 8);
    const kept: number[] = [];
    for (let first = 0, i: number; first < older; first = i) {
      let [least, greatest] = [first, first];
      for (
        i = first + 1;
        i < older && (timesNs[i] as number) - (timesNs[first] as number) <= stretchNs;
        i++
      ) {
        if ((values[i] as number) < (values[least] as number) || Number.isNaN(values[i])) least = i;
        if ((values[i] as number) > (values[greatest] as number)) greatest = i;
      }
      kept.push(Math.min(least, greatest));
      if (least !== greatest) kept.push(Math.max(least, greatest));
    }
    this.#timesNs = kept.map((i) => timesNs[i] as number).concat(timesNs.slice(older));
    this.#values = kept.map((i) => values[i]).concat(values.slice(older));
  }
}
