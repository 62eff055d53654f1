/** Finding and loading artifacts, in a number of statements that does not depend on how many there are. */
import { sql } from '#kysely';
import { StoreError } from '../errors.js';
import { groupBy } from '../grouping.js';
import { suggest } from '../spelling.js';
import type { Artifact, AttributeValue, Relation } from './artifact.js';
import type { Condition } from './engine/engine.js';
import { identityOf, INDEXED_TEXT, type ArtifactRow, type AttributeRow } from './engine/tables.js';
import type { Catalog } from './model/catalog.js';
import { mostOf, type AttributeType } from './model/declarations.js';
import { findValueProblem, fromColumns, toColumns } from './model/values.js';
import type { State } from './versions/state.js';

const PAGE_SIZE = 1000;

/** Both ends count. */
export interface Range<Value = number | Date | string> {
  readonly min?: Value;
  readonly max?: Value;
}

/** An artifact must meet all that is given. */
export interface Query<Type = string> {
  readonly ids?: readonly string[];
  /** Takes in the types that extend it. */
  readonly type?: Type;
  readonly name?: string;
  /** Children then come in their order. Other results come as they were created, renamed or moved. */
  readonly parentId?: string | null;
  /** By attribute: a value or a range that one of its occurrences must have. */
  readonly where?: Readonly<Record<string, AttributeValue | Range>>;
  /** `side` is that of the artifacts to find. */
  readonly relatedTo?: { readonly id: string; readonly type?: string; readonly side?: 'a' | 'b' };
  /** Loads only these. */
  readonly attributes?: readonly string[];
  /** Also loads what these relations lead to, either way, up to `depth` steps (default 1). */
  readonly follow?: { readonly relations: readonly string[]; readonly depth?: number };
  readonly newestFirst?: boolean;
  /** Default 1,000. May be Infinity. */
  readonly limit?: number;
  /** The `next` of the page before, from the same snapshot. */
  readonly after?: string;
}

export interface InnerQuery extends Query {
  /** Exactly these, without those that extend them. */
  readonly types?: readonly string[];
  readonly names?: readonly string[];
  readonly parentIds?: readonly string[];
  readonly idPrefix?: string;
  readonly ownOnly?: boolean;
}

export interface Page<Found = Artifact> {
  readonly artifacts: Found[];
  /** What `follow` reached, and by which relations. */
  readonly related: Artifact[];
  readonly relations: Relation[];
  /** Absent on the last page. */
  readonly next?: string;
}

function attributeTypeOf(catalog: Catalog, { type }: Query, name: string): AttributeType[] {
  const types = (type === undefined ? [...catalog.artifactTypes.keys()] : catalog.familyOf(type)).map(
    (each) => catalog.artifactType(each),
  );
  const found = types.flatMap(({ attributes }) => attributes.get(name) ?? []);
  if (found.length > 0) return found;
  const known = new Set(types.flatMap(({ attributes }) => [...attributes.keys()]));
  throw new StoreError(
    `${type === undefined ? 'No type has an' : `${type} has no`} attribute ${name}; ${suggest(name, [...known])}`,
  );
}

function valueConditions(
  name: string,
  types: readonly AttributeType[],
  wanted: AttributeValue | Range,
): Condition[] {
  const isRange = typeof wanted === 'object' && wanted !== null && ('min' in wanted || 'max' in wanted);
  const bounds = isRange ? { '>=': wanted.min, '<=': wanted.max } : { '=': wanted };
  return Object.entries(bounds).flatMap(([operator, value]: [string, unknown]): Condition[] => {
    if (isRange && value === undefined) return [];
    const type = types.find((each) => findValueProblem(each, value) === undefined);
    if (!type)
      throw new StoreError(`In the query, ${name} ${findValueProblem(types[0] as AttributeType, value)}`);
    const { kind, text_value: text, number_value: number } = toColumns(type.kind, value as AttributeValue);
    const isIndexed = !isRange && text !== null && text.length <= INDEXED_TEXT.length / 2;
    const comparison =
      text === null
        ? sql`v.number_value ${sql.raw(operator)} ${number}`
        : sql`v.text_value ${sql.raw(operator)} ${text}`;
    return [
      sql`v.kind = ${kind} and ${comparison}`,
      ...(isIndexed ? [sql.raw<boolean>(INDEXED_TEXT.condition)] : []),
    ];
  });
}

