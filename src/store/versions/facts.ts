/** A state as separate facts, which is the grain of a diff, a history and a merge. */
import { isDeepStrictEqual } from 'node:util';
import { sql } from '#kysely';
import { groupBy } from '../../grouping.js';
import type { Tables, VersionTable } from '../engine/tables.js';
import { APPLICABILITY } from '../model/catalog.js';
import { fromColumns } from '../model/values.js';
import type { State } from './state.js';

/** What a fact is about. */
export interface Subject {
  readonly kind: 'artifact' | 'attribute' | 'relation' | 'tuple' | 'declaration';
  /** The artifact, or side A of a relation. For a tuple its type, and for a declaration its kind. */
  readonly id: string;
  /** `type`, `name`, `parentId`, `position` or `applicability`; or the name of an attribute, a relation type or a declaration. */
  readonly field: string;
  /** Side B of a relation. */
  readonly bId?: string;
  /** The artifact's. */
  readonly name?: string;
}

/** What was not there, or is no longer, is left out. */
export interface Difference extends Subject {
  readonly before?: unknown;
  readonly after?: unknown;
}

export type Facts = ReadonlyMap<string, { readonly subject: Subject; readonly value: unknown }>;
export type Rows = { readonly [Table in VersionTable]?: readonly Tables[Table][] };

/** What may differ between some states. */
export interface Scope {
  readonly ids: ReadonlySet<string>;
  readonly tupleKeys: ReadonlySet<string>;
}

export const keyOf = ({ kind, id, field, bId = '' }: Subject): string => [kind, id, field, bId].join('\n');

export function factsOf(rows: Rows): Facts {
  const facts = new Map<string, { subject: Subject; value: unknown }>();
  const names = new Map(rows.artifact_version?.map((row) => [row.artifact_id, row.name]));
  const add = (subject: Subject, value: unknown): void => {
    const name = names.get(subject.id);
    facts.set(keyOf(subject), { subject: name === undefined ? subject : { ...subject, name }, value });
  };
  for (const { kind, name, definition } of rows.declaration_version ?? [])
    if (kind !== APPLICABILITY) add({ kind: 'declaration', id: kind, field: name }, JSON.parse(definition));
  for (const {
    artifact_id: id,
    type,
    name,
    parent_id: parentId,
    position,
    applicability,
  } of rows.artifact_version ?? [])
    for (const [field, value] of Object.entries({ type, name, parentId, position, applicability }))
      add({ kind: 'artifact', id, field }, value);
  for (const occurrences of groupBy(
    rows.attribute_version ?? [],
    (row) => `${row.artifact_id} ${row.type}`,
  ).values()) {
    const { artifact_id: id, type: field } = occurrences[0] as Tables['attribute_version'];
    const values = occurrences
      .sort((a, b) => a.occurrence - b.occurrence)
      .map((row) =>
        row.applicability === ''
          ? fromColumns(row)
          : { value: fromColumns(row), applicability: row.applicability },
      );
    add({ kind: 'attribute', id, field }, values);
  }
  for (const { a_id: id, type: field, b_id: bId, position, applicability } of rows.relation_version ?? [])
    add({ kind: 'relation', id, field, bId }, { position, applicability });
  for (const { type: id, elements } of rows.tuple_version ?? [])
    add({ kind: 'tuple', id, field: elements }, JSON.parse(elements));
  return facts;
}

/** By key. */
export function differences(before: Facts, after: Facts): Map<string, Difference> {
  const found = new Map<string, Difference>();
  for (const [key, { subject }] of new Map([...before, ...after])) {
    const [old, present] = [before.get(key), after.get(key)];
    if (!isDeepStrictEqual(old?.value, present?.value))
      found.set(key, {
        ...subject,
        ...(old && { before: old.value }),
        ...(present && { after: present.value }),
      });
  }
  return found;
}

/** What the transactions touched that only one of the states sees. */
export async function scopeBetween(...states: [State, State]): Promise<Scope> {
  const { db } = states[0].access;
  const [ids, tupleKeys] = [new Set<string>(), new Set<string>()];
  for (const branchId of new Set(states.flatMap(({ lineage }) => lineage.map(({ branch }) => branch.id)))) {
    const seen = states.map(
      ({ lineage }) => lineage.find(({ branch }) => branch.id === branchId)?.lastTx ?? 0,
    );
    const within = (column: string) =>
      sql<boolean>`branch_id = ${branchId} and ${sql.ref(column)} between ${Math.min(...seen) + 1} and ${Math.max(...seen)}`;
    for (const { artifact_ids } of await db
      .selectFrom('branch_transaction')
      .select('artifact_ids')
      .where(within('number'))
      .execute())
      for (const id of artifact_ids.split(' ')) ids.add(id);
    for (const { key } of await db.selectFrom('tuple_version').select('key').where(within('tx')).execute())
      tupleKeys.add(key);
  }
  return { ids, tupleKeys };
}

export async function loadFacts(state: State, { ids, tupleKeys }: Scope): Promise<Facts> {
  return factsOf({
    declaration_version: await state.rows('declaration_version', []),
    artifact_version: await state.rowsBy('artifact_version', 'artifact_id', ids),
    attribute_version: await state.rowsBy('attribute_version', 'artifact_id', ids),
    relation_version: await state.rowsBy('relation_version', 'a_id', ids),
    tuple_version: await state.rowsBy('tuple_version', 'key', tupleKeys),
  });
}

export async function diff(from: State, to: State): Promise<Difference[]> {
  const scope = await scopeBetween(from, to);
  return [...differences(await loadFacts(from, scope), await loadFacts(to, scope)).values()];
}
