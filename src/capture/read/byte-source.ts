import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { Gunzip } from 'minizlib';
import { CaptureError, codeOf, messageOf } from '../../errors.js';

const CHUNK_BYTES = 2 ** 20;
/** Deflate can expand a thousandfold, so this bounds what one step can produce. */
const COMPRESSED_CHUNK_BYTES = 2 ** 14;

function open(path: string): number {
  try {
    const descriptor = openSync(path, 'r');
    if (!fstatSync(descriptor).isDirectory()) return descriptor;
    closeSync(descriptor);
  } catch (cause) {
    throw new CaptureError(
      `${path} ${codeOf(cause) === 'ENOENT' ? 'does not exist' : `cannot be read: ${messageOf(cause)}`}`,
      { cause },
    );
  }
  throw new CaptureError(`${path} is a folder, not a capture`);
}

/** A window that moves through a file, through gzip if need be. It is synchronous, as virtual time needs. */
export class ByteSource {
  /** The unread bytes are `buffer[at, end)`. `need` and `skip` may move them, or replace the buffer. */
  buffer = Buffer.allocUnsafeSlow(2 * CHUNK_BYTES);
  at = 0;
  end = 0;
  /** Why decompression stopped early, if it did. */
  gzipProblem: string | undefined;
  readonly #descriptor: number;
  readonly #fileBytes: number;
  readonly #inflated: Buffer[] = [];
  #gunzip: Gunzip | undefined;
  #bytesRead = 0;
  #discarded = 0;
  #isExhausted = false;

  constructor(path: string) {
    this.#descriptor = open(path);
    this.#fileBytes = fstatSync(this.#descriptor).size;
    while (this.end < 2 && !this.#isExhausted)
      this.end += this.#readFile(this.buffer.subarray(this.end, COMPRESSED_CHUNK_BYTES));
    if (this.end < 2 || this.buffer.readUInt16BE(0) !== 0x1f8b) return;
    this.#gunzip = new Gunzip({});
    this.#gunzip.on('data', (chunk: Buffer) => void this.#inflated.push(chunk));
    this.#gunzip.on('error', (error) => void (this.gzipProblem ??= messageOf(error)));
    this.#gunzip.write(Buffer.from(this.buffer.subarray(0, this.end)));
    this.end = 0;
  }

  /** Of `at`, in the uncompressed stream. */
  get offset(): number {
    return this.#discarded + this.at;
  }

  /** From 0 to 1; NaN for a pipe. */
  get progress(): number {
    return this.#fileBytes > 0 ? this.#bytesRead / this.#fileBytes : NaN;
  }

  /** False if the stream ends sooner. The caller limits `bytes`. */
  need(bytes: number): boolean {
    while (this.end - this.at < bytes) if (!this.#refill()) return false;
    return true;
  }

  /** Passes over any number of bytes without keeping them. False if the stream ends sooner. */
  skip(bytes: number): boolean {
    for (let left = bytes; ;) {
      const step = Math.min(left, this.end - this.at);
      this.at += step;
      left -= step;
      if (left === 0) return true;
      if (!this.#refill()) return false;
    }
  }

  close(): void {
    this.#gunzip?.close();
    closeSync(this.#descriptor);
  }

  #refill(): boolean {
    const chunk = this.#gunzip && this.#inflate(this.#gunzip);
    if (this.#gunzip ? !chunk : this.#isExhausted) return false;
    const [kept, room] = [this.end - this.at, chunk?.length ?? CHUNK_BYTES];
    const target = kept + room > this.buffer.length ? Buffer.allocUnsafeSlow(2 * (kept + room)) : this.buffer;
    this.buffer.copy(target, 0, this.at, this.end);
    this.buffer = target;
    this.#discarded += this.at;
    this.at = 0;
    this.end = kept + (chunk ? chunk.copy(target, kept) : this.#readFile(target.subarray(kept, kept + room)));
    return true;
  }

  #inflate(gunzip: Gunzip): Buffer | undefined {
    while (this.#inflated.length === 0 && !this.#isExhausted && this.gzipProblem === undefined) {
      const compressed = Buffer.allocUnsafe(COMPRESSED_CHUNK_BYTES);
      const length = this.#readFile(compressed);
      if (length > 0) gunzip.write(compressed.subarray(0, length));
      else gunzip.end();
    }
    return this.#inflated.shift();
  }

  #readFile(target: Buffer): number {
    const length = readSync(this.#descriptor, target);
    this.#bytesRead += length;
    this.#isExhausted = length === 0;
    return length;
  }
}
