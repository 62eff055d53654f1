import { RigError } from '../errors.js';
import type { Layout } from '../message/layout.js';
import type { SharedFrame } from '../message/shared-frame.js';
import { suggest } from '../spelling.js';
import type { Clock } from '../time/clock.js';
import { RealClock } from '../time/real-clock.js';
import { MemoryLink } from './memory-link.js';
import { BusLink } from './mux/bus-link.js';
import { settingsOf, type BusOptions, type BusSettings } from './mux/settings.js';
import { stationInThread, stationOnThread, type Connect } from './mux/station-port.js';
import type { Mailroom } from './threads/mailroom.js';
import { ThreadedLink } from './threads/threaded-link.js';
import type { Input, Link, Output, Receiver, Role, Side, Tap, TransportReport } from './transport.js';
import { planNetwork, type ChannelOptions } from './udp/plan.js';

export interface TransportOptions {
  readonly name: string;
  readonly ethernet?: Readonly<Record<string, ChannelOptions>>;
  readonly mux?: Readonly<Record<string, BusOptions>>;
}

/** Takes the place of a rig's channels and buses, as a replay does. */
export interface Substitute {
  /** `local` carries the local messages. */
  network(local: Link): Link;
  connect(settings: BusSettings): Connect;
  watchOutput(layout: Layout, frame: SharedFrame, output: Output): Output;
  /** Throws if the message cannot be read. */
  checkInput(layout: Layout): void;
}

export interface TransportHost {
  /** What the rig's relative paths start from. */
  readonly directory: string;
  readonly clock: Clock;
  readonly receiver: Receiver;
  readonly mailroom: Mailroom;
  readonly tap?: Tap;
  readonly substitute?: Substitute;
}

/** On the real clock, a channel that has addresses needs the one for the role. */
export function findAddressLack(
  { name: rig, ethernet = {} }: TransportOptions,
  { definition: { name, transport } }: Layout,
  role: Role,
): string | undefined {
  if (transport.kind !== 'ethernet') return undefined;
  const { send, listen } = ethernet[transport.channel] ?? {};
  if ((send ?? listen) === undefined || (role === 'writer' ? send : listen)) return undefined;
  return `${name} uses the channel ${transport.channel}, which has no ${role === 'writer' ? 'send' : 'listen'} address on the rig ${rig}; a ${role} needs one`;
}

/** All the links of one rig. Nothing above it knows of sockets or threads. */
export class RigTransport {
  /** Its first word is not zero whenever `poll` may have work. */
  readonly pending: Int32Array;
  readonly #options: TransportOptions;
  readonly #host: TransportHost;
  readonly #network: Link;
  readonly #buses: ReadonlyMap<string, BusLink>;

  /** On any clock but the real one, everything is in memory and on this thread. */
  static async open(options: TransportOptions, host: TransportHost): Promise<RigTransport> {
    const { ethernet = {}, mux = {} } = options;
    const { directory, clock, receiver, mailroom, tap, substitute } = host;
    const isReal = clock instanceof RealClock;
    const network: Link =
      substitute?.network(new MemoryLink({}, clock, receiver)) ??
      (isReal
        ? new ThreadedLink(await planNetwork(ethernet), clock, mailroom, receiver, tap)
        : new MemoryLink(ethernet, clock, receiver, tap));
    const buses = Object.entries(mux).map(([name, bus]) => {
      const settings = settingsOf(name, bus, directory);
      const connect =
        substitute?.connect(settings) ??
        (isReal
          ? stationOnThread(settings, clock, mailroom, receiver)
          : stationInThread(settings, clock, receiver));
      return [name, new BusLink(settings, clock, receiver, connect, tap)] as const;
    });
    const transport = new RigTransport(options, host, network, new Map(buses));
    try {
      await Promise.all(transport.#links.map(({ ready }) => Promise.resolve(ready)));
      return transport;
    } catch (error) {
      await transport.close();
      throw error;
    }
  }

  private constructor(
    options: TransportOptions,
    host: TransportHost,
    network: Link,
    buses: Map<string, BusLink>,
  ) {
    this.pending = host.mailroom.pending;
    this.#options = options;
    this.#host = host;
    this.#network = network;
    this.#buses = buses;
  }

  /** Why the rig cannot serve a writer or a reader of this message, if it cannot. */
  findLack(layout: Layout, role: Role): string | undefined {
    const { name, transport } = layout.definition;
    const { name: rig, ethernet = {} } = this.#options;
    if (transport.kind === 'local') return undefined;
    const [noun, link, known] =
      transport.kind === 'mux'
        ? ['bus', transport.bus, [...this.#buses.keys()]]
        : ['channel', transport.channel, Object.keys(ethernet)];
    const subject = `${name} uses the ${noun} ${link}`;
    if (!known.includes(link))
      return `${subject}, which the rig ${rig} does not have; ${suggest(link, known)}`;
    if (transport.kind === 'mux') return this.bus(link).findLack(layout, role);
    return this.#network instanceof MemoryLink ? undefined : findAddressLack(this.#options, layout, role);
  }

  /** Periodic frames are copied from `frame`. */
  openOutput(layout: Layout, frame: SharedFrame, side: Side): Output {
    const output = this.#linkOf(layout, 'writer').openOutput(layout, frame, side);
    return this.#host.substitute?.watchOutput(layout, frame, output) ?? output;
  }

  /** Messages that share a way in get the same input. */
  inputFor(layout: Layout, side: Side): Input {
    return this.#linkOf(layout, 'reader').inputFor(layout, side);
  }

  /** For a reader that is about to open. */
  checkInput(layout: Layout): void {
    this.#host.substitute?.checkInput(layout);
  }

  sendRaw(channel: string, bytes: Uint8Array): void {
    this.#network.sendRaw?.(channel, bytes);
  }

  /** Calls back once what released writers had under way has left the buses, so that the next script cannot see it. */
  async whenClear(): Promise<void> {
    if (this.#host.substitute) return;
    const clear = (bus: BusLink): Promise<void> =>
      new Promise((done) => bus.whenClear(() => (this.#host.clock.wake(), done())));
    await Promise.all([...this.#buses.values()].map(clear));
  }

  bus(name: string): BusLink {
    const bus = this.#buses.get(name);
    if (bus) return bus;
    throw new RigError(
      `The rig ${this.#options.name} has no bus ${name}; ${suggest(name, [...this.#buses.keys()])}`,
    );
  }

  /** Delivers at once whatever has arrived and is still queued. */
  poll(): void {
    this.#host.mailroom.poll();
  }

  /** Stops all traffic, after any sends that are still queued, and says what there was. */
  async close(): Promise<TransportReport> {
    const reports = await Promise.all(this.#links.map((link) => link.close()));
    return {
      sends: new Map(reports.flatMap(({ sends }) => [...sends])),
      sockets: reports.flatMap(({ sockets = [] }) => sockets),
      buses: reports.flatMap(({ buses = [] }) => buses),
    };
  }

  get #links(): Link[] {
    return [this.#network, ...this.#buses.values()];
  }

  #linkOf(layout: Layout, role: Role): Link {
    const lack = this.findLack(layout, role);
    if (lack !== undefined) throw new RigError(lack);
    const { transport } = layout.definition;
    return transport.kind === 'mux' ? this.bus(transport.bus) : this.#network;
  }
}
