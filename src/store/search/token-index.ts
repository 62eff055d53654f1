/**
 * The first pass of a search. Each version of an artifact has an entry in the engine's full-text index, with each of its
 * tokens under the best rank that it has there. The index follows the commits, so that it does not slow them.
 */
import { crc32 } from 'node:zlib';
import type { Artifact } from '../artifact.js';
import type { Database } from '../engine/engine.js';
import type { Catalog } from '../model/catalog.js';
import { RANKS, type Rank } from '../model/declarations.js';
import { Snapshot } from '../snapshot.js';
import { State } from '../versions/state.js';
import { fieldsOf } from './fields.js';
import { tokensOf, wordsOf } from './terms.js';

/** Each starts the tokens of its rank. */
export const LETTERS: Readonly<Record<Rank, string>> = {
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

/** Every entry has that of its artifact's type. Two types may share one. */
export const typeToken = (type: string): string => `y${crc32(type)}`;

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
  return { artifactId: artifact.id, tokens: [typeToken(artifact.type), ...(fits ? tokens : [OVERSIZED])] };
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
      entries.filter(({ tokens }) => tokens.length > 1),
    );
    const tokens = new Set(entries.flatMap((entry) => entry.tokens));
    const known = writing
      .selectFrom('search_token')
      .select('token')
      .where(engine.among('token', [...tokens]));
    for (const { token } of await known.execute()) tokens.delete(token);
    await engine.insert(
      writing,
      'search_token',
      [...tokens].map((token) => ({ token })),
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
