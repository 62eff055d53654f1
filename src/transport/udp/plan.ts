/** From a rig's channels to the sockets that serve them. */
import { RigError } from '../../errors.js';
import {
  ANY_ADDRESS,
  formatEndpoint,
  isMulticast,
  resolveEndpoint,
  resolveInterface,
  type Endpoint,
} from './endpoint.js';

/** Where the messages of one Ethernet channel go, or come from. An address is `host:port` or `[IPv6]:port`. */
export interface ChannelOptions {
  /** One destination or several: unicast, broadcast or multicast. */
  readonly send?: string | readonly string[];
  /** A local address, or a multicast group to join. With `send` as well, one socket does both. */
  readonly listen?: string;
  /** The port, or the address and port, to send from. Channels with the same source share a socket. */
  readonly source?: string | number;
  /** Allows sending to a broadcast address, and shares the listening port with other programs. */
  readonly broadcast?: boolean;
  /** For multicast: the name or address of the interface to join and send on. */
  readonly interface?: string;
  /** For multicast: the local address to bind. Default: the group's, which keeps groups on one port apart. */
  readonly bind?: string;
  /** The hop limit of sent datagrams. */
  readonly ttl?: number;
  /** For multicast: whether this machine receives what it sends. Default true. */
  readonly loopback?: boolean;
  /** Default 4 MiB, or as much as the system allows. */
  readonly receiveBufferBytes?: number;
}

export interface SocketPlan {
  /** Names it in errors: "Channel status". */
  readonly place: string;
  readonly local: Endpoint;
  readonly listen?: {
    readonly route: number;
    readonly channel: string;
    readonly group?: string;
    readonly shared: boolean;
    readonly receiveBufferBytes?: number;
  };
  broadcast?: boolean;
  interface?: string;
  ttl?: number;
  loopback?: boolean;
}

/** A channel's route is its index in `channels`. */
export interface NetworkPlan {
  readonly sockets: SocketPlan[];
  readonly channels: {
    readonly name: string;
    readonly listens: boolean;
    readonly destinations: readonly Endpoint[];
    /** The index of the socket that sends, or -1. */
    readonly socket: number;
  }[];
}

/** Whether a route has no socket: it is a local message's, or that of a channel without addresses. */
export function isInMemory({ channels }: NetworkPlan, route: number): boolean {
  const channel = channels[route];
  return !channel || (channel.socket < 0 && !channel.listens);
}

const WINDOWS = process.platform === 'win32';

function localAddressFor(group: Endpoint, options: ChannelOptions, place: string): string {
  const any = ANY_ADDRESS[group.family];
  const { bind = WINDOWS ? any : group.address } = options;
  if (!WINDOWS && bind !== any && bind !== group.address) {
    throw new RigError(
      `${place}: a socket bound to ${bind} gets no multicast; bind to ${any} or the group, and use interface for the network`,
    );
  }
  const needsZone = group.family === 6 && /^ff.[12]:[^%]*$/.test(bind) && options.interface !== undefined;
  return needsZone ? bind + resolveInterface(options.interface, 6, place).slice('::'.length) : bind;
}

async function planListener(
  name: string,
  route: number,
  options: ChannelOptions,
  text: string,
): Promise<SocketPlan> {
  const place = `Channel ${name}`;
  const endpoint = await resolveEndpoint(text, place);
  const group = isMulticast(endpoint) ? endpoint.address : undefined;
  if (group === undefined && options.bind !== undefined) {
    throw new RigError(`${place}: bind is for a multicast listen address; put the local address in listen`);
  }
  const shared = group !== undefined || options.broadcast === true;
  return {
    place,
    local:
      group === undefined ? endpoint : { ...endpoint, address: localAddressFor(endpoint, options, place) },
    listen: { route, channel: name, group, shared, receiveBufferBytes: options.receiveBufferBytes },
    interface: options.interface && resolveInterface(options.interface, endpoint.family, place),
  };
}

