import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { TestPoint } from '../runtime/journal.js';

/** Packing this much holds the script's thread for well under a millisecond. */
const PACK_BYTES = 64 * 1024;
/** Keeps the place of a point that is not packed. */
const ELSEWHERE = '-';

/**
 * The plain passes of one case, as compressed lines of JSON. They stay in memory because they are needed again only if
 * the store fails, and then the disk may be full.
 */
export class PackedPoints {
  count = 0;
  /** In base64, since each small result of zlib would keep a larger buffer alive. */
  readonly #packs: string[] = [];
  /** Outside the heap: objects that waited here would grow old, and pile up until a full collection. */
  #loose: Buffer | undefined;
  #looseBytes = 0;

  /** Takes each point of the case in turn, and says whether it has packed this one. */
  offer(point: TestPoint, { hasPlot }: { hasPlot: boolean }): boolean {
    const isPlain = point.passed && !point.notes && !hasPlot;
    const line = `${isPlain ? JSON.stringify(point) : ELSEWHERE}\n`;
    const bytes = Buffer.byteLength(line);
    if (this.#looseBytes + bytes > PACK_BYTES) this.#packLoose();
    if (bytes > PACK_BYTES) this.#pack(line);
    else this.#looseBytes += (this.#loose ??= Buffer.allocUnsafe(PACK_BYTES)).write(line, this.#looseBytes);
    if (isPlain) this.count++;
    return isPlain;
  }

  /** For the end of the case. */
  seal(): void {
    this.#packLoose();
    this.#loose = undefined;
  }

  /** All the points in their order, given those that were not packed. */
  *among(others: readonly TestPoint[]): Generator<TestPoint> {
    this.seal();
    let next = 0;
    for (const pack of this.#packs) {
      const lines = inflateRawSync(Buffer.from(pack, 'base64')).toString().slice(0, -1).split('\n');
      for (const line of lines) yield (line === ELSEWHERE ? others[next++] : JSON.parse(line)) as TestPoint;
    }
  }

  #packLoose(): void {
    if (this.#loose && this.#looseBytes > 0) this.#pack(this.#loose.subarray(0, this.#looseBytes));
    this.#looseBytes = 0;
  }

  #pack(lines: string | Buffer): void {
    this.#packs.push(deflateRawSync(lines, { level: 1 }).toString('base64'));
  }
}
