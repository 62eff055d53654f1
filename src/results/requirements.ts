import { groupBy } from '../grouping.js';
import type { Artifact } from '../store/artifact.js';
import { sha256Of } from '../store/blobs.js';
import type { Point, Repository } from '../store/repository.js';
import type { Snapshot } from '../store/snapshot.js';
import { REQUIREMENT } from './artifact-types.js';
import { attribute } from './run-artifacts.js';
import type { Input } from './run.js';

/** By the id that test cases give. Two branches may each have brought one of the same id. */
export async function loadRequirements(snapshot: Snapshot): Promise<Map<string, Artifact[]>> {
  return groupBy(await snapshot.all({ type: REQUIREMENT }), ({ name }) => name);
}

/** Changes with what a requirement says and applies to, and not with its place. This is part of the format. */
export function digestOf(requirement: readonly Artifact[]): string {
  const contents = requirement.map(
    ({ attributes, applicability }) =>
      applicability +
      JSON.stringify(
        Object.entries(attributes)
          .filter(([, value]) => !Array.isArray(value) || value.length > 0)
          .sort(([a], [b]) => (a < b ? -1 : 1)),
      ),
  );
  return sha256Of([...new Set(contents)].sort().join('\n'));
}

/** Of those that the store has. */
export async function digestsOf(snapshot: Snapshot, ids: readonly string[]): Promise<Input[]> {
  const found = groupBy(await snapshot.all({ type: REQUIREMENT, names: ids }), ({ name }) => name);
  return [...found].map(([name, requirement]) => ({ name, sha256: digestOf(requirement) }));
}

/** Those that a view shows, each with the digest of the whole of it. */
export async function listRequirements(
  repository: Repository,
  { branch, view }: Point,
): Promise<{ id: string; title: string; sha256: string }[]> {
  const whole = await loadRequirements(await repository.snapshot({ branch }));
  const shown =
    view === undefined ? whole : await loadRequirements(await repository.snapshot({ branch, view }));
  return [...shown].map(([id, [first]]) => ({
    id,
    title: (first && (attribute(first, 'title') ?? attribute(first, 'text'))) ?? '',
    sha256: digestOf(whole.get(id) ?? []),
  }));
}
