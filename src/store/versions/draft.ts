import { sql } from '#kysely';
import { StoreError } from '../../errors.js';
import { newId } from '../artifact.js';
import type { Change, Creation, RelationChange, Update } from '../change.js';
import { identityOf, type ArtifactRow, type RelationRow } from '../engine/tables.js';
import { storable } from '../model/values.js';
import { AttributeDraft } from './attribute-draft.js';
import type { Drafted, Ledger } from './ledger.js';
import type { ModelDraft } from './model-draft.js';
import { labelOf, staleError } from './rules.js';

type Row = Drafted<'artifact_version'>;

/** Who is committing. Only `user` is kept from what is sealed, and `merge` gets no defaults. */
export type Origin = 'user' | 'runtime' | 'merge';

/** The artifacts and relations of one transaction. Several changes to one thing leave one row. */
export class Draft {
  readonly createdIds: string[] = [];
  /** What `rules.ts` must look at once the rows are written. */
  readonly artifacts = new Map<string, Row>();
  readonly relations = new Map<string, Drafted<'relation_version'>>();
  readonly moved = new Set<string>();
  readonly #ledger: Ledger;
  readonly #model: ModelDraft;
  readonly #origin: Origin;
  readonly #attributes: AttributeDraft;
  readonly #created = new Set<string>();
  readonly #lastPositions = new Map<string, number>();
  #older = new Map<string, ArtifactRow>();
  #olderRelations = new Map<string, RelationRow>();

  constructor(ledger: Ledger, model: ModelDraft, origin: Origin) {
    this.#ledger = ledger;
    this.#model = model;
    this.#origin = origin;
    this.#attributes = new AttributeDraft(model);
  }

  /** Throws a `StoreError` for a change that makes no sense, or to something that has changed since `base`. */
  async write(changes: readonly Change[], base = Infinity): Promise<void> {
    await this.#load(changes);
    // So far, these are the relations that go with deleted artifacts.
    for (const key of this.relations.keys()) {
      const { type, a_id, b_id, tx } = this.#olderRelations.get(key) as RelationRow;
      if (tx > base) throw staleError(`The relation ${type} from ${a_id} to ${b_id}`, tx, base);
    }
    for (const change of changes) {
      if (change.op === 'create')
        this.#create(change, change.position ?? (await this.#lastChild(change.parentId)));
      else if (change.op === 'update') await this.#update(change);
      else if (change.op === 'delete') this.#delete(change.id);
    }
    for (const change of changes) if ('aId' in change) await this.#relate(change, base);
    this.#complete();

    const edited = [...this.artifacts.keys()].flatMap((id) => this.#older.get(id) ?? []);
    const attributes = await this.#ledger.before.rowsBy(
      'attribute_version',
      'artifact_id',
      edited.map((row) => row.artifact_id),
      { withDeleted: true },
    );
    const stale = [...edited, ...attributes].find(({ tx }) => tx > base);
    if (stale) throw staleError(labelOf(this.#older.get(stale.artifact_id) as Row), stale.tx, base);
    await this.#ledger.write('artifact_version', this.artifacts.values(), edited);
    await this.#attributes.write(this.#ledger, attributes);
    await this.#ledger.write('relation_version', this.relations.values(), [...this.#olderRelations.values()]);
  }

  async #load(changes: readonly Change[]): Promise<void> {
    const { before } = this.#ledger;
    const [ids, sidesA, deleted] = [new Set<string>(), new Set<string>(), new Set<string>()];
    for (const change of changes) {
      if (change.op === 'delete') deleted.add(change.id);
      if ('aId' in change) sidesA.add(change.aId);
      if ('bId' in change) ids.add(change.bId);
      if ('parentId' in change && change.parentId) ids.add(change.parentId);
      // The runtime numbers the parts of a run itself, and has thousands of them.
      const isKnownNew = change.op === 'create' && change.parentId && this.#origin === 'runtime';
      if ('id' in change && change.id && !isKnownNew) ids.add(change.id);
    }
    const rows = await before.rowsBy('artifact_version', 'artifact_id', [...ids, ...sidesA], {
      withDeleted: true,
    });
    const relations = [
      ...(await before.rowsBy('relation_version', 'a_id', [...sidesA, ...deleted], { withDeleted: true })),
      ...(await before.rowsBy('relation_version', 'b_id', deleted)),
    ];
    this.#older = new Map(rows.map((row) => [row.artifact_id, row]));
    this.#olderRelations = new Map(relations.map((row) => [identityOf('relation_version', row), row]));
    for (const [key, row] of this.#olderRelations)
      if (deleted.has(row.a_id) || deleted.has(row.b_id)) this.relations.set(key, { ...row, deleted: 1 });
  }

  #find(id: string): Row | undefined {
    const row = this.artifacts.get(id) ?? this.#older.get(id);
    return row?.deleted === 0 ? row : undefined;
  }

  #require(id: string): Row {
    const row = this.#find(id);
    if (!row) throw new StoreError(`The branch has no artifact ${id}`);
    return row;
  }

