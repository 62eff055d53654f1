import type { Layout } from '../message/layout.js';
import type { SharedFrame } from '../message/shared-frame.js';
import type { Cancel, Clock } from '../time/clock.js';
import { outputTo, Transmitter, type TransmitterCommand } from './transmitter.js';
import {
  MessageIds,
  type Input,
  type Link,
  type LinkReport,
  type Output,
  type Receiver,
  type Side,
  type Tap,
} from './transport.js';
import { ANY_ADDRESS, splitEndpoint } from './udp/endpoint.js';
import type { ChannelOptions } from './udp/plan.js';

type Channels = Readonly<Record<string, ChannelOptions>>;

/** Where a message's frames come from, and where they arrive. */
interface Way {
  readonly channel: string | undefined;
  readonly side: Side;
  readonly inputs: readonly Input[];
}

/** Whether a datagram sent on one channel would arrive on the other. */
function reaches(from: ChannelOptions | undefined, { listen = '' }: ChannelOptions): boolean {
  const hostOf = (host: string): string => (host === 'localhost' ? '127.0.0.1' : host);
  const local = splitEndpoint(listen);
  return [from?.send ?? []].flat().some((text) => {
    const { host = '', port } = splitEndpoint(text) ?? {};
    return (
      local &&
      local.port === port &&
      [hostOf(host), ...Object.values(ANY_ADDRESS)].includes(hostOf(local.host))
    );
  });
}

/**
 * Channels and `local()` in memory, on the caller's thread and on any clock. A channel's readers see its writers,
 * and those of channels that send to its address. On a two-way channel, scripts hear only models, as on a real one
 * they would hear only the unit.
 */
export class MemoryLink implements Link {
  readonly #channels: Channels;
  readonly #clock: Clock;
  readonly #transmitter: Transmitter;
  readonly #ids = new MessageIds();
  readonly #inputs = { script: new Map<string | Layout, Input>(), model: new Map<string | Layout, Input>() };
  /** By message id. */
  readonly #routes: Way[] = [];
  /** Those that a script is reading. */
  readonly #watched = new Map<Input, number>();
  #armedForNs = Infinity;
  #cancelTimer: Cancel | undefined;

  constructor(channels: Channels, clock: Clock, receiver: Receiver, tap?: Tap) {
    this.#channels = channels;
    this.#clock = clock;
    this.#transmitter = new Transmitter(clock, (route, _id, frame) => {
      const way = this.#routes[route] as Way;
      if (tap) this.#tapFrame(tap, way, frame);
      for (const input of way.inputs) receiver.frame(input, frame, clock.nowNs());
    });
  }

  openOutput(layout: Layout, frame: SharedFrame, side: Side): Output {
    const id = this.#ids.idOf(layout);
    const { transport } = layout.definition;
    const channel = transport.kind === 'ethernet' ? transport.channel : undefined;
    this.#routes[id] = { channel, side, inputs: [...new Set(this.#destinationsOf(layout, side))] };
    const tell = (command: TransmitterCommand): void => {
      this.#transmitter.apply(command);
      this.#arm();
    };
    const send = (): void => {
      this.#transmitter.send(id, frame.bytes);
      this.#arm();
    };
    return { ...outputTo(tell, { id, route: id, layout, frame }), send };
  }

  inputFor(layout: Layout, side: Side): Input {
    const { transport } = layout.definition;
    return this.#inputOf(transport.kind === 'ethernet' ? transport.channel : layout, side);
  }

  close(): Promise<LinkReport> {
    this.#cancelTimer?.();
    return Promise.resolve({ sends: this.#ids.byLayout(this.#transmitter.tallies()) });
  }

  /** What a script sends counts as received too only where a script reads it. */
  #tapFrame(tap: Tap, { channel, side, inputs }: Way, frame: Uint8Array): void {
    if (channel !== undefined && side === 'script') tap.sent(channel, frame, this.#clock.nowNs());
    for (const input of inputs) {
      if (input.channel !== undefined && (side === 'model' || this.#watched.get(input)))
        tap.received(input.channel, frame, this.#clock.nowNs());
    }
  }

  #isTwoWay(key: string | Layout): boolean {
    const { send, listen } = (typeof key === 'string' ? this.#channels[key] : undefined) ?? {};
    return send !== undefined && listen !== undefined;
  }

  #destinationsOf(layout: Layout, side: Side): Input[] {
    const { transport } = layout.definition;
    if (transport.kind !== 'ethernet') return [this.#inputOf(layout, side)];
    const { channel } = transport;
    if (side === 'model') return [this.#inputOf(channel, 'script')];
    const addressed = Object.entries(this.#channels).filter(([, other]) =>
      reaches(this.#channels[channel], other),
    );
    return [this.#inputOf(channel, 'model'), ...addressed.map(([name]) => this.#inputOf(name, 'script'))];
  }

  #inputOf(key: string | Layout, side: Side): Input {
    const inputs = this.#inputs[this.#isTwoWay(key) ? side : 'script'];
    if (!inputs.has(key)) {
      const fence: Input['fence'] = (timeNs, callback) =>
        // A model may still answer at the very end of the window.
        this.#clock.at(timeNs, () => (this.#serve(), callback()), { isLast: true });
      const count = (change: number): void =>
        void this.#watched.set(input, (this.#watched.get(input) ?? 0) + change);
      const watch = (): Cancel => (count(1), () => count(-1));
      const input: Input = {
        channel: typeof key === 'string' ? key : undefined,
        exactTimes: true,
        fence,
        watch,
      };
      inputs.set(key, input);
    }
    return inputs.get(key) as Input;
  }

  readonly #serve = (): void => {
    while (this.#transmitter.serveSlot());
    this.#arm();
  };

  #arm(): void {
    const dueNs = this.#transmitter.nextDueNs;
    if (dueNs === this.#armedForNs) return;
    this.#cancelTimer?.();
    this.#armedForNs = dueNs;
    this.#cancelTimer = dueNs < Infinity ? this.#clock.at(dueNs, this.#serve) : undefined;
  }
}