function conditionsOf(state: State, catalog: Catalog, query: InnerQuery): Condition[] {
  const { ids, type, types, name, names, parentId, parentIds, idPrefix, where = {}, relatedTo } = query;
  const all: Condition[] = [];
  // With ids to go by, the concatenation keeps the planner off the index by type.
  if (type !== undefined)
    all.push(
      state.among(
        ids || parentId || parentIds || idPrefix !== undefined ? "(v.type || '')" : 'v.type',
        catalog.familyOf(type),
      ),
    );
  if (types) all.push(state.among('v.type', types));
  if (ids) all.push(state.among('v.artifact_id', ids));
  if (idPrefix !== undefined) all.push(sql`v.artifact_id between ${idPrefix} and ${`${idPrefix}~`}`);
  if (name !== undefined) all.push(sql`v.name = ${name}`);
  if (names) all.push(state.among('v.name', names));
  if (parentId !== undefined)
    all.push(parentId === null ? sql`v.parent_id is null` : sql`v.parent_id = ${parentId}`);
  if (parentIds) all.push(state.among('v.parent_id', parentIds));
  for (const [attribute, wanted] of Object.entries(where)) {
    const conditions = valueConditions(attribute, attributeTypeOf(catalog, query, attribute), wanted);
    all.push(
      sql`v.artifact_id in (select artifact_id from (${state.select('attribute_version', [sql`v.type = ${attribute}`, ...conditions])}) a)`,
    );
  }
  if (relatedTo) {
    const ofType: Condition[] = relatedTo.type === undefined ? [] : [sql`v.type = ${relatedTo.type}`];
    if (relatedTo.type !== undefined) catalog.relationType(relatedTo.type);
    const sides = (relatedTo.side ? [relatedTo.side] : ['a', 'b']).map((side) => {
      const rows = state.select('relation_version', [
        sql`${sql.raw(side === 'a' ? 'v.b_id' : 'v.a_id')} = ${relatedTo.id}`,
        ...ofType,
      ]);
      return sql`select ${sql.raw(`${side}_id`)} from (${rows}) r`;
    });
    all.push(sql`v.artifact_id in (${sql.join(sides, sql` union all `)})`);
  }
  return all;
}

function toArtifact(
  catalog: Catalog,
  row: ArtifactRow,
  attributeRows: readonly AttributeRow[],
  chosen?: readonly string[],
): Artifact {
  const attributes: Record<string, AttributeValue | AttributeValue[]> = {};
  let attributeApplicability: Record<string, string[]> | undefined;
  for (const [name, type] of catalog.artifactType(row.type).attributes) {
    if (chosen && !chosen.includes(name)) continue;
    const occurrences = attributeRows
      .filter((each) => each.type === name)
      .sort((a, b) => a.occurrence - b.occurrence);
    if (mostOf(type, 1) > 1) attributes[name] = occurrences.map(fromColumns);
    else if (occurrences[0]) attributes[name] = fromColumns(occurrences[0]);
    if (occurrences.some((each) => each.applicability !== ''))
      (attributeApplicability ??= {})[name] = occurrences.map((each) => each.applicability);
  }
  const { artifact_id: id, type, name, parent_id: parentId, position, applicability } = row;
  const artifact = { id, type, name, parentId, position, applicability, attributes };
  return attributeApplicability ? { ...artifact, attributeApplicability } : artifact;
}

