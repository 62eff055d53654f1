/** The rules that look beyond one change. They run once the rows are written, and a broken one rolls all back. */
import { isDeepStrictEqual } from 'node:util';
import { sql } from '#kysely';
import { ConflictError, StoreError } from '../../errors.js';
import { groupBy } from '../../grouping.js';
import type { ArtifactRow, AttributeRow } from '../engine/tables.js';
import type { Catalog } from '../model/catalog.js';
import { mostOf, type Bounds } from '../model/declarations.js';
import { findValueProblem, fromColumns } from '../model/values.js';
import type { Draft } from './draft.js';
import type { Ledger } from './ledger.js';
import type { State } from './state.js';

export type Labelled = Pick<ArtifactRow, 'artifact_id' | 'type' | 'name'>;

export function labelOf({ type, name, artifact_id }: Labelled): string {
  return `${type} "${name}" (${artifact_id})`;
}

function findBreach(bounds: Bounds, mostByDefault: number, count: number): string | undefined {
  const most = mostOf(bounds, mostByDefault);
  return count < (bounds.min ?? 0) ? `at least ${bounds.min}` : count > most ? `at most ${most}` : undefined;
}

export function requireOccurrences(artifact: Labelled, name: string, bounds: Bounds, count: number): void {
  const breach = findBreach(bounds, 1, count);
  if (breach)
    throw new StoreError(`${labelOf(artifact)} must have ${breach} of ${name}, and would have ${count}`);
}

async function requireTree(after: State, { artifacts, moved }: Draft): Promise<void> {
  const deleted = [...artifacts.values()].flatMap((row) => (row.deleted ? [row.artifact_id] : []));
  const [orphan] = await after.rowsBy('artifact_version', 'parent_id', deleted);
  if (orphan)
    throw new StoreError(
      `${labelOf(artifacts.get(orphan.parent_id ?? '') as Labelled)} still has children; delete or move them too`,
    );
  const rooted = new Set<string>();
  for (const start of moved) {
    const path = new Set<string>();
    for (let id: string | null = start; id !== null && !rooted.has(id);) {
      if (path.has(id))
        throw new StoreError(`${labelOf(artifacts.get(start) as Labelled)} would be beneath itself`);
      path.add(id);
      id =
        (artifacts.get(id) ?? (await after.rowsBy('artifact_version', 'artifact_id', [id]))[0])?.parent_id ??
        null;
    }
    path.forEach((id) => rooted.add(id));
  }
}

/** `ids` are those whose relations have changed, or that are new. */
async function requireMultiplicity(
  after: State,
  catalog: Catalog,
  ids: () => Iterable<string>,
): Promise<void> {
  let artifacts: ArtifactRow[] | undefined;
  for (const [type, { a, b }] of catalog.relationTypes) {
    for (const [side, column] of [
      [a, 'a_id'],
      [b, 'b_id'],
    ] as const) {
      if (!side.min && mostOf(side, Infinity) === Infinity) continue;
      artifacts ??= await after.rowsBy('artifact_version', 'artifact_id', ids());
      const bound = artifacts.filter((row) => catalog.artifactType(row.type).line.includes(side.type));
      const relations = groupBy(
        await after.rowsBy(
          'relation_version',
          column,
          bound.map((row) => row.artifact_id),
        ),
        (row) => row[column],
      );
      for (const row of bound) {
        const count =
          relations.get(row.artifact_id)?.filter((relation) => relation.type === type).length ?? 0;
        const breach = findBreach(side, Infinity, count);
        if (breach)
          throw new StoreError(
            `${labelOf(row)} must be side ${side === a ? 'A' : 'B'} of ${breach} ${type}, and would be of ${count}`,
          );
      }
    }
  }
}

