/**
 * The first pass of a search. Each version of an artifact has an entry in the engine's full-text index, with each of its
 * tokens under the best rank that it has there. The index follows the commits, so that it does not slow them.
 */
import type { Artifact } from '../artifact.js';
import type { Database, Engine } from '../engine/engine.js';
import type { Catalog } from '../model/catalog.js';
import { RANKS, type Rank } from '../model/declarations.js';
import { Snapshot } from '../snapshot.js';
import { State } from '../versions/state.js';
import { fieldsOf } from './fields.js';
import { tokensOf, wordsOf } from './terms.js';

const LETTERS: Readonly<Record<Rank, string>> = {
  id: 'i',
  keyword: 'k',
  name: 'n',
  tag: 't',
  content: 'c',
  team: 'm',
};
const ARTIFACTS_A_WRITE = 2000;
/** PostgreSQL takes 1 MB of tokens in one entry. */
const MOST_ENTRY_BYTES = 900_000;
/** Has an artifact whose tokens do not fit an entry. Every search looks at those. */
export const OVERSIZED = 'x';
const MOST_TEXTS_KEPT = 10_000;

const tokensByText = new Map<string, string[]>();

/** Test points repeat their names, places and phrases. */
function tokensIn(text: string): string[] {
  let tokens = tokensByText.get(text);
  if (tokens) return tokens;
  tokens = wordsOf(text).flatMap(tokensOf);
  if (tokensByText.size >= MOST_TEXTS_KEPT) tokensByText.clear();
  if (text.length <= 200) tokensByText.set(text, tokens);
  return tokens;
}

function entryOf(catalog: Catalog, artifact: Artifact): { artifactId: string; tokens: string[] } {
  const best = new Map<string, Rank>();
  for (const { rank, text } of fieldsOf(catalog, artifact))
    for (const token of tokensIn(text))
      if (RANKS[rank] >= RANKS[best.get(token) ?? rank]) best.set(token, rank);
  const tokens = [...best].map(([token, rank]) => LETTERS[rank] + token);
  const fits = tokens.length < 1000 || Buffer.byteLength(tokens.join('    ')) <= MOST_ENTRY_BYTES;
  return { artifactId: artifact.id, tokens: fits ? tokens : [OVERSIZED] };
}

async function progressOf(db: Database, branchId: string): Promise<number> {
  return (
    (await db.selectFrom('search_progress').select('tx').where('branch_id', '=', branchId).executeTakeFirst())
      ?.tx ?? 0
  );
}

/** Indexes the next transactions of the state's own branch. Gives the number of artifacts, or `undefined` if none was left. */
async function indexSome(
  { access, lineage, head: { branch, lastTx } }: State,
  onProgress?: (share: number) => void,
): Promise<number | undefined> {
  const { engine, db } = access;
  const from = await progressOf(db, branch.id);
  const pending = db
    .selectFrom('branch_transaction')
    .select(['number', 'artifact_ids'])
    .where('branch_id', '=', branch.id);
  const transactions = await pending
    .where((row) => row.between('number', from + 1, lastTx))
    .orderBy('number')
    .limit(20)
    .execute();
  if (transactions.length === 0) return undefined;
  const entries: ReturnType<typeof entryOf>[] = [];
  let tx = from;
  for (const { number, artifact_ids } of transactions) {
    if (entries.length >= ARTIFACTS_A_WRITE) break;
    const snapshot = await Snapshot.of(
      new State(access, [{ branch, lastTx: (tx = number) }, ...lineage.slice(1)]),
    );
    for (const artifact of await snapshot.all({ ids: artifact_ids.split(' ') }))
      entries.push(entryOf(snapshot.catalog, artifact));
  }
  await engine.write(async (writing) => {
    if ((await progressOf(writing, branch.id)) !== from) return;
    await engine.addEntries(
      writing,
      entries.filter(({ tokens }) => tokens.length > 0),
    );
    await writing
      .insertInto('search_progress')
      .values({ branch_id: branch.id, tx })
      .onConflict((conflict) => conflict.column('branch_id').doUpdateSet({ tx }))
      .execute();
  });
  onProgress?.(tx / lastTx);
  return entries.length;
}

/** Brings the index up to the state, or with `most` only about that many artifacts nearer. */
export async function updateIndex(
  { access, lineage }: State,
  { most = Infinity, onProgress }: { most?: number; onProgress?: (share: number) => void } = {},
): Promise<void> {
  let left = most;
  for (const depth of lineage.keys()) {
    const level = new State(access, lineage.slice(depth));
    for (let done; left > 0 && (done = await indexSome(level, onProgress)) !== undefined;) left -= done + 1;
  }
}

/** Entries that may match, and the most that they can score. */
export interface Tier {
  readonly prefixes: readonly string[];
  readonly most: number;
}

/** For each term, its tokens. Gives the combinations of ranks under which some entry has them all, best first. */
export async function tiersOf(engine: Engine, terms: readonly (readonly string[])[]): Promise<Tier[]> {
  const tokens = [...new Set(terms.flat())];
  const prefixesOf = (ranks: readonly Rank[]): string[] =>
    ranks.map((rank, i) => LETTERS[rank] + (tokens[i] as string));
  let combinations: Rank[][] = [[]];
  for (let count = 0; count < tokens.length; count++) {
    const longer = combinations.flatMap((ranks) =>
      (Object.keys(RANKS) as Rank[]).map((rank) => [...ranks, rank]),
    );
    combinations = [];
    for (const ranks of longer) {
      // The new token alone rules most out, at the cost of one small lookup.
      const prefixes = prefixesOf(ranks);
      const has = async (some: string[]): Promise<boolean> => (await engine.findEntries(some, 1)).length > 0;
      if ((count === 0 || (await has(prefixes.slice(-1)))) && (await has(prefixes))) combinations.push(ranks);
    }
  }
  const mostOf = (ranks: readonly Rank[]): number =>
    terms.reduce(
      (sum, term) =>
        sum + Math.min(RANKS.id, ...term.map((token) => RANKS[ranks[tokens.indexOf(token)] as Rank])),
      0,
    );
  return combinations
    .map((ranks) => ({ prefixes: prefixesOf(ranks), most: mostOf(ranks) }))
    .sort((a, b) => b.most - a.most);
}
