/** The parser steps of docs/search.md. A query and a stored text go through the same ones. */
import pluralize from 'pluralize';

const MOST_TERM_CHARACTERS = 128;
const MOST_SINGULARS_KEPT = 50_000;
const STOP_WORDS = new Set(
  'a an and are as at be by for from in is it of on or that the this to was with'.split(' '),
);

const PART = /[\p{L}\p{M}\p{N}]+/gu;
const LEADING = /^[^\p{L}\p{M}\p{N}]+/u;
/** It starts only after a letter or digit, so that a long run of punctuation is read once. */
const TRAILING = /(?<![^\p{L}\p{M}\p{N}])[^\p{L}\p{M}\p{N}]+$/u;

export interface WordOptions {
  readonly caseSensitive?: boolean;
  /** Keeps what is neither a letter nor a digit at the start of a word, or at its end. */
  readonly leadingPunctuation?: boolean;
  readonly trailingPunctuation?: boolean;
}

const singulars = new Map<string, string>();

/** Short words are left alone: most are abbreviations, such as GPS. */
function singular(part: string): string {
  if (part.length < 4 || part.length > 30 || !/^[a-z]+$/i.test(part)) return part;
  if (singulars.size >= MOST_SINGULARS_KEPT) singulars.clear();
  if (!singulars.has(part)) singulars.set(part, pluralize.singular(part));
  return singulars.get(part) as string;
}

/** A word of punctuation alone is left out, unless the options keep it. */
export function wordsOf(
  text: string,
  { caseSensitive, leadingPunctuation, trailingPunctuation }: WordOptions = {},
): string[] {
  const words: string[] = [];
  for (let word of (caseSensitive ? text : text.toLowerCase()).normalize().split(/\s+/)) {
    if (!leadingPunctuation) word = word.replace(LEADING, '');
    if (!trailingPunctuation) word = word.replace(TRAILING, '');
    if (word !== '') words.push(word.replace(/(?<=.)['’]s$/i, '').replace(PART, singular));
  }
  return words;
}

/** What the index holds of a word: its runs of letters and digits. */
export function tokensOf(word: string): string[] {
  return (word.match(PART) ?? []).map(truncate);
}

export function truncate(word: string): string {
  return word.length > MOST_TERM_CHARACTERS ? [...word].slice(0, MOST_TERM_CHARACTERS).join('') : word;
}

/** Each is one word, or several that stood in quotes. */
export function termsOf(query: string, options: WordOptions): { typed: string; words: string[] }[] {
  return [...query.matchAll(/"([^"]*)"|\S+/g)]
    .map(([whole, quoted]) => ({
      typed: quoted ?? whole,
      words: wordsOf(quoted ?? whole, options).map(truncate),
    }))
    .filter(({ words }) => words.length > 0);
}

/** Without duplicates, and without stop words unless nothing else is left; sorted. */
export function distinct<Term extends { typed: string; words: string[] }>(terms: readonly Term[]): Term[] {
  const unique = [...new Map(terms.map((term) => [term.words.join(' '), term]))].sort(([a], [b]) =>
    a < b ? -1 : 1,
  );
  const telling = unique.filter(([text]) => !STOP_WORDS.has(text.toLowerCase()));
  return (telling.length > 0 ? telling : unique).map(([, term]) => term);
}
