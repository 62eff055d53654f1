import type { Field, Scalar } from '../../message/field.js';
import { toMs } from '../../time/clock.js';
import type { Feed, FeedListener } from '../feed.js';
import type { Sample } from '../journal.js';
import { jsonOf } from './outline.js';

const MOST_SAMPLES = 1024;

/** The values of one element since they were last taken. If they pile up, they are thinned to their extremes. */
export class Strip implements FeedListener {
  readonly feed: Feed;
  readonly #field: Field;
  #samples: { readonly sample: Sample; readonly height: number }[] = [];

  constructor(feed: Feed, field: Field) {
    this.feed = feed;
    this.#field = field;
  }

  transmission(timeNs: number): void {
    const value = jsonOf(this.#field, this.feed.view);
    if (value === undefined) return;
    const { codec, readRaw } = this.#field.scalar as Scalar;
    const number = Number(codec.span ? value : readRaw(this.feed.view));
    const height = Number.isNaN(number) ? Infinity : number;
    if (this.#samples.push({ sample: [toMs(timeNs), value], height }) > MOST_SAMPLES) this.#thin();
  }

  take(): Sample[] {
    return this.#samples.splice(0).map(({ sample }) => sample);
  }

  #thin(): void {
    const kept = [];
    for (let at = 0; at < this.#samples.length; at += 8) {
      const group = this.#samples.slice(at, at + 8);
      const byHeight = group.toSorted((a, b) => a.height - b.height);
      kept.push(...group.filter((each) => each === byHeight[0] || each === byHeight.at(-1)));
    }
    this.#samples = kept;
  }
}
