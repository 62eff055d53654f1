/** Which of a rig's channels and buses the traffic of a capture belongs to. */
import { isIP } from 'node:net';
import type { TransportOptions } from '../transport/rig-transport.js';
import { canonical, isMulticast, splitEndpoint } from '../transport/udp/endpoint.js';
import type { Datagram } from './read/datagram.js';
import type { Survey } from './survey.js';

export interface Route {
  readonly channel: string;
  /** `send`: the runtime is the sender. */
  readonly direction: 'send' | 'listen';
}

interface Entry extends Route {
  readonly address: string;
  readonly isGroup: boolean;
}

export type Addressed = Pick<Datagram, 'dst' | 'dstPort' | 'isFromRuntime'>;

const NONE: readonly Route[] = [];

export class ChannelRoutes {
  readonly #byPort = new Map<number, Entry[]>();
  /** Only the runtime's own recordings say which way a datagram went. */
  readonly #knowsDirection: boolean;

  constructor(knowsDirection: boolean) {
    this.#knowsDirection = knowsDirection;
  }

  /** A channel that has no address in the rig takes the one under which it was recorded. */
  static of({ ethernet = {} }: TransportOptions, survey: Pick<Survey, 'run' | 'channels'>): ChannelRoutes {
    const routes = new ChannelRoutes(survey.run !== undefined);
    for (const [channel, options] of Object.entries(ethernet)) {
      const recorded = survey.channels.find(({ name }) => name === channel);
      for (const direction of ['send', 'listen'] as const)
        routes.add({ channel, direction }, options[direction] ?? recorded?.[direction] ?? []);
    }
    return routes;
  }

  add(route: Route, endpoints: string | readonly string[]): void {
    for (const text of [endpoints].flat()) {
      const { host = '', port = -1 } = splitEndpoint(text) ?? {};
      const address = canonical(host.replace(/%.*/, '')).replace(/^localhost$/, '127.0.0.1');
      const isGroup = isIP(address) !== 0 && isMulticast({ address, port, family: isIP(address) as 4 | 6 });
      this.#byPort.set(port, [...(this.#byPort.get(port) ?? []), { ...route, address, isGroup }]);
    }
  }

  /** By destination port and multicast group. Where several channels have the port, the address decides if it can. */
  routesOf(datagram: Addressed): readonly Route[] {
    const entries = this.#byPort.get(datagram.dstPort);
    if (!entries) return NONE;
    if (entries.length === 1) return this.#admits(entries[0] as Entry, datagram) ? entries : NONE;
    const admitted = entries.filter((entry) => this.#admits(entry, datagram));
    const exact = admitted.filter(({ address }) => address === datagram.dst);
    if (exact.length > 0) return exact;
    // Not addressed to the unit, so it was for whoever listened.
    const heard = admitted.filter(({ direction }) => direction === 'listen');
    return heard.length > 0 ? heard : admitted;
  }

  listensOn(channel: string, port: number): boolean {
    return (
      this.#byPort.get(port)?.some((entry) => entry.channel === channel && entry.direction === 'listen') ??
      false
    );
  }

  #admits({ direction, address, isGroup }: Entry, datagram: Addressed): boolean {
    if (this.#knowsDirection && datagram.isFromRuntime !== (direction === 'send')) return false;
    return !isGroup || address === datagram.dst;
  }
}

/** By recorder channel, the rig's bus. A rig's only bus takes every channel, unless it or the recording says which. */
export function busRoutes({ mux = {} }: TransportOptions, survey: Survey): Map<number, string> {
  const channels = [...new Set([...survey.targets.values()].map(({ channel }) => channel))];
  const buses = Object.entries(mux);
  return new Map(
    buses.flatMap(([name, { chapter10Channel }]) => {
      const named = survey.run ? survey.buses.find((bus) => bus.name === name)?.channel : chapter10Channel;
      const own = named === undefined ? (buses.length === 1 && !survey.run ? channels : []) : [named];
      return own.filter((channel) => channels.includes(channel)).map((channel) => [channel, name] as const);
    }),
  );
}
