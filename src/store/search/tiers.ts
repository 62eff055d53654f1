/** Splits a search by the ranks under which its tokens stand, so that it can stop once the best are found. */
import { sql } from '#kysely';
import type { Engine, TokenChoice } from '../engine/engine.js';
import { RANKS, type Rank } from '../model/declarations.js';
import { LETTERS, OVERSIZED } from './token-index.js';

const MOST_TOKENS_LISTED = 32;

/** Entries that may match, and the most that they can score. */
export interface Tier {
  readonly choices: readonly TokenChoice[];
  readonly most: number;
}

type Ranked = TokenChoice & { readonly score: number };

/** Those of the choices that the index has any token for. */
async function narrow({ db }: Engine, choices: readonly Ranked[]): Promise<Ranked[]> {
  const selects = choices.map(({ prefix }) => {
    const within = sql`token >= ${prefix} and token < ${`${prefix}\u{10ffff}`}`;
    return sql`select * from (select token from search_token where ${within} limit ${MOST_TOKENS_LISTED + 1}) listed`;
  });
  const { rows } = await sql<{ token: string }>`${sql.join(selects, sql` union all `)}`.execute(db);
  return choices.flatMap((choice) => {
    const tokens = rows.map(({ token }) => token).filter((token) => token.startsWith(choice.prefix));
    return tokens.length === 0 ? [] : tokens.length > MOST_TOKENS_LISTED ? choice : { ...choice, tokens };
  });
}

/** For each term, its tokens. Gives the best tier first. */
export async function tiersOf(engine: Engine, terms: readonly (readonly string[])[]): Promise<Tier[]> {
  const tokens = [...new Set(terms.flat())];
  let combinations: Ranked[][] = [[]];
  for (const token of tokens) {
    const ranks = await narrow(
      engine,
      (Object.keys(RANKS) as Rank[]).map((rank) => ({ prefix: LETTERS[rank] + token, score: RANKS[rank] })),
    );
    const longer = combinations.flatMap((chosen) => ranks.map((rank) => [...chosen, rank]));
    combinations = [];
    // Without this, their number would multiply with each token.
    for (const choices of longer)
      if (longer.length <= Object.keys(RANKS).length || (await engine.findEntries(choices, 1)).length > 0)
        combinations.push(choices);
  }
  const mostOf = (choices: readonly Ranked[]): number =>
    terms.reduce(
      (sum, term) =>
        sum + Math.min(RANKS.id, ...term.map((token) => choices[tokens.indexOf(token)]?.score ?? 0)),
      0,
    );
  const oversized = await narrow(engine, [{ prefix: OVERSIZED, score: Infinity }]);
  return [
    ...oversized.map((choice) => ({ choices: [choice], most: Infinity })),
    ...combinations.map((choices) => ({ choices, most: mostOf(choices) })).sort((a, b) => b.most - a.most),
  ];
}
