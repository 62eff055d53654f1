/** What a search found, with where it stands in the hierarchy. */
import type { TestPoint } from '../runtime/journal.js';
import type { Artifact } from '../store/artifact.js';
import type { Reason } from '../store/search/matcher.js';
import type { Hit } from '../store/search/search.js';
import type { Snapshot } from '../store/snapshot.js';
import { POINT } from './artifact-types.js';
import { parsed } from './run-artifacts.js';

type Named = Pick<Artifact, 'id' | 'type' | 'name'>;

export interface PlacedHit extends Named {
  readonly score: number;
  readonly why: readonly Reason[];
  /** Its ancestors, from the top. */
  readonly path: readonly Named[];
  readonly point?: TestPoint;
}

export async function placed(snapshot: Snapshot, hits: readonly Hit[]): Promise<PlacedHit[]> {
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
