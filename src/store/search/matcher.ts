/** The second pass of a search: whether an artifact really matches, and why. */
import { RE2JS } from 're2js';
import { messageOf, UsageError } from '../../errors.js';
import { RANKS, type Rank } from '../model/declarations.js';
import type { Field } from './fields.js';
import { distinct, termsOf, tokensOf, wordsOf, type WordOptions } from './terms.js';

const MOST_QUERY_CHARACTERS = 1000;
const MOST_TOKENS = 16;
const MOST_PATTERN_STEPS = 5000;
const EXCERPT_CHARACTERS = 100;
const IN_WORD = /[\p{L}\p{M}\p{N}]/u;

export interface MatchOptions extends WordOptions {
  /** The words must be in one text, in this order. Stop words count. */
  readonly inOrder?: boolean;
  /** A term must be a whole word, and not only the start of a word or of a part of one. */
  readonly wholeWord?: boolean;
  /** The query must be the whole of one text. */
  readonly wholeContent?: boolean;
  /** The query is a regular expression, in the syntax of RE2. Of the other options, only `caseSensitive` goes with it. */
  readonly regex?: boolean;
}

/** Why one term matched. */
export interface Reason {
  readonly term: string;
  readonly field: string;
  readonly rank: Rank;
  readonly score: number;
  readonly excerpt: string;
}

export interface Matcher {
  /** For each term, what an index entry must have. Empty if the index cannot help. */
  readonly tokens: readonly (readonly string[])[];
  /** `fields` are best first. */
  explain(fields: readonly Field[]): Reason[] | undefined;
}

function reason(term: string, { name, rank, text }: Field, at: number): Reason {
  const from = text.length <= EXCERPT_CHARACTERS ? 0 : Math.max(0, at - EXCERPT_CHARACTERS / 4);
  const excerpt =
    (from > 0 ? '…' : '') +
    text.slice(from, from + EXCERPT_CHARACTERS) +
    (from + EXCERPT_CHARACTERS < text.length ? '…' : '');
  return { term, field: name, rank, score: RANKS[rank], excerpt };
}

function patternMatcher(query: string, { caseSensitive, ...others }: MatchOptions): Matcher {
  const stray = (
    ['inOrder', 'wholeWord', 'wholeContent', 'leadingPunctuation', 'trailingPunctuation'] as const
  ).find((option) => others[option]);
  if (stray) throw new UsageError(`A regular expression cannot be combined with ${stray}`);
  let pattern: RE2JS;
  try {
    pattern = RE2JS.compile(query, caseSensitive ? 0 : RE2JS.CASE_INSENSITIVE);
  } catch (cause) {
    throw new UsageError(
      `The regular expression cannot be used (RE2 has no back-references or look-around): ${messageOf(cause)}`,
      { cause },
    );
  }
  if (pattern.programSize() > MOST_PATTERN_STEPS)
    throw new UsageError(`The regular expression is too large: it has more than ${MOST_PATTERN_STEPS} steps`);
  return {
    tokens: [],
    explain: (fields) => {
      const field = fields.find(({ text }) => pattern.test(text));
      const match = field && pattern.matcher(field.text);
      return field && match?.find() ? [reason(query, field, match.start())] : undefined;
    },
  };
}

/** At the start of the word, or after punctuation within it. */
function startsAPart(word: string, term: string): boolean {
  for (let at = word.indexOf(term); at >= 0; at = word.indexOf(term, at + 1))
    if (at === 0 || !IN_WORD.test(word[at - 1] as string) || !IN_WORD.test(term[0] as string)) return true;
  return false;
}

function wordMatcher(query: string, options: MatchOptions): Matcher {
  const { inOrder, wholeContent, wholeWord = wholeContent } = options;
  const typed = termsOf(query, options);
  const terms = inOrder || wholeContent ? typed : distinct(typed);
  const matches = (word: string | undefined, term: string): boolean =>
    word !== undefined && (wholeWord ? word === term : startsAPart(word, term));
  const placeOf = (words: readonly string[], term: readonly string[], from: number): number =>
    words.findIndex((_, at) => at >= from && term.every((each, i) => matches(words[at + i], each)));
  const holdsAll = (words: readonly string[]): boolean => {
    let next = 0;
    for (const term of terms) {
      const at = placeOf(words, term.words, next);
      if (at < 0) return false;
      next = at + term.words.length;
    }
    return !wholeContent || words.length === terms.flatMap((term) => term.words).length;
  };
  const queried = typed.flatMap((term) => term.words);
  const isEligible = ({ rank }: Field, words: readonly string[]): boolean =>
    (rank !== 'keyword' || words.every((word) => queried.some((term) => matches(word, term)))) &&
    (!(inOrder || wholeContent) || holdsAll(words));
  const tokens = terms.map((term) => wordsOf(term.typed).flatMap(tokensOf));
  if (new Set(tokens.flat()).size > MOST_TOKENS)
    throw new UsageError(`A search takes at most ${MOST_TOKENS} different words`);
  return {
    tokens,
    explain: (fields) => {
      const texts = fields
        .map((field) => ({ field, words: wordsOf(field.text, options) }))
        .filter(({ field, words }) => isEligible(field, words));
      const reasons = terms.flatMap((term, i) => {
        const field = texts.find(({ words }) => placeOf(words, term.words, 0) >= 0)?.field;
        return field
          ? [reason(term.typed, field, field.text.toLowerCase().indexOf(tokens[i]?.[0] ?? ''))]
          : [];
      });
      return reasons.length === terms.length ? reasons : undefined;
    },
  };
}

/** `undefined` for a query of which no term is left. */
export function createMatcher(query: string, options: MatchOptions): Matcher | undefined {
  if (query.length > MOST_QUERY_CHARACTERS)
    throw new UsageError(`A search has at most ${MOST_QUERY_CHARACTERS} characters`);
  if (options.regex) return patternMatcher(query, options);
  return termsOf(query, options).length > 0 ? wordMatcher(query, options) : undefined;
}
