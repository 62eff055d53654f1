import type { Cancel } from '../../time/clock.js';
import type { Loss } from '../transport.js';
import { countIn } from './arrivals.js';
import { Doorbell } from './doorbell.js';
import { Arrival, type ArrivalsData } from './protocol.js';
import { Ring, type RecordHandler } from './ring.js';

const DEFAULT_QUEUE_BYTES = 32 * 2 ** 20;
const FENCE_IDS = 2 ** 24;

export interface RouteHandler {
  frame(route: number, bytes: Uint8Array, timeNs: number): void;
  loss(route: number, loss: Loss): void;
  peer?(route: number, address: string, port: number): void;
}

/** The script thread's end of the rings from every I/O thread. */
export class Mailroom {
  readonly #doorbell = new Doorbell();
  /** Its first word is not zero whenever `poll` may have work. It lets `get` cost no more than a read of memory. */
  readonly pending = this.#doorbell.flags;
  readonly #queueBytes: number;
  readonly #rings: [Ring, RecordHandler][] = [];
  readonly #fences = new Map<number, () => void>();
  #lastFenceId = 0;
  #beforeNextPoll: (() => void) | undefined;
  #isDraining = false;

  constructor(queueBytes = DEFAULT_QUEUE_BYTES) {
    this.#queueBytes = queueBytes;
  }

  /** Makes a ring for one thread, and returns that thread's end. */
  openRing(handler: RouteHandler): ArrivalsData {
    const ring = Ring.withCapacity(this.#queueBytes);
    const deliver: RecordHandler = (kind, id, timeNs, payload) => {
      if (kind === Arrival.FRAME) return handler.frame(id, payload, timeNs);
      if (kind === Arrival.FENCE) return this.#takeFence(id)?.();
      if (kind === Arrival.PEER) return handler.peer?.(id, Buffer.from(payload).toString(), timeNs);
      handler.loss(id, {
        frames: countIn(payload),
        timeNs,
        where: kind === Arrival.SOCKET_LOSS ? 'socket' : 'runtime',
      });
    };
    this.#rings.push([ring, deliver]);
    return { arrivals: ring.memory, doorbell: this.#doorbell.memory };
  }

  /** Calls back when a thread, asked through `request`, has put this fence in its ring. */
  fence(callback: () => void, request: (id: number) => void, withdraw: (id: number) => void): Cancel {
    const id = (this.#lastFenceId = (this.#lastFenceId + 1) % FENCE_IDS);
    this.#fences.set(id, callback);
    request(id);
    return () => {
      if (this.#takeFence(id)) withdraw(id);
    };
  }

  /** Has the next `poll` wait, through `flush`, for frames that are known to be on their way. */
  expect(flush: () => void): void {
    this.#beforeNextPoll = flush;
    this.pending[0] = 1;
  }

  /** Delivers at once whatever has arrived. */
  poll(): void {
    const flush = this.#beforeNextPoll;
    this.#beforeNextPoll = undefined;
    flush?.();
    if (this.#doorbell.isPending) this.drain();
  }

  /** For a thread's doorbell message. */
  answer(): void {
    this.#doorbell.answer(() => this.drain());
  }

  /** Gives the number of records. */
  drain(): number {
    // A check's predicate may call `get`, which polls.
    if (this.#isDraining) return 0;
    this.#isDraining = true;
    try {
      if (!this.#beforeNextPoll) this.#doorbell.clear();
      let count = 0;
      for (const [ring, deliver] of this.#rings) count += ring.drain(deliver);
      return count;
    } finally {
      this.#isDraining = false;
    }
  }

  #takeFence(id: number): (() => void) | undefined {
    const callback = this.#fences.get(id);
    this.#fences.delete(id);
    return callback;
  }
}
