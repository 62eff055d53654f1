/** Expressions such as `ARM & (RADAR | ENGINE = TURBO) & !EXPORT`. `!` binds tightest, and `|` loosest. */
import { UsageError } from '../../errors.js';

const MOST_CHARACTERS = 500;
export const FEATURE_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/u;

/** Of one product: its variant, its features, and each `FEATURE = VALUE`. */
export type Facts = ReadonlySet<string>;
type Test = (facts: Facts) => boolean;

export interface Applicability {
  /** Spaced in one way, so that equal expressions are equal text. */
  readonly text: string;
  readonly facts: readonly string[];
  readonly holds: Test;
}

/** The empty expression holds everywhere. */
export function parseApplicability(source: string): Applicability {
  if (source.length > MOST_CHARACTERS)
    throw new UsageError(`An applicability has at most ${MOST_CHARACTERS} characters`);
  const tokens = [...source.matchAll(/[\p{L}\p{N}_.-]+|\S/gu)];
  const facts: string[] = [];
  let at = 0;
  const take = (symbol: string): boolean => tokens[at]?.[0] === symbol && ++at > 0;
  const fail = (wanted: string): never => {
    const place = tokens[at] ? `at character ${(tokens[at]?.index ?? 0) + 1}` : 'at its end';
    throw new UsageError(`The applicability "${source}" needs ${wanted} ${place}`);
  };
  const name = (): string =>
    FEATURE_NAME.test(tokens[at]?.[0] ?? '') ? (tokens[at++]?.[0] as string) : fail('a name');
  const series = (symbol: '&' | '|', part: () => Test): Test => {
    const parts = [part()];
    while (take(symbol)) parts.push(part());
    return (given) => parts[symbol === '&' ? 'every' : 'some']((each) => each(given));
  };
  const either = (): Test => series('|', () => series('&', operand));
  const operand = (): Test => {
    if (take('!')) {
      const inner = operand();
      return (given) => !inner(given);
    }
    if (take('(')) {
      const inner = either();
      return take(')') ? inner : fail('")"');
    }
    const fact = name() + (take('=') ? ` = ${name()}` : '');
    facts.push(fact);
    return (given) => given.has(fact);
  };
  const holds = tokens.length === 0 ? () => true : either();
  if (at < tokens.length) fail('"&" or "|"');
  return {
    text: tokens
      .map(([token]) => token)
      .join(' ')
      .replace(/(?<=[(!]) | (?=\))/g, ''),
    facts,
    holds,
  };
}