  #refuseSealed(kind: 'artifacts' | 'relations', type: string): void {
    if (this.#origin === 'user' && this.#model.catalog.isSealed(kind, type))
      throw new StoreError(`A ${type} is part of a run's evidence, which only the run can write`);
  }

  #create(
    { id = newId(), type, name, parentId = null, applicability = '', attributes }: Creation,
    position: number,
  ): void {
    if (this.#find(id)) throw new StoreError(`The branch already has an artifact ${id}`);
    if (this.#model.catalog.artifactType(type).isAbstract)
      throw new StoreError(`${name} cannot be a ${type}, which is abstract`);
    if ((this.#older.get(id)?.type ?? type) !== type)
      throw new StoreError(`The id ${id} belongs to an artifact of another type`);
    this.#refuseSealed('artifacts', type);
    if (parentId !== null && !this.#find(parentId)) this.moved.add(id);
    const row = {
      artifact_id: id,
      type,
      name: storable(name),
      parent_id: parentId,
      position,
      applicability: this.#model.applicability(applicability),
      deleted: 0,
    };
    this.artifacts.set(id, row);
    this.createdIds.push(id);
    this.#created.add(id);
    this.#attributes.set(row, attributes);
  }

  async #update({ id, name, parentId, position, applicability, attributes }: Update): Promise<void> {
    const old = this.#require(id);
    const isMoved = parentId !== undefined && parentId !== old.parent_id;
    this.#refuseSealed('artifacts', old.type);
    if (isMoved) this.moved.add(id);
    this.artifacts.set(id, {
      ...old,
      name: name === undefined ? old.name : storable(name),
      parent_id: isMoved ? parentId : old.parent_id,
      position: position ?? (isMoved ? await this.#lastChild(parentId) : old.position),
      applicability:
        applicability === undefined ? old.applicability : this.#model.applicability(applicability),
    });
    this.#attributes.set(old, attributes);
  }

  #delete(id: string): void {
    const row = this.#require(id);
    this.#refuseSealed('artifacts', row.type);
    this.artifacts.set(id, { ...row, deleted: 1 });
    this.#attributes.clear(id);
  }

  async #relate(
    { op, type, aId, bId, position, applicability }: RelationChange,
    base: number,
  ): Promise<void> {
    const key = identityOf('relation_version', { a_id: aId, type, b_id: bId });
    const stored = this.#olderRelations.get(key);
    const latest = this.relations.get(key) ?? stored;
    const old = latest?.deleted ? undefined : latest;
    const label = `The relation ${type} from ${aId} to ${bId}`;
    this.#refuseSealed('relations', type);
    if (stored && stored.tx > base) throw staleError(label, stored.tx, base);
    if (op === 'unrelate') {
      if (!old && stored?.deleted !== 0) throw new StoreError(`${label} does not exist`);
      return void (old && this.relations.set(key, { ...old, deleted: 1 }));
    }
    const { isOrdered, a, b } = this.#model.catalog.relationType(type);
    for (const [id, side] of [
      [aId, a],
      [bId, b],
    ] as const) {
      const row = this.#require(id);
      if (!this.#model.catalog.artifactType(row.type).line.includes(side.type))
        throw new StoreError(
          `${labelOf(row)} cannot be side ${side === a ? 'A' : 'B'} of ${type}, which takes a ${side.type}`,
        );
    }
    if (!isOrdered && position)
      throw new StoreError(`${label} takes no position, since its type is not ordered`);
    const place =
      position ?? old?.position ?? (isOrdered ? await this.#next('relation_version', 'a_id', aId) : 0);
    const expression = this.#model.applicability(applicability ?? old?.applicability ?? '');
    this.relations.set(key, {
      a_id: aId,
      type,
      b_id: bId,
      position: place,
      applicability: expression,
      deleted: 0,
    });
  }

  #complete(): void {
    for (const row of this.artifacts.values()) {
      if (row.deleted) continue;
      if (row.parent_id !== null) this.#requireParent(row, row.parent_id);
      this.#attributes.complete(row, {
        isNew: this.#created.has(row.artifact_id),
        withDefaults: this.#origin !== 'merge',
      });
    }
  }

  /** One that stays where it was has its parent, unless the changes deleted that, which `rules.ts` finds. */
  #requireParent({ artifact_id: id }: Row, parentId: string): void {
    if (!this.#created.has(id) && !this.moved.has(id)) return;
    this.#refuseSealed('artifacts', this.#require(parentId).type);
  }

  #lastChild(parentId: string | null | undefined): Promise<number> {
    return this.#next('artifact_version', 'parent_id', parentId ?? null);
  }

  /** A position after any that was ever given there. */
  async #next(
    table: 'artifact_version' | 'relation_version',
    column: string,
    id: string | null,
  ): Promise<number> {
    const key = `${table} ${id}`;
    let last = this.#lastPositions.get(key);
    if (last === undefined) {
      const query = sql<{ last: number | null }>`select max(position) as last from ${sql.table(table)}
        where ${sql.ref(column)} ${id === null ? sql`is null` : sql`= ${id}`}`;
      last = (await query.execute(this.#ledger.before.access.db)).rows[0]?.last ?? 0;
    }
    this.#lastPositions.set(key, last + 1);
    return last + 1;
  }
}
