import { isDeepStrictEqual } from 'node:util';
import { StoreError } from '../../errors.js';
import { groupBy } from '../../grouping.js';
import type { Branch, TupleElement } from '../artifact.js';
import type { Change } from '../change.js';
import type { DeclarationKind } from '../model/declarations.js';
import { branchNamed, lineageOf, listBranches } from './branches.js';
import { commitTo } from './commit.js';
import {
  differences,
  factsOf,
  keyOf,
  loadFacts,
  scopeBetween,
  type Difference,
  type Facts,
  type Subject,
} from './facts.js';
import { State, type Access } from './state.js';

/** Both sides changed one thing, each in its own way. A side that does not have it is left out. */
export interface Conflict extends Subject {
  readonly base?: unknown;
  readonly branch?: unknown;
  readonly parent?: unknown;
}

/** With any conflict, nothing is merged. */
export interface Merge {
  readonly conflicts: readonly Conflict[];
  /** How many differences the parent took. */
  readonly merged: number;
  /** The parent's latest transaction. */
  readonly tx: number;
}

const existence = (id: string): string => keyOf({ kind: 'artifact', id, field: 'type' });
const artifactsOf = ({ kind, id, bId }: Subject): string[] =>
  kind === 'tuple' || kind === 'declaration' ? [] : bId ? [id, bId] : [id];

function findConflicts(base: Facts, branch: Facts, parent: Facts): Conflict[] {
  const [ours, theirs] = [differences(base, branch), differences(base, parent)];
  const hasDeleted = (changes: ReadonlyMap<string, Difference>, id: string): boolean =>
    changes.has(existence(id)) && !('after' in (changes.get(existence(id)) as Difference));
  const clashes = (own: ReadonlyMap<string, Difference>, other: ReadonlyMap<string, Difference>): string[] =>
    [...own].flatMap(([key, difference]) => {
      const differs = other.has(key) && !isDeepStrictEqual(other.get(key)?.after, difference.after);
      // Something new on an artifact that the other side deleted.
      const isStranded = 'after' in difference && artifactsOf(difference).some((id) => hasDeleted(other, id));
      return differs || isStranded ? [key] : [];
    });
  return [...new Set([...clashes(ours, theirs), ...clashes(theirs, ours)])].map((key) => {
    const sides = Object.entries({ base, branch, parent }).flatMap(([side, facts]) =>
      facts.has(key) ? [[side, facts.get(key)?.value] as const] : [],
    );
    return { ...((branch.get(key) ?? parent.get(key))?.subject as Subject), ...Object.fromEntries(sides) };
  });
}

function artifactChange(id: string, all: readonly Difference[]): Change {
  const valuesOf = (kind: Subject['kind']): Record<string, unknown> =>
    Object.fromEntries(all.flatMap((each) => (each.kind === kind ? [[each.field, each.after ?? null]] : [])));
  const fields = valuesOf('artifact');
  if (fields.type === null) return { op: 'delete', id };
  return {
    op: fields.type ? 'create' : 'update',
    id,
    ...fields,
    attributes: valuesOf('attribute'),
  } as Change;
}

function otherChange({ kind, id, field, bId = '', before, after }: Difference): Change {
  if (kind === 'relation')
    return { op: after ? 'relate' : 'unrelate', type: field, aId: id, bId, ...(after as object) };
  if (kind === 'tuple')
    return {
      op: after ? 'add-tuple' : 'remove-tuple',
      type: id,
      elements: (after ?? before) as TupleElement[],
    };
  return after
    ? { op: 'declare', model: { [id]: { [field]: after } } }
    : { op: 'undeclare', kind: id as DeclarationKind, name: field };
}

/** Within a write. It takes what the branch changed since it was made or last merged. */
export async function mergeToParent(
  access: Access,
  name: string,
  note: { author: string; comment: string },
): Promise<Merge> {
  const branches = await listBranches(access.db);
  const source = branchNamed(branches, name);
  const target = branches.find(({ id }) => id === source.parentId);
  if (!target) throw new StoreError(`The branch ${name} has no parent to merge into`);
  const at = (branch: Branch, tx?: number): State => new State(access, lineageOf(branches, branch, tx));
  const states = [at(source, source.mergedTx), at(source), at(target)] as const;
  const changed = await scopeBetween(states[0], states[1]);
  const scope = { ...changed, ids: new Set(changed.ids) };
  // Relations are found from side A, and either side may have deleted their side B.
  for (const { b_id } of await states[1].rowsBy('relation_version', 'a_id', changed.ids)) scope.ids.add(b_id);
  const facts: Facts[] = [];
  for (const state of states) {
    const incoming = factsOf({
      relation_version: await state.rowsBy('relation_version', 'b_id', changed.ids),
    });
    facts.push(new Map([...incoming, ...(await loadFacts(state, scope))]));
  }
  const [base, branch, parent] = facts as [Facts, Facts, Facts];
  const conflicts = findConflicts(base, branch, parent);
  if (conflicts.length > 0) return { conflicts, merged: 0, tx: target.headTx };

  const wanted = [...differences(base, branch)].flatMap(([key, each]) =>
    isDeepStrictEqual(parent.get(key)?.value, each.after) ? [] : [each],
  );
  const isOfArtifact = ({ kind }: Difference): boolean => kind === 'artifact' || kind === 'attribute';
  const changes = [
    ...[...groupBy(wanted.filter(isOfArtifact), ({ id }) => id)].map(([id, all]) => artifactChange(id, all)),
    ...wanted.filter((each) => !isOfArtifact(each)).map(otherChange),
  ];
  const { tx } = await commitTo(states[2], changes, { ...note, origin: 'merge' }).catch((cause: unknown) => {
    throw cause instanceof StoreError
      ? new StoreError(`${name} cannot be merged into ${target.name}: ${cause.message}`, { cause })
      : cause;
  });
  await access.db
    .updateTable('branch')
    .set({ merged_tx: source.headTx })
    .where('id', '=', source.id)
    .execute();
  return { conflicts, merged: wanted.length, tx };
}
