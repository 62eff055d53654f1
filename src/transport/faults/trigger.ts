import { NS_PER_MS } from '../../time/clock.js';
import type { Injected } from './fault.js';

/** Decides which frames or transfers a fault hits, and counts them. */
export class Trigger {
  readonly #injected: Injected;
  readonly #endNs: number;
  #state: number;
  #hits = 0;

  constructor(injected: Injected) {
    const { seed, durationMs = Infinity } = injected.fault;
    this.#injected = injected;
    this.#endNs = injected.startNs + durationMs * NS_PER_MS;
    this.#state = seed;
  }

  fires(timeNs: number): boolean {
    const { fault, startNs, hits } = this.#injected;
    const { count = Infinity, probability = 1 } = fault;
    if (this.#hits >= count || timeNs < startNs || timeNs >= this.#endNs) return false;
    if (probability < 1 && this.random() >= probability) return false;
    this.#hits++;
    Atomics.add(hits, 0, 1);
    return true;
  }

  /** From 0 to below 1: a Weyl sequence through MurmurHash3's finaliser. A seed must mean the same in every release. */
  random(): number {
    let mixed = (this.#state = (this.#state + 0x9e3779b9) | 0);
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  }
}
