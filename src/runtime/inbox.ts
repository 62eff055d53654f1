import { DefinitionError } from '../errors.js';
import { areConfusable, identifies, type Identity } from '../message/identity.js';
import type { Layout } from '../message/layout.js';
import type { Loss } from '../transport/transport.js';
import type { Feed } from './feed.js';

/** Messages that are identified by the same bits, looked up by the values of those bits. */
interface Family {
  readonly bits: Identity['bytes'];
  readonly specificity: number;
  readonly members: Map<number | string, Layout[]>;
}

function keyOf(bits: Identity['bytes'], byteAt: ArrayLike<number>): number | string {
  if (bits.length > 6) return bits.map(({ at, mask }) => (byteAt[at] ?? NaN) & mask).join();
  let key = 0;
  for (const { at, mask } of bits) key = key * 256 + ((byteAt[at] ?? 0) & mask);
  return key;
}

/** Sorts the frames of one input among its messages. A frame belongs to the most specific that it matches. */
export class Inbox {
  /** Most specific first. */
  readonly #families: Family[] = [];
  readonly #open = new Map<Layout, Feed>();
  /** The feed that gets every frame, where no known message has identifying values. */
  #sole: Feed | undefined;

  /** Makes a message known, so that its frames are neither unknown nor taken for a less specific message's. */
  introduce(layout: Layout): void {
    const { bytes: bits, specificity } = layout.identity;
    const same = (other: Family): boolean =>
      other.specificity === specificity &&
      other.bits.length === bits.length &&
      other.bits.every(({ at, mask }, i) => at === bits[i]?.at && mask === bits[i].mask);
    let family = this.#families.find(same);
    if (!family) {
      this.#families.push((family = { bits, specificity, members: new Map() }));
      this.#families.sort((a, b) => b.specificity - a.specificity);
    }
    const key = keyOf(bits, layout.template);
    const twins = family.members.get(key) ?? [];
    if (!twins.includes(layout)) family.members.set(key, [...twins, layout]);
  }

  refuseIfConfusable(feed: Feed): void {
    const twin = [...this.#open.values()].find((other) =>
      areConfusable(other.layout.identity, feed.layout.identity),
    );
    if (twin) {
      throw new DefinitionError(
        `${feed.name} and ${twin.name} cannot be told apart on ${feed.input.channel}; ` +
          'give them different identifying values, or a channel or subaddress each',
      );
    }
  }

  open(feed: Feed): void {
    this.introduce(feed.layout);
    this.#open.set(feed.layout, feed);
    this.#sole = this.#families.every(({ specificity }) => specificity === 0) ? feed : undefined;
  }

  close(feed: Feed): void {
    this.#open.delete(feed.layout);
    this.#sole = undefined;
    feed.reset();
  }

  frame(bytes: Uint8Array, timeNs: number): void {
    if (this.#sole) return this.#sole.accept(bytes, timeNs);
    if (this.#open.size === 0) return;
    for (const { bits, members } of this.#families) {
      let isKnown = false;
      for (const layout of members.get(keyOf(bits, bytes)) ?? []) {
        if (!identifies(layout.identity, bytes)) continue;
        isKnown = true;
        this.#open.get(layout)?.accept(bytes, timeNs);
      }
      if (isKnown) return;
    }
    for (const feed of this.#open.values()) {
      // Too short to show whose it is: it may have been this message's.
      const isCutShort = bytes.length < feed.layout.identity.length;
      if (isCutShort) feed.reject('it is too short to identify', timeNs);
      else feed.tally.unknown++;
    }
  }

  failure(header: Uint8Array, timeNs: number, reason: string): void {
    for (const feed of this.#open.values()) feed.fail(header, timeNs, reason);
  }

  loss(loss: Loss): void {
    for (const feed of this.#open.values()) feed.lose(loss);
  }
}
