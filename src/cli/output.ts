import { codeOf, UsageError } from '../errors.js';
import { printable } from '../report/printable.js';
import { hidePasswords } from '../secrets.js';

export function warn(text: string): void {
  process.stderr.write(`warning: ${printable(hidePasswords(text))}\n`);
}

/** Resolves once standard output has taken the text, to false if its reader has gone away. */
export function print(text: string | Uint8Array): Promise<boolean> {
  return new Promise((resolve, reject) =>
    process.stdout.write(text, (error) => {
      if (!error || ['EPIPE', 'ERR_STREAM_DESTROYED'].includes(codeOf(error) ?? '')) resolve(!error);
      else reject(new UsageError(`The output cannot be written: ${error.message}`, { cause: error }));
    }),
  );
}

/** Says how far a long job has got: in place on a terminal, and now and then in a log. */
export class Progress {
  readonly #label: string;
  readonly #everyMs = process.stderr.isTTY ? 250 : 5000;
  #nextMs = performance.now() + 2000;
  #isShowing = false;

  constructor(label: string) {
    this.#label = printable(label);
  }

  /** `share` is from 0 to 1, or NaN if the end is unknown. */
  update(share: number): void {
    if (performance.now() < this.#nextMs || Number.isNaN(share)) return;
    this.#nextMs = performance.now() + this.#everyMs;
    this.#isShowing = process.stderr.isTTY;
    process.stderr.write(`${this.#label}: ${Math.floor(share * 100)}%${this.#isShowing ? '\r' : '\n'}`);
  }

  end(): void {
    if (this.#isShowing) process.stderr.clearLine(0);
  }
}
