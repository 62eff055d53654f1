import type { Socket, SocketOptions } from 'node:dgram';
import { DgramAsPromised } from 'dgram-as-promised';
import { codeOf, messageOf, RigError } from '../../errors.js';
import { formatEndpoint } from './endpoint.js';
import type { SocketPlan } from './plan.js';

const DEFAULT_RECEIVE_BUFFER_BYTES = 4 * 2 ** 20;

const REMEDIES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use; stop the program that holds it, or choose another port',
  EADDRNOTAVAIL: 'this machine has no such address',
  EACCES: 'permission was denied; ports below 1024 need privileges',
  ENODEV: 'no interface can join the group; name one with interface',
};

/** Linux reports twice what it granted, the other half being for its own bookkeeping. */
export function grantedReceiveBytes(socket: Socket): number {
  return socket.getRecvBufferSize() / (process.platform === 'linux' ? 2 : 1);
}

/** Linux caps the size in silence; other systems refuse one above their limit. */
function requestReceiveBuffer(socket: Socket, bytes: number): void {
  try {
    socket.setRecvBufferSize(bytes);
  } catch (error) {
    if (bytes < 2 ** 16) throw error;
    requestReceiveBuffer(socket, Math.floor(bytes / 2));
  }
}

export async function openSocket(plan: SocketPlan): Promise<Socket> {
  const { local, listen } = plan;
  // Addresses are already numeric. The default look-up would put off every send until the next tick.
  const lookup: SocketOptions['lookup'] = (address, _options, found) => found(null, address, local.family);
  const opening = DgramAsPromised.createSocket({
    type: `udp${local.family}`,
    ipv6Only: local.family === 6,
    reuseAddr: listen?.shared ?? false,
    lookup,
  });
  const { socket } = opening;
  try {
    await opening.bind({ address: local.address, port: local.port, exclusive: true });
    if (listen) requestReceiveBuffer(socket, listen.receiveBufferBytes ?? DEFAULT_RECEIVE_BUFFER_BYTES);
    if (listen?.group !== undefined) socket.addMembership(listen.group, plan.interface);
    if (plan.broadcast) socket.setBroadcast(true);
    if (plan.interface !== undefined) socket.setMulticastInterface(plan.interface);
    if (plan.loopback !== undefined) socket.setMulticastLoopback(plan.loopback);
    if (plan.ttl !== undefined) {
      socket.setTTL(plan.ttl);
      socket.setMulticastTTL(plan.ttl);
    }
    return socket;
  } catch (cause) {
    const problem = REMEDIES[codeOf(cause) ?? ''] ?? messageOf(cause);
    throw new RigError(
      `${plan.place} cannot ${listen ? 'listen on' : 'send from'} ${formatEndpoint(local)}: ${problem}`,
      { cause },
    );
  }
}
