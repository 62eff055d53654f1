import { Arrival } from './protocol.js';
import type { Ring } from './ring.js';

/** Frames leave this much of the ring free, so that news of their loss always has room. */
const RESERVE_BYTES = 64 * 1024;

export function countIn(payload: Uint8Array): number {
  return new DataView(payload.buffer, payload.byteOffset).getUint32(0);
}

function payloadOf(count: number): Uint8Array {
  const payload = Buffer.alloc(4);
  payload.writeUInt32BE(count);
  return payload;
}

/** An I/O thread's end of the ring to the script's thread. What does not fit is lost aloud. */
export class Arrivals {
  readonly #ring: Ring;
  readonly #notify: () => void;
  /** The routes that are losing frames, with the losses that are not yet told. */
  readonly #overflows = new Map<number, { frames: number; timeNs: number }>();
  readonly #peers = new Map<number, { address: string; port: number }>();
  /** Records that found even the reserve full. Frames must not overtake them. */
  readonly #backlog: Parameters<Ring['push']>[] = [];

  constructor(ring: Ring, notify: () => void) {
    this.#ring = ring;
    this.#notify = notify;
  }

  frame(route: number, bytes: Uint8Array, timeNs: number): void {
    const overflow = this.#overflows.get(route);
    // Waiting for real room keeps the news to two records for each overflow.
    const open = this.flush() && (!overflow || this.#ring.isHalfFree);
    if (open && overflow) this.#endOverflow(route);
    if (open && this.#ring.push(Arrival.FRAME, route, timeNs, bytes, RESERVE_BYTES)) {
      this.#notify();
    } else if (overflow && !open) {
      overflow.frames++;
      overflow.timeNs = timeNs;
    } else {
      this.#tell(Arrival.RUNTIME_LOSS, route, timeNs, payloadOf(1));
      this.#overflows.set(route, { frames: 0, timeNs });
    }
  }

  socketLoss(route: number, datagrams: number, timeNs: number): void {
    this.#tell(Arrival.SOCKET_LOSS, route, timeNs, payloadOf(datagrams));
  }

  /** Says who sends on a route, if that has changed. While frames are being lost, it does not matter. */
  peer(route: number, { address, port }: { address: string; port: number }): void {
    const last = this.#peers.get(route);
    if (
      (last?.port === port && last.address === address) ||
      (this.#overflows.has(route) && !this.#ring.isHalfFree)
    )
      return;
    this.#peers.set(route, { address, port });
    this.#tell(Arrival.PEER, route, port, Buffer.from(address));
  }

  fence(id: number): void {
    this.tellLosses();
    this.#tell(Arrival.FENCE, id);
  }

  tellLosses(): void {
    for (const route of this.#overflows.keys()) this.#endOverflow(route);
  }

  /** True when nothing is left waiting. */
  flush(): boolean {
    for (let record = this.#backlog[0]; record; record = this.#backlog[0]) {
      if (!this.#ring.push(...record)) return false;
      this.#backlog.shift();
      this.#notify();
    }
    return true;
  }

  #endOverflow(route: number): void {
    const { frames = 0, timeNs } = this.#overflows.get(route) ?? {};
    this.#overflows.delete(route);
    if (frames > 0) this.#tell(Arrival.RUNTIME_LOSS, route, timeNs, payloadOf(frames));
  }

  #tell(...record: Parameters<Ring['push']>): void {
    this.#backlog.push(record);
    this.flush();
  }
}
