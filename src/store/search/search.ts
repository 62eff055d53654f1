import { codeOf } from '../../errors.js';
import type { Artifact } from '../artifact.js';
import { RANKS } from '../model/declarations.js';
import type { Snapshot } from '../snapshot.js';
import type { State } from '../versions/state.js';
import { fieldsOf } from './fields.js';
import { createMatcher, type MatchOptions, type Reason } from './matcher.js';
import { tiersOf } from './tiers.js';
import { typeToken, updateIndex } from './token-index.js';

const BEST = 25;
const MOST_CANDIDATES_A_PAGE = 20_000;

export interface SearchOptions extends MatchOptions {
  /** Takes in the types that extend it. */
  readonly type?: string;
  /** Default 25. May be Infinity. */
  readonly limit?: number;
}

export interface Hit {
  readonly artifact: Artifact;
  /** The sum of the scores in `why`. */
  readonly score: number;
  readonly why: readonly Reason[];
}

/** False for a reader who may not write the index, while it lags. */
async function isIndexed(state: State, onProgress?: (share: number) => void): Promise<boolean> {
  try {
    await updateIndex(state, { onProgress });
    return true;
  } catch (error) {
    if (/^(SQLITE_READONLY|25006$|42501$)/.test(codeOf(error) ?? '')) return false;
    throw error;
  }
}

/** The best first, and among equals mostly the newest. `onProgress` hears how far the index has caught up. */
export async function search(
  snapshot: Snapshot,
  query: string,
  options: SearchOptions,
  onProgress?: (share: number) => void,
): Promise<Hit[]> {
  const { limit = BEST, type } = options;
  const { catalog, state } = snapshot;
  const matcher = createMatcher(query, options);
  const types = type === undefined ? [...catalog.artifactTypes.keys()] : catalog.familyOf(type);
  if (!matcher) return [];
  const hits: Hit[] = [];
  const consider = (artifact: Artifact): void => {
    const why = matcher.explain(fieldsOf(catalog, artifact).sort((a, b) => RANKS[b.rank] - RANKS[a.rank]));
    if (why) hits.push({ artifact, score: why.reduce((sum, { score }) => sum + score, 0), why });
  };
  const keepBest = (): unknown => hits.sort((a, b) => b.score - a.score).splice(limit);

  if (matcher.tokens.flat().length === 0 || !(await isIndexed(state, onProgress))) {
    for (const each of types) {
      for await (const artifacts of snapshot.pages({ types: [each], newestFirst: true })) {
        artifacts.forEach(consider);
        keepBest();
      }
    }
    return hits;
  }

  const { engine } = state.access;
  const ofType = type === undefined ? [] : [{ prefix: '', tokens: types.map(typeToken) }];
  const seen = new Set<string>();
  for (const { choices, most } of await tiersOf(engine, matcher.tokens)) {
    // Entries of other branches and of older versions fall away as their artifacts are loaded.
    for (
      let size = 2 * BEST, beforeId = Number.MAX_SAFE_INTEGER;
      (hits[limit - 1]?.score ?? 0) < most;
      size = Math.min(8 * size, MOST_CANDIDATES_A_PAGE)
    ) {
      const entries = await engine.findEntries([...choices, ...ofType], size, beforeId);
      const ids = entries.map((entry) => entry.artifact_id).filter((id) => !seen.has(id) && seen.add(id));
      if (ids.length > 0) (await snapshot.all({ ids, type, newestFirst: true })).forEach(consider);
      keepBest();
      if (entries.length < size) break;
      beforeId = entries.at(-1)?.id ?? 0;
    }
  }
  return hits;
}
