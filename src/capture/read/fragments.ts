const MOST_DATAGRAM_BYTES = 65_535;
const MOST_PENDING = 4096;
const MOST_PENDING_BYTES = 32 * 2 ** 20;
/** Linux gives up after this long too. It keeps an id that comes round again from joining old pieces. */
const PATIENCE_SECONDS = 30;
/** What a piece costs beyond its bytes. */
const PIECE_OVERHEAD_BYTES = 256;

export interface Fragment {
  /** The addresses and the id. */
  readonly key: string;
  readonly start: number;
  readonly isLast: boolean;
  readonly data: Uint8Array;
  readonly seconds: number;
  /** In the file. */
  readonly offset: number;
}

interface Pending {
  readonly pieces: Map<number, Buffer>;
  readonly seconds: number;
  readonly offset: number;
  length?: number;
  bytes: number;
}

/** `port` is the destination's, if the first piece came. */
export type Abandon = (offset: number, port: number | undefined) => void;

function assemble({ pieces, length }: Pending): Buffer | undefined {
  const ordered = [...pieces].sort(([a], [b]) => a - b);
  const reach = ordered.reduce(
    (end, [start, data]) => (start > end ? NaN : Math.max(end, start + data.length)),
    0,
  );
  if (length === undefined || !(reach >= length)) return undefined;
  const whole = Buffer.alloc(length);
  for (const [start, data] of ordered) if (start < length) data.copy(whole, start);
  return whole;
}

/** Puts IP fragments together, in any order, in bounded memory. */
export class Reassembler {
  /** Oldest first. */
  readonly #pending = new Map<string, Pending>();
  /** What was lately completed, to tell a repeated piece from the start of a datagram that never completes. */
  readonly #completed = new Map<string, Buffer>();
  readonly #abandon: Abandon;
  #bytes = 0;

  constructor(abandon: Abandon) {
    this.#abandon = abandon;
  }

  /** The datagram that this fragment completes, if it does. */
  add({ key, start, isLast, data, seconds, offset }: Fragment): Buffer | undefined {
    for (const [oldKey, old] of this.#pending) {
      const isFull = this.#pending.size >= MOST_PENDING || this.#bytes >= MOST_PENDING_BYTES;
      if (!isFull && seconds - old.seconds <= PATIENCE_SECONDS) break;
      this.#giveUp(oldKey);
    }
    if (start + data.length > MOST_DATAGRAM_BYTES) return void this.#abandon(offset, undefined);
    // Other bytes in the same place belong to another datagram with the same id.
    if (this.#pending.get(key)?.pieces.get(start)?.equals(data) === false) this.#giveUp(key);
    const pending = this.#pending.get(key) ?? {
      pieces: new Map<number, Buffer>(),
      seconds,
      offset,
      bytes: 0,
    };
    this.#pending.set(key, pending);
    if (pending.pieces.has(start)) return undefined;
    pending.pieces.set(start, Buffer.from(data));
    pending.bytes += data.length;
    this.#bytes += data.length + PIECE_OVERHEAD_BYTES;
    if (isLast) pending.length = start + data.length;
    const whole = pending.bytes >= (pending.length ?? Infinity) ? assemble(pending) : undefined;
    if (!whole) return undefined;
    this.#forget(key, pending);
    if (this.#completed.size >= 256) this.#completed.delete(this.#completed.keys().next().value as string);
    this.#completed.set(key, whole);
    return whole;
  }

  finish(): void {
    for (const key of this.#pending.keys()) this.#giveUp(key);
  }

  #forget(key: string, { bytes, pieces }: Pending): void {
    this.#pending.delete(key);
    this.#bytes -= bytes + pieces.size * PIECE_OVERHEAD_BYTES;
  }

  #giveUp(key: string): void {
    const pending = this.#pending.get(key) as Pending;
    const earlier = this.#completed.get(key);
    this.#forget(key, pending);
    if (
      [...pending.pieces].every(([start, data]) => earlier?.subarray(start, start + data.length).equals(data))
    )
      return;
    const first = pending.pieces.get(0);
    this.#abandon(pending.offset, first && first.length >= 4 ? first.readUInt16BE(2) : undefined);
  }
}
