import type { Layout } from '../message/layout.js';
import type { SharedFrame } from '../message/shared-frame.js';
import type { Cancel, Clock } from '../time/clock.js';
import { Transmitter } from './transmitter.js';
import {
  MessageIds,
  type Input,
  type Output,
  type Receiver,
  type Transport,
  type TransportReport,
} from './transport.js';

/** Links in memory, on the caller's thread and on any clock. Every channel leads back to its own readers. */
export class MemoryTransport implements Transport {
  readonly pending = new Int32Array(1);
  readonly #clock: Clock;
  readonly #transmitter: Transmitter;
  readonly #ids = new MessageIds();
  readonly #inputs: Input[] = [];
  readonly #routes = new Map<string | Layout, number>();
  #cancelTimer: Cancel | undefined;

  constructor(clock: Clock, receiver: Receiver) {
    this.#clock = clock;
    this.#transmitter = new Transmitter(clock, (route, _id, frame, timeNs) =>
      receiver.frame(this.#inputs[route] as Input, frame, timeNs),
    );
  }

  openOutput(layout: Layout, frame: SharedFrame): Output {
    const id = this.#ids.idOf(layout);
    const { framing } = layout;
    this.#transmitter.apply({
      kind: 'open',
      id,
      route: this.#routeOf(layout),
      framing,
      memory: frame.memory,
    });
    const setTiming: Output['setTiming'] = (timing) => {
      this.#transmitter.apply({ kind: 'time', id, timing });
      this.#arm();
    };
    return {
      send: () => this.#transmitter.send(id, frame.bytes),
      setTiming,
      close: () => setTiming(undefined),
    };
  }

  inputFor(layout: Layout): Input {
    return this.#inputs[this.#routeOf(layout)] as Input;
  }

  poll(): void {
    // Frames are delivered as they are sent.
  }

  close(): Promise<TransportReport> {
    this.#cancelTimer?.();
    const sends = [...this.#transmitter.tallies()].map(
      ([id, tally]) => [this.#ids.layoutOf(id), tally] as const,
    );
    return Promise.resolve({ sends: new Map(sends), sockets: [] });
  }

  #routeOf(layout: Layout): number {
    const { transport } = layout.definition;
    const channel = transport.kind === 'ethernet' ? transport.channel : undefined;
    const key = channel ?? layout;
    if (!this.#routes.has(key)) {
      const fence: Input['fence'] = (timeNs, callback) =>
        this.#clock.at(timeNs, () => {
          this.#serve();
          callback();
        });
      this.#routes.set(key, this.#inputs.push({ channel, exactTimes: true, fence }) - 1);
    }
    return this.#routes.get(key) as number;
  }

  #serve(): void {
    while (this.#transmitter.serveSlot());
    this.#arm();
  }

  #arm(): void {
    this.#cancelTimer?.();
    const dueNs = this.#transmitter.nextDueNs;
    this.#cancelTimer = dueNs < Infinity ? this.#clock.at(dueNs, () => this.#serve()) : undefined;
  }
}