/** Those with one of the artifacts on either side, in their order. In a view, both ends must be shown. */
export async function relationsOf(
  state: State,
  ids: readonly string[],
  types?: readonly string[],
): Promise<Relation[]> {
  const ofType = types ? [state.among("(v.type || '')", types)] : [];
  const sides = [
    await state.rows('relation_version', [state.among('v.a_id', ids), ...ofType]),
    await state.rows('relation_version', [state.among('v.b_id', ids), ...ofType]),
  ];
  const rows = [...new Map(sides.flat().map((row) => [identityOf('relation_version', row), row])).values()];
  const ends = state.isView
    ? await state.rowsBy(
        'artifact_version',
        'artifact_id',
        rows.flatMap((row) => [row.a_id, row.b_id]),
      )
    : undefined;
  const shown = ends && new Set(ends.map((row) => row.artifact_id));
  return rows
    .filter((row) => !shown || (shown.has(row.a_id) && shown.has(row.b_id)))
    .sort((a, b) => a.position - b.position || a.tx - b.tx)
    .map(({ type, a_id: aId, b_id: bId, position, applicability }) => ({
      type,
      aId,
      bId,
      position,
      applicability,
    }));
}

async function reach(
  state: State,
  from: readonly string[],
  { relations: types, depth = 1 }: NonNullable<Query['follow']>,
) {
  const [seen, relations] = [new Set(from), new Map<string, Relation>()];
  for (let step = 0, ids = from; step < depth && ids.length > 0; step++) {
    const found = await relationsOf(state, ids, types);
    for (const relation of found) relations.set(`${relation.aId} ${relation.bId} ${relation.type}`, relation);
    ids = found.flatMap(({ aId, bId }) => [aId, bId]).filter((id) => !seen.has(id) && seen.add(id));
  }
  return {
    relations: [...relations.values()],
    rows: await state.rowsBy('artifact_version', 'artifact_id', [...seen].slice(from.length)),
  };
}

export async function findArtifacts(state: State, catalog: Catalog, query: InnerQuery): Promise<Page> {
  const { limit = PAGE_SIZE, after, newestFirst, ownOnly, attributes: chosen, follow } = query;
  const order = query.parentId !== undefined || query.parentIds ? 'position' : 'tx';
  const conditions = conditionsOf(state, catalog, query);
  for (const name of chosen ?? []) attributeTypeOf(catalog, follow ? {} : query, name);
  for (const type of follow?.relations ?? []) catalog.relationType(type);
  if (after !== undefined) {
    const [, place, id] = /^(-?\d[\d.e+-]*):(.+)$/.exec(after) ?? [];
    if (id === undefined) throw new StoreError(`${after} is not the next of any page`);
    conditions.push(
      sql`(${sql.raw(`v.${order}`)}, v.artifact_id) ${sql.raw(newestFirst ? '<' : '>')} (${Number(place)}, ${id})`,
    );
  }
  const direction = newestFirst ? 'desc' : 'asc';
  const tail = sql`${sql.raw(`order by ${order} ${direction}, artifact_id ${direction}`)} ${limit < Infinity ? sql`limit ${limit + 1}` : sql``}`;
  const rows = await state.rows('artifact_version', conditions, { ownOnly, tail });
  const last = rows.splice(limit).length > 0 ? rows.at(-1) : undefined;
  const reached = follow
    ? await reach(
        state,
        rows.map((row) => row.artifact_id),
        follow,
      )
    : { relations: [], rows: [] };

  const ids = [...rows, ...reached.rows].map((row) => row.artifact_id);
  const wanted = [
    state.among('v.artifact_id', ids),
    ...(chosen ? [state.among("(v.type || '')", chosen)] : []),
  ];
  const attributes = groupBy(
    ids.length === 0 || chosen?.length === 0 ? [] : await state.rows('attribute_version', wanted),
    (row) => row.artifact_id,
  );
  const load = (row: ArtifactRow): Artifact =>
    toArtifact(catalog, row, attributes.get(row.artifact_id) ?? [], chosen);
  return {
    artifacts: rows.map(load),
    related: reached.rows.map(load),
    relations: reached.relations,
    ...(last && { next: `${last[order]}:${last.artifact_id}` }),
  };
}
