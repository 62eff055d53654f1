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
} from './transport.js';
import { ANY_ADDRESS, splitEndpoint } from './udp/endpoint.js';
import type { ChannelOptions } from './udp/plan.js';

type Channels = Readonly<Record<string, ChannelOptions>>;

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
  /** By message id: where its frames arrive. */
  readonly #routes: Input[][] = [];
  #armedForNs = Infinity;
  #cancelTimer: Cancel | undefined;

  constructor(channels: Channels, clock: Clock, receiver: Receiver) {
    this.#channels = channels;
    this.#clock = clock;
    this.#transmitter = new Transmitter(clock, (route, _id, frame) => {
      for (const input of this.#routes[route] ?? []) receiver.frame(input, frame, clock.nowNs());
    });
  }

  openOutput(layout: Layout, frame: SharedFrame, side: Side): Output {
    const id = this.#ids.idOf(layout);
    this.#routes[id] = [...new Set(this.#destinationsOf(layout, side))];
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
        this.#clock.at(timeNs, () => {
          this.#serve();
          callback();
        });
      inputs.set(key, { channel: typeof key === 'string' ? key : undefined, exactTimes: true, fence });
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
