const MOST_WARNINGS_OF_A_KIND = 5;

/** What reading a capture found wrong, and what it passed over. A damaged file cannot make it grow without end. */
export class Findings {
  /** By protocol or packet type. */
  readonly skipped = new Map<string, number>();
  /** By kind. */
  readonly problems = new Map<string, number>();
  readonly #path: string;
  readonly #warn: (text: string) => void;

  constructor(path: string, warn: (text: string) => void) {
    this.#path = path;
    this.#warn = warn;
  }

  skip(what: string): void {
    const key = this.skipped.has(what) || this.skipped.size < 64 ? what : 'other';
    this.skipped.set(key, (this.skipped.get(key) ?? 0) + 1);
  }

  /** `kind` is a plural noun: "snapped packets". */
  problem(kind: string, offset: number, text: string): void {
    const count = (this.problems.get(kind) ?? 0) + 1;
    this.problems.set(kind, count);
    if (count <= MOST_WARNINGS_OF_A_KIND) this.#warn(`${this.#path}: offset ${offset}: ${text}`);
  }

  finish(): void {
    for (const [kind, count] of this.problems) {
      if (count > MOST_WARNINGS_OF_A_KIND) this.#warn(`${this.#path}: ${count} ${kind} in all`);
    }
  }
}
