/** Makes names that a language takes, each given once. */
export class Identifiers {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string> = []) {
    this.#taken = new Set(reserved);
  }

  /** Of ASCII letters, digits and underscores. Each of `suffixes` is taken with it. */
  for(name: string, suffixes: readonly string[] = ['']): string {
    const plain = name.normalize('NFKD').replace(/\p{M}/gu, '').replace(/\W+/g, '_');
    const base = /^[A-Za-z]/.test(plain) ? plain : `M_${plain.replace(/^_+/, '')}`;
    let chosen = base;
    for (let n = 2; suffixes.some((suffix) => this.#taken.has(chosen + suffix)); n++) chosen = `${base}_${n}`;
    for (const suffix of suffixes) this.#taken.add(chosen + suffix);
    return chosen;
  }
}