function requireAttributes(catalog: Catalog, artifact: ArtifactRow, rows: readonly AttributeRow[]): void {
  const type = catalog.artifactTypes.get(artifact.type);
  if (!type || type.isAbstract) throw new StoreError(`${labelOf(artifact)} still needs its type`);
  for (const row of rows) {
    const attribute = type.attributes.get(row.type);
    const value = fromColumns(row);
    // Text that looks like a date can be committed as one, but is not one where it is stored.
    const problem =
      !attribute || (attribute.kind === 'date' && row.kind !== 'date')
        ? 'is still in use'
        : findValueProblem(attribute, value);
    if (problem)
      throw new StoreError(`${labelOf(artifact)} does not fit the new model: ${row.type} ${problem}`);
  }
  for (const [name, attribute] of type.attributes)
    requireOccurrences(artifact, name, attribute, rows.filter((row) => row.type === name).length);
}

/** What the branch holds must fit its new model. Gives the artifacts that this concerns. */
async function requireFit({ after, touched }: Ledger, before: Catalog, catalog: Catalog): Promise<string[]> {
  const changed = <T>(old: ReadonlyMap<string, T>, present: ReadonlyMap<string, T>): string[] =>
    [...new Set([...old.keys(), ...present.keys()])].filter(
      (name) => !isDeepStrictEqual(old.get(name), present.get(name)),
    );
  const retyped = await after.rowsBy(
    'artifact_version',
    'type',
    changed(before.artifactTypes, catalog.artifactTypes),
  );
  const attributes = groupBy(
    await after.rowsBy(
      'attribute_version',
      'artifact_id',
      retyped.map((row) => row.artifact_id),
    ),
    (row) => row.artifact_id,
  );
  for (const row of retyped) {
    requireAttributes(catalog, row, attributes.get(row.artifact_id) ?? []);
    touched.add(row.artifact_id);
  }

  const relationTypes = changed(before.relationTypes, catalog.relationTypes);
  const suspects =
    retyped.length > 0
      ? [...before.relationTypes.keys()].filter((type) => !before.isSealed('relations', type))
      : [];
  const relations = await after.rows(
    'relation_version',
    [after.among('v.type', [...relationTypes, ...suspects])],
    { tail: sql`order by type` },
  );
  const ends = await after.rowsBy(
    'artifact_version',
    'artifact_id',
    relations.flatMap((row) => [row.a_id, row.b_id]),
  );
  const lines = new Map(ends.map((row) => [row.artifact_id, catalog.artifactType(row.type).line]));
  for (const { type, a_id, b_id } of relations) {
    const { a, b } = catalog.relationTypes.get(type) ?? {};
    if (!(a && b && lines.get(a_id)?.includes(a.type) && lines.get(b_id)?.includes(b.type)))
      throw new StoreError(`The relation ${type} from ${a_id} to ${b_id} does not fit the new model`);
  }
  const sides = relationTypes
    .flatMap((type) => catalog.relationTypes.get(type) ?? [])
    .flatMap(({ a, b }) => [a, b]);
  const owing = await after.rowsBy(
    'artifact_version',
    'type',
    sides.flatMap(({ type, min }) => (min ? catalog.familyOf(type) : [])),
  );
  return [...retyped, ...ends, ...owing].map((row) => row.artifact_id);
}

export async function enforceRules(
  ledger: Ledger,
  draft: Draft,
  before: Catalog,
  catalog: Catalog,
): Promise<void> {
  await requireTree(ledger.after, draft);
  const remodelled = catalog === before ? [] : await requireFit(ledger, before, catalog);
  const unsealed = (kind: 'artifacts' | 'relations') => (row: { type: string }) =>
    !catalog.isSealed(kind, row.type);
  await requireMultiplicity(ledger.after, catalog, () => [
    ...remodelled,
    ...[...draft.artifacts.values()].filter(unsealed('artifacts')).map((row) => row.artifact_id),
    ...[...draft.relations.values()].filter(unsealed('relations')).flatMap((row) => [row.a_id, row.b_id]),
  ]);
}

export function staleError(label: string, tx: number, base: number): StoreError {
  return new ConflictError(
    `${label} was changed in transaction ${tx}, after it was read at ${base}; read it again`,
  );
}
