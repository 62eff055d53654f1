import type { Socket } from 'node:dgram';
import { codeOf, messageOf } from '../../errors.js';
import { formatEndpoint, type Endpoint } from './endpoint.js';
import type { NetworkPlan } from './plan.js';

/** A destination that takes nothing, such as a host that does not answer ARP, must not use up memory. */
const MOST_QUEUED = 1024;

/** Sends frames on the sockets of one thread. A failure is counted and told once; it stops nothing. */
export class Outlets {
  /** By message id, the frames that did not leave for every destination. */
  readonly failures = new Map<number, number>();
  readonly #plan: NetworkPlan;
  readonly #sockets: ReadonlyMap<number, Socket>;
  readonly #warn: (text: string) => void;
  readonly #told = new Set<string>();
  #unfinished = 0;

  /** `sockets` are by their index in the plan. */
  constructor(plan: NetworkPlan, sockets: ReadonlyMap<number, Socket>, warn: (text: string) => void) {
    this.#plan = plan;
    this.#sockets = sockets;
    this.#warn = warn;
  }

  /** Whether a send needs the event loop to turn before it is done. */
  get isBusy(): boolean {
    return this.#unfinished > 0;
  }

  /** False if the route's socket belongs to another thread. */
  send(route: number, id: number, frame: Uint8Array): boolean {
    const channel = this.#plan.channels[route];
    const socket = channel && this.#sockets.get(channel.socket);
    if (!socket) return false;
    let failed = false;
    for (const destination of channel.destinations) {
      const finish = (error: Error | null): void => {
        this.#unfinished--;
        if (!error) return;
        if (!failed) this.failures.set(id, (this.failures.get(id) ?? 0) + 1);
        failed = true;
        this.#tell(channel.name, destination, error);
      };
      const clogged = this.#unfinished++ >= MOST_QUEUED && socket.getSendQueueCount() >= MOST_QUEUED;
      if (clogged) finish(new Error('the socket takes no more'));
      else socket.send(frame, destination.port, destination.address, finish);
    }
    return true;
  }

  #tell(channel: string, destination: Endpoint, error: Error): void {
    const code = codeOf(error);
    const hint = code === 'EACCES' ? '; a broadcast address needs broadcast: true' : '';
    const text = `Channel ${channel} cannot send to ${formatEndpoint(destination)}: ${code ?? messageOf(error)}${hint}`;
    if (!this.#told.has(text)) this.#warn(text);
    this.#told.add(text);
  }
}
