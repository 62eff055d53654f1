import TinyQueue from 'tinyqueue';
import { NS_PER_MS } from './clock.js';

export interface Timing {
  readonly rateHz: number;
  /** The offset of the slots on a grid that starts with the clock. Without it, the first slot is at once. */
  readonly phaseMs?: number;
}

/**
 * A system that is not real-time wakes a thread a few ms late now and then. That much is jitter, and is made up for.
 * More than this, and more than a period, is a stall: its slots are skipped.
 */
const JITTER_NS = 5 * NS_PER_MS;

/** Up to this lateness is made up gently, by the smaller share of each period, and more by the larger. */
const GENTLE_NS = 3 * NS_PER_MS;
const [GENTLE_SHARE, BRISK_SHARE] = [0.05, 0.5];

/** Of slots a second, over all items. Above it, waking for each on its own would take most of a core. */
const CROWDED_HZ = 4000;

const isFast = (rateHz: number): boolean => 1e9 / rateHz < JITTER_NS;

/** A slot that has come. */
export interface Slot<Item> {
  readonly item: Item;
  readonly dueNs: number;
  /** The earlier slots of this item that went by unserved. */
  readonly missed: number;
}

interface Entry<Item> {
  readonly item: Item;
  readonly order: number;
  readonly rateHz: number;
  readonly originNs: number;
  index: number;
  /** The slot's deadline, or later if that would be too soon after the last transmission. */
  readyNs: number;
}

/** Each deadline is computed from its index, never from the one before, so error does not add up. */
function dueNsOf({ originNs, rateHz }: Entry<unknown>, index: number): number {
  return Math.round(originNs + (index * 1e9) / rateHz);
}

/** Absolute deadlines for any number of periodic items. It keeps no time of its own. */
export class Schedule<Item> {
  readonly #current = new Map<Item, Entry<Item>>();
  /** Entries that `#current` has dropped stay here until they come to the top, or outnumber the rest. */
  #queue = Schedule.#queueOf<Item>([]);
  readonly #lastDueNs = new Map<Item, number>();
  #entriesMade = 0;
  #totalHz = 0;
  #fastItems = 0;

  static #queueOf<Item>(entries: Entry<Item>[]): TinyQueue<Entry<Item>> {
    return new TinyQueue(entries, (a, b) => a.readyNs - b.readyNs || a.order - b.order);
  }

  /** Starts an item, or changes its rate: the next slot is then one new period after its last. */
  set(item: Item, { rateHz, phaseMs }: Timing, nowNs: number): void {
    const periodNs = 1e9 / rateHz;
    const lastNs = this.#lastDueNs.get(item) ?? -Infinity;
    const originNs = phaseMs === undefined ? Math.max(nowNs, lastNs + periodNs) : phaseMs * NS_PER_MS;
    const index = phaseMs === undefined ? 0 : Math.ceil((Math.max(nowNs, lastNs + 1) - originNs) / periodNs);
    const entry: Entry<Item> = { item, order: this.#entriesMade++, rateHz, originNs, index, readyNs: 0 };
    entry.readyNs = dueNsOf(entry, index);
    this.#count(this.#current.get(item), -1);
    this.#count(entry, 1);
    this.#current.set(item, entry);
    if (this.#queue.length > 2 * this.#current.size + 64)
      this.#queue = Schedule.#queueOf([...this.#current.values()]);
    else this.#queue.push(entry);
  }

  has(item: Item): boolean {
    return this.#current.has(item);
  }

  delete(item: Item): void {
    this.#count(this.#current.get(item), -1);
    this.#current.delete(item);
    this.#lastDueNs.delete(item);
  }

  /** The earliest deadline, or Infinity. */
  get nextDueNs(): number {
    return this.#first()?.readyNs ?? Infinity;
  }

  /** Whether the next slot is of an item so fast that a late wake-up would cost it whole periods. */
  get isNextFast(): boolean {
    return isFast(this.#first()?.rateHz ?? 0);
  }

  /** Whether its slots are many, and all of slow items, so that they are better served a few at a time. */
  get isCrowded(): boolean {
    return this.#fastItems === 0 && this.#totalHz > CROWDED_HZ;
  }

  /** Takes the earliest slot that has come. After a stall, only the latest of an item's slots is served. */
  take(nowNs: number): Slot<Item> | undefined {
    const entry = this.#first();
    if (!entry || entry.readyNs > nowNs) return undefined;
    const lateNs = nowNs - dueNsOf(entry, entry.index);
    const missed = lateNs > JITTER_NS ? Math.floor((lateNs * entry.rateHz) / 1e9) : 0;
    const dueNs = dueNsOf(entry, entry.index + missed);
    this.#queue.pop();
    entry.index += missed + 1;
    const share = nowNs - dueNs <= GENTLE_NS ? GENTLE_SHARE : BRISK_SHARE;
    entry.readyNs = Math.max(
      dueNsOf(entry, entry.index),
      nowNs + Math.floor(((1 - share) * 1e9) / entry.rateHz),
    );
    this.#queue.push(entry);
    this.#lastDueNs.set(entry.item, dueNs);
    return { item: entry.item, dueNs, missed };
  }

  #count(entry: Entry<Item> | undefined, sign: number): void {
    this.#totalHz += sign * (entry?.rateHz ?? 0);
    this.#fastItems += sign * Number(isFast(entry?.rateHz ?? 0));
  }

  #first(): Entry<Item> | undefined {
    let entry = this.#queue.peek();
    for (; entry && this.#current.get(entry.item) !== entry; entry = this.#queue.peek()) this.#queue.pop();
    return entry;
  }
}
