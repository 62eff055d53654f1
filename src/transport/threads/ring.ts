/*
 * A queue of records in shared memory, from one thread to one other. A record is 16 bytes (u32 length, u8 kind,
 * u24 id, f64 value) and then its payload, padded to 16. HEAD and TAIL count bytes and wrap at 2^32; they lie on
 * cache lines of their own.
 */
const HEAD = 0;
const TAIL = 16;
const CONTROL_BYTES = 128;
const RECORD_BYTES = 16;
/** Fills the end of the memory when the next record does not fit there. */
const PADDING = 255;
const NO_PAYLOAD = new Uint8Array(0);

/** `payload` is valid only during the call. */
export type RecordHandler = (kind: number, id: number, value: number, payload: Uint8Array) => void;

const sizeOf = (payloadBytes: number): number => RECORD_BYTES + ((payloadBytes + 15) & ~15);

export class Ring {
  readonly memory: SharedArrayBuffer;
  readonly #control: Int32Array;
  readonly #bytes: Uint8Array;
  readonly #words: Uint32Array;
  readonly #doubles: Float64Array;

  /** The capacity is `bytes` rounded up to a power of two. */
  static withCapacity(bytes: number): Ring {
    return new Ring(new SharedArrayBuffer(CONTROL_BYTES + 2 ** Math.ceil(Math.log2(bytes))));
  }

  constructor(memory: SharedArrayBuffer) {
    this.memory = memory;
    this.#control = new Int32Array(memory, 0, CONTROL_BYTES / 4);
    this.#bytes = new Uint8Array(memory, CONTROL_BYTES);
    this.#words = new Uint32Array(memory, CONTROL_BYTES);
    this.#doubles = new Float64Array(memory, CONTROL_BYTES);
  }

  get isEmpty(): boolean {
    return this.#usedBytes === 0;
  }

  get isHalfFree(): boolean {
    return this.#usedBytes <= this.#bytes.length / 2;
  }

  get #usedBytes(): number {
    return (Atomics.load(this.#control, HEAD) - Atomics.load(this.#control, TAIL)) | 0;
  }

  /** False, with nothing written, if the record would leave less than `spareBytes` free. */
  push(kind: number, id: number, value = 0, payload: Uint8Array = NO_PAYLOAD, spareBytes = 0): boolean {
    const capacity = this.#bytes.length;
    const head = this.#control[HEAD] as number;
    const size = sizeOf(payload.length);
    let at = head & (capacity - 1);
    const padding = at + size > capacity ? capacity - at : 0;
    if (this.#usedBytes + padding + size + spareBytes > capacity) return false;
    if (padding > 0) {
      this.#writeHeader(at, padding - RECORD_BYTES, PADDING, 0, 0);
      at = 0;
    }
    this.#writeHeader(at, payload.length, kind, id, value);
    this.#bytes.set(payload, at + RECORD_BYTES);
    Atomics.store(this.#control, HEAD, (head + padding + size) | 0);
    return true;
  }

  /** Hands over the records that are there now, or fewer once `stop` says so, and counts them. Later ones wait for the next call. */
  drain(handle: RecordHandler, stop?: () => boolean): number {
    const head = Atomics.load(this.#control, HEAD);
    let count = 0;
    for (let tail = this.#control[TAIL] as number; tail !== head;) {
      const at = tail & (this.#bytes.length - 1);
      const length = this.#words[at / 4] as number;
      const tag = this.#words[at / 4 + 1] as number;
      if (tag >>> 24 !== PADDING) {
        const payload =
          length === 0 ? NO_PAYLOAD : this.#bytes.subarray(at + RECORD_BYTES, at + RECORD_BYTES + length);
        handle(tag >>> 24, tag & 0xffffff, this.#doubles[at / 8 + 1] as number, payload);
      }
      tail = (tail + sizeOf(length)) | 0;
      Atomics.store(this.#control, TAIL, tail);
      count++;
      if (stop?.()) break;
    }
    return count;
  }

  /** For the producer: ends a `waitForRecords`. */
  wakeConsumer(): void {
    Atomics.notify(this.#control, HEAD);
  }

  /** For the consumer: blocks its thread while the ring is empty, for at most `ms`. */
  waitForRecords(ms: number): void {
    Atomics.wait(this.#control, HEAD, this.#control[TAIL] as number, ms);
  }

  /** For the consumer: ends a `waitForProgress`. */
  wakeProducer(): void {
    Atomics.notify(this.#control, TAIL);
  }

  /** For the producer: blocks its thread until the consumer has handled a record. False if it takes over `ms`. */
  waitForProgress(ms: number): boolean {
    const tail = Atomics.load(this.#control, TAIL);
    if (tail === this.#control[HEAD]) return true;
    return (
      Atomics.wait(this.#control, TAIL, tail, ms) !== 'timed-out' ||
      Atomics.load(this.#control, TAIL) !== tail
    );
  }

  #writeHeader(at: number, length: number, kind: number, id: number, value: number): void {
    this.#words[at / 4] = length;
    this.#words[at / 4 + 1] = (kind << 24) | id;
    this.#doubles[at / 8 + 1] = value;
  }
}
