import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';

const FLUSH_BYTES = 2 ** 18;

/** Writes whole records, by the end of the turn of the event loop in which they came. After an error it takes no more. */
export class AppendFile {
  readonly #descriptor: number;
  readonly #onError: (error: unknown) => void;
  #waiting: Uint8Array[] = [];
  #waitingBytes = 0;
  #isWritable = true;

  /** Throws if the file cannot be created. */
  constructor(path: string, onError: (error: unknown) => void) {
    mkdirSync(dirname(path), { recursive: true });
    this.#descriptor = openSync(path, 'w');
    this.#onError = onError;
  }

  append(record: Uint8Array): void {
    if (!this.#isWritable) return;
    if (this.#waiting.push(record) === 1) setImmediate(() => this.flush());
    this.#waitingBytes += record.length;
    if (this.#waitingBytes >= FLUSH_BYTES) this.flush();
  }

  flush(): void {
    if (this.#waiting.length === 0) return;
    const bytes = Buffer.concat(this.#waiting);
    this.#waiting = [];
    this.#waitingBytes = 0;
    try {
      for (let done = 0; done < bytes.length;) done += writeSync(this.#descriptor, bytes, done);
    } catch (error) {
      this.#isWritable = false;
      // Not from within the delivery of a frame.
      queueMicrotask(() => this.#onError(error));
    }
  }

  close(): void {
    this.flush();
    this.#isWritable = false;
    closeSync(this.#descriptor);
  }
}
