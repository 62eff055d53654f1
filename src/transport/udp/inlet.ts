import type { RemoteInfo, Socket } from 'node:dgram';
import type { Clock } from '../../time/clock.js';
import type { SocketFacts } from '../transport.js';
import { formatEndpoint } from './endpoint.js';
import { readDrops, socketInodesOn } from './kernel-drops.js';
import type { SocketPlan } from './plan.js';
import { grantedReceiveBytes, openSocket } from './socket.js';

/** What a queued datagram costs its socket's buffer beyond its own bytes: at least, and typically at most. */
const LEAST_OVERHEAD_BYTES = 128;
const MOST_OVERHEAD_BYTES = 2048;

export interface InletEvents {
  datagram(bytes: Uint8Array, timeNs: number, from: RemoteInfo): void;
  dropped(datagrams: number, timeNs: number): void;
}

/** A listening socket: stamps what arrives, and finds out what the system dropped. */
export class Inlet {
  readonly socket: Socket;
  readonly facts: SocketFacts;
  readonly #plan: SocketPlan;
  readonly #clock: Clock;
  readonly #events: InletEvents;
  readonly #inode: string | undefined;
  #drops = 0;
  #datagrams = 0;
  #bytes = 0;
  #watchingBurst = false;

  static async open(plan: SocketPlan, clock: Clock, events: InletEvents): Promise<Inlet> {
    const { port, family } = plan.local;
    const before = socketInodesOn(port, family);
    const socket = await openSocket(plan);
    const inode = socketInodesOn(port, family).find((candidate) => !before.includes(candidate));
    return new Inlet(plan, socket, inode, clock, events);
  }

  private constructor(
    plan: SocketPlan,
    socket: Socket,
    inode: string | undefined,
    clock: Clock,
    events: InletEvents,
  ) {
    this.socket = socket;
    this.#plan = plan;
    this.#inode = inode;
    this.#clock = clock;
    this.#events = events;
    this.facts = {
      channel: plan.listen?.channel ?? '',
      address: formatEndpoint({ ...plan.local, address: plan.listen?.group ?? plan.local.address }),
      receiveBufferBytes: grantedReceiveBytes(socket),
      countsDrops: inode !== undefined,
    };
    socket.on('message', (bytes, from) => {
      events.datagram(bytes, clock.nowNs(), from);
      if (!this.#watchingBurst) this.#watchBurst();
      this.#datagrams++;
      this.#bytes += bytes.length;
    });
    // A failed read has cost a datagram, for all that anyone can tell.
    socket.on('error', () => events.dropped(1, clock.nowNs()));
  }

  /** Calls back once all that the socket held at this call has been read, and its drops have been reported. */
  catchUp(callback: () => void): void {
    this.#readBacklog(() => {
      this.#audit();
      callback();
    });
  }

  /** A socket drops only when it is full, which shows as a long burst. Looking after each keeps the news fresh. */
  #watchBurst(): void {
    this.#watchingBurst = true;
    const startWeight = this.#weight(MOST_OVERHEAD_BYTES);
    this.#readBacklog(() => {
      this.#watchingBurst = false;
      if (this.#weight(MOST_OVERHEAD_BYTES) - startWeight >= this.facts.receiveBufferBytes / 2) this.#audit();
    });
  }

  /** Waits for a turn of the event loop that reads nothing or, under a flood, for a whole buffer to be read. */
  #readBacklog(callback: () => void): void {
    const enough = this.#weight(LEAST_OVERHEAD_BYTES) + 2 * this.facts.receiveBufferBytes + 2 ** 16;
    const look = (seen: number): void => {
      if (this.#datagrams === seen || this.#weight(LEAST_OVERHEAD_BYTES) >= enough) callback();
      else setImmediate(look, this.#datagrams);
    };
    // The first look may come before the loop has polled at all, so it never ends the wait.
    setImmediate(look, -1);
  }

  #weight(overheadBytes: number): number {
    return this.#bytes + this.#datagrams * overheadBytes;
  }

  #audit(): void {
    if (this.#inode === undefined) return;
    const drops = readDrops(this.#inode, this.#plan.local.family);
    if (drops > this.#drops) this.#events.dropped(drops - this.#drops, this.#clock.nowNs());
    this.#drops = drops;
  }
}
