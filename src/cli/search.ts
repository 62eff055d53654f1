import { hitLines, type PlacedHit } from '../report/store-lines.js';
import { colorsFor } from '../report/terminal.js';
import { POINT } from '../results/artifact-types.js';
import { parsed } from '../results/run-artifacts.js';
import type { TestPoint } from '../runtime/journal.js';
import type { Artifact } from '../store/artifact.js';
import { search as searchSnapshot, type Hit, type SearchOptions } from '../store/search/search.js';
import type { Snapshot } from '../store/snapshot.js';
import { Progress } from './output.js';
import { answer, withRepository, type StoreFlags } from './stored.js';

async function placed(snapshot: Snapshot, hits: readonly Hit[]): Promise<PlacedHit[]> {
  const known = new Map<string | null, Artifact>();
  for (let level = hits.map(({ artifact }) => artifact); level.length > 0;) {
    const ids = level.flatMap(({ parentId }) => (parentId === null || known.has(parentId) ? [] : [parentId]));
    level = await snapshot.all({ ids, attributes: [] });
    for (const parent of level) known.set(parent.id, parent);
  }
  const pathTo = (parent: Artifact | undefined): PlacedHit['path'] =>
    parent
      ? [...pathTo(known.get(parent.parentId)), { id: parent.id, type: parent.type, name: parent.name }]
      : [];
  return hits.map(({ artifact, score, why }) => {
    const { id, type, name, parentId } = artifact;
    return {
      id,
      type,
      name,
      score,
      why,
      path: pathTo(known.get(parentId)),
      ...(type === POINT && { point: parsed<TestPoint>(artifact, 'record') }),
    };
  });
}

export async function search(words: readonly string[], flags: StoreFlags & SearchOptions): Promise<number> {
  const progress = new Progress('Indexing');
  const hits = await withRepository(flags, async (repository) => {
    const snapshot = await repository.snapshot(flags);
    return placed(
      snapshot,
      await searchSnapshot(snapshot, words.join(' '), flags, (share) => progress.update(share)),
    );
  }).finally(() => progress.end());
  if (hits.length === 0) process.stderr.write('Nothing matches\n');
  return answer(flags, hits, () => hitLines(hits, colorsFor(process.stdout)));
}
