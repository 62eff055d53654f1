/** What the I/O threads have in common. */
import type { Socket } from 'node:dgram';
import type { AddressInfo } from 'node:net';
import { constants, setPriority } from 'node:os';
import { parentPort, type MessagePort } from 'node:worker_threads';
import { RigError } from '../../errors.js';
import type { Endpoint } from '../udp/endpoint.js';
import { Arrivals } from './arrivals.js';
import { Doorbell } from './doorbell.js';
import type { ArrivalsData, NetworkFacts, ThreadMessage } from './protocol.js';
import { Ring } from './ring.js';

export const parent = parentPort as MessagePort;

export function tell(message: ThreadMessage): void {
  parent.postMessage(message);
}

export function warn(text: string): void {
  tell({ kind: 'warning', text });
}

export function arrivalsOf(data: ArrivalsData): Arrivals {
  const doorbell = new Doorbell(data.doorbell);
  return new Arrivals(new Ring(data.arrivals), () => doorbell.ring(parent));
}

export function localsOf(sockets: ReadonlyMap<number, Socket>): NetworkFacts['locals'] {
  const localOf = ({ address, port, family }: AddressInfo): Endpoint => ({
    address,
    port,
    family: family === 'IPv6' ? 6 : 4,
  });
  return new Map([...sockets].map(([index, socket]) => [index, localOf(socket.address())]));
}

/** Keeps trying, for as long as the script's thread leaves no room. */
export function whenFlushed(arrivals: Arrivals, callback?: () => void): void {
  if (arrivals.flush()) callback?.();
  else setTimeout(whenFlushed, 1, arrivals, callback);
}

/** On Linux each thread has its own priority. Only a privileged process, or one with a nice limit, may raise it. */
function hurry(): void {
  try {
    if (process.platform === 'linux') setPriority(constants.priority.PRIORITY_HIGH);
  } catch {
    // It keeps the usual one.
  }
}

/** Runs a thread's start-up. A `RigError` goes back as text, since its class would not survive the crossing. */
export async function start(open: () => Promise<void>): Promise<void> {
  try {
    await open();
    hurry();
  } catch (error) {
    if (!(error instanceof RigError)) throw error;
    tell({ kind: 'refused', reason: error.message });
  }
}
