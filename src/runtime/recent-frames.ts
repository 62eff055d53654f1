const MOST_FRAMES = 64;
const LEAST_FRAMES = 8;
const USUAL_BYTES = 2 ** 15;

/** The last frames of one message, for the plot of a check that fails. */
export class RecentFrames {
  /** A power of two. */
  readonly capacity: number;
  /** How many were ever added. */
  count = 0;
  #forgotten = 0;
  readonly #frameBytes: number;
  readonly #bytes: Uint8Array;
  readonly #timesNs: Float64Array;
  readonly #views: DataView[] = [];

  constructor(frameBytes: number) {
    this.capacity = Math.min(
      MOST_FRAMES,
      Math.max(LEAST_FRAMES, 2 ** Math.floor(Math.log2(USUAL_BYTES / frameBytes))),
    );
    this.#frameBytes = frameBytes;
    this.#bytes = new Uint8Array(this.capacity * frameBytes);
    this.#timesNs = new Float64Array(this.capacity);
  }

  add(frame: Uint8Array, timeNs: number): void {
    const slot = this.count++ % this.capacity;
    this.#bytes.set(frame, slot * this.#frameBytes);
    this.#timesNs[slot] = timeNs;
  }

  forget(): void {
    this.#forgotten = this.count;
  }

  /** Those that it still has, from the frame that was added as number `first`. */
  each(first: number, take: (view: DataView, timeNs: number) => void): void {
    for (let n = Math.max(first, this.#forgotten, this.count - this.capacity); n < this.count; n++) {
      const slot = n % this.capacity;
      take(
        (this.#views[slot] ??= new DataView(this.#bytes.buffer, slot * this.#frameBytes, this.#frameBytes)),
        this.#timesNs[slot] as number,
      );
    }
  }
}
