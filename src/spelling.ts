import { closest, distance } from 'fastest-levenshtein';

const MOST_LISTED = 12;

/** Points from a wrong name to the right one: the nearest if it is near, else the choices. */
export function suggest(wrong: string, known: readonly string[]): string {
  if (known.length === 0) return 'there is none to choose from';
  const lowered = known.map((name) => name.toLowerCase());
  const nearest = closest(wrong.toLowerCase(), lowered);
  if (distance(wrong.toLowerCase(), nearest) <= Math.max(2, wrong.length / 3)) {
    return `did you mean ${known[lowered.indexOf(nearest)]}?`;
  }
  const more = known.length > MOST_LISTED ? ', …' : '';
  return `choose from ${known.slice(0, MOST_LISTED).join(', ')}${more}`;
}

/** Scripts run without type checking, so a misspelt option would otherwise be ignored in silence. */
export function findUnknownOption(options: object, known: readonly string[]): string | undefined {
  const wrong = Object.keys(options).find((key) => !known.includes(key));
  return wrong === undefined ? undefined : `unknown option ${wrong}; ${suggest(wrong, known)}`;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