function refuseMixedListeners(sockets: readonly SocketPlan[], added: SocketPlan): void {
  const { address, port, family } = added.local;
  const apartByGroup = (other: SocketPlan): boolean =>
    WINDOWS && added.listen?.group !== undefined && added.listen.group !== other.listen?.group;
  const clash = sockets.find(
    (other) =>
      other.local.port === port &&
      other.local.family === family &&
      (other.local.address === address || [other.local.address, address].includes(ANY_ADDRESS[family])) &&
      !apartByGroup(other),
  );
  if (!clash) return;
  const remedy = added.listen?.group
    ? 'leave out bind, so that each socket binds to its own group'
    : 'put their messages on one channel, with identifying values';
  throw new RigError(
    `${added.place} and channel ${clash.listen?.channel} would get each other's traffic on port ${port}; ${remedy}`,
  );
}

async function sourceOf(
  options: ChannelOptions,
  destination: Endpoint,
  place: string,
): Promise<Endpoint | undefined> {
  const { family } = destination;
  if (typeof options.source === 'number')
    return { address: ANY_ADDRESS[family], port: options.source, family };
  return options.source === undefined ? undefined : resolveEndpoint(options.source, place);
}

/** Finds or adds the socket that a channel sends from. */
async function planSender(
  sockets: SocketPlan[],
  name: string,
  options: ChannelOptions,
  destinations: readonly [Endpoint, ...Endpoint[]],
): Promise<number> {
  const place = `Channel ${name}`;
  const { family } = destinations[0];
  const source = await sourceOf(options, destinations[0], place);
  const serves = ({ local, listen }: SocketPlan): boolean => {
    if (listen?.group !== undefined) return false;
    if (!source) return listen?.channel === name;
    return (
      local.port === source.port &&
      local.family === family &&
      [local.address, ANY_ADDRESS[family]].includes(source.address)
    );
  };
  let socket = sockets.find(serves);
  if (!socket)
    sockets.push((socket = { place, local: source ?? { address: ANY_ADDRESS[family], port: 0, family } }));
  const foreign = destinations.find((destination) => destination.family !== socket.local.family);
  if (foreign) {
    throw new RigError(
      `${place}: an IPv${socket.local.family} socket cannot send to ${formatEndpoint(foreign)}; use two channels`,
    );
  }
  const wanted = {
    ttl: options.ttl,
    loopback: options.loopback,
    interface: options.interface && resolveInterface(options.interface, family, place),
  };
  for (const key of ['ttl', 'loopback', 'interface'] as const) {
    if (wanted[key] === undefined) continue;
    if ((socket[key] ?? wanted[key]) !== wanted[key]) {
      throw new RigError(`${place} shares its socket with another channel, so the two must agree on ${key}`);
    }
    Object.assign(socket, { [key]: wanted[key] });
  }
  socket.broadcast ||= options.broadcast ?? destinations.some(({ address }) => address === '255.255.255.255');
  return sockets.indexOf(socket);
}

export async function planNetwork(ethernet: Readonly<Record<string, ChannelOptions>>): Promise<NetworkPlan> {
  const plan: NetworkPlan = { sockets: [], channels: [] };
  const entries = Object.entries(ethernet);
  for (const [route, [name, options]] of entries.entries()) {
    if (options.listen === undefined) continue;
    const listener = await planListener(name, route, options, options.listen);
    refuseMixedListeners(plan.sockets, listener);
    plan.sockets.push(listener);
  }
  for (const [name, options] of entries) {
    const destinations = await Promise.all(
      [options.send ?? []].flat().map((to) => resolveEndpoint(to, `Channel ${name}`)),
    );
    const [first, ...others] = destinations;
    const socket = first ? await planSender(plan.sockets, name, options, [first, ...others]) : -1;
    plan.channels.push({ name, listens: options.listen !== undefined, destinations, socket });
  }
  return plan;
}
