import { StoreError } from '../errors.js';
import { toColumns, type ValueColumns } from './attribute-values.js';
import { putBlob } from './blobs.js';
import type { Database } from './engine.js';
import type { AttributeInputs, Change, NewArtifact } from './model.js';
import type { Snapshot } from './snapshot.js';
import type { ArtifactRow, AttributeRow, RelationRow } from './tables.js';

type Stamp = Pick<ArtifactRow, 'branch_id' | 'tx'>;

function idsIn(change: Change): string[] {
  if ('aId' in change) return [change.aId, change.bId];
  return 'parentId' in change && change.parentId !== undefined ? [change.id, change.parentId] : [change.id];
}

/** The version rows of one transaction. Several changes to one thing leave one row. */
export class Draft {
  readonly artifacts = new Map<string, ArtifactRow>();
  readonly relations = new Map<string, RelationRow>();
  /** By artifact, then by attribute type. */
  readonly #attributes = new Map<string, Map<string, ValueColumns[]>>();
  readonly #db: Database;
  readonly #before: Snapshot;
  readonly #stamp: Stamp;
  #existing = new Map<string, ArtifactRow>();

  constructor(db: Database, before: Snapshot, stamp: Stamp) {
    this.#db = db;
    this.#before = before;
    this.#stamp = stamp;
  }

  /** Throws a `StoreError` for a change that makes no sense. */
  async apply(changes: readonly Change[]): Promise<void> {
    const rows = await this.#before.artifactRows([...new Set(changes.flatMap(idsIn))]);
    this.#existing = new Map(rows.map((row) => [row.artifact_id, row]));
    for (const change of changes) {
      if ('aId' in change) {
        const { op, type, aId, bId, position = 0 } = change;
        if (op === 'relate') [aId, bId].forEach((id) => this.#require(id));
        const deleted = op === 'relate' ? 0 : 1;
        this.relations.set(JSON.stringify([aId, type, bId]), {
          a_id: aId,
          type,
          b_id: bId,
          position,
          deleted,
          ...this.#stamp,
        });
      } else if (change.op === 'delete') {
        await this.#delete(change.id);
      } else if (change.op === 'update') {
        const row = this.#require(change.id);
        if (change.name !== undefined)
          this.artifacts.set(change.id, { ...row, name: change.name, ...this.#stamp });
        await this.#setAttributes(change.id, change.attributes);
      } else if (change.op === 'create' || !this.#find(change.id)) {
        this.#create(change);
        await this.#setAttributes(change.id, change.attributes);
      }
    }
  }

  /** The new values, and a deletion for each older occurrence that they leave over. */
  async attributeRows(): Promise<AttributeRow[]> {
    const rows: AttributeRow[] = [];
    const { branch_id, tx } = this.#stamp;
    for (const [artifact_id, byType] of this.#attributes) {
      for (const [type, values] of byType) {
        values.forEach(({ kind, text_value, number_value }, occurrence) =>
          rows.push({
            artifact_id,
            type,
            occurrence,
            kind,
            text_value,
            number_value,
            branch_id,
            tx,
            deleted: 0,
          }),
        );
      }
    }
    const changed = [...this.#attributes.keys()].filter((id) => this.#existing.has(id));
    for (const old of await this.#before.attributeRows(changed)) {
      const kept = this.#attributes.get(old.artifact_id)?.get(old.type)?.length ?? Infinity;
      if (old.occurrence >= kept) rows.push({ ...old, branch_id, tx, deleted: 1 });
    }
    return rows;
  }

  #find(id: string): ArtifactRow | undefined {
    const row = this.artifacts.get(id) ?? this.#existing.get(id);
    return row?.deleted === 0 ? row : undefined;
  }

  #require(id: string): ArtifactRow {
    const row = this.#find(id);
    if (!row) throw new StoreError(`The branch has no artifact ${id}`);
    return row;
  }

  #create({ id, type, name, parentId, position = 0 }: NewArtifact): void {
    if (this.#find(id)) throw new StoreError(`The branch already has an artifact ${id}`);
    if (parentId !== undefined) this.#require(parentId);
    const { branch_id, tx } = this.#stamp;
    this.artifacts.set(id, {
      artifact_id: id,
      type,
      name,
      parent_id: parentId ?? null,
      position,
      branch_id,
      tx,
      deleted: 0,
    });
  }

  /** Its attributes and relations go with it. */
  async #delete(id: string): Promise<void> {
    const row = this.#require(id);
    const untouched = (await this.#before.children([id])).filter((child) => !this.artifacts.has(child.id));
    const drafted = [...this.artifacts.values()].filter((child) => child.parent_id === id && !child.deleted);
    if (untouched.length + drafted.length > 0) {
      throw new StoreError(`The artifact ${row.name} (${id}) still has children; delete them first`);
    }
    this.artifacts.set(id, { ...row, deleted: 1, ...this.#stamp });
    this.#attributes.set(id, new Map((await this.#before.attributeRows([id])).map(({ type }) => [type, []])));
    const stored = (await this.#before.relations(id)).map(({ aId: a_id, type, bId: b_id, position }) => ({
      a_id,
      type,
      b_id,
      position,
    }));
    for (const { a_id, type, b_id, position } of [...stored, ...this.relations.values()]) {
      if (a_id !== id && b_id !== id) continue;
      this.relations.set(JSON.stringify([a_id, type, b_id]), {
        a_id,
        type,
        b_id,
        position,
        deleted: 1,
        ...this.#stamp,
      });
    }
  }

  async #setAttributes(id: string, attributes: AttributeInputs = {}): Promise<void> {
    const byType = this.#attributes.get(id) ?? new Map<string, ValueColumns[]>();
    this.#attributes.set(id, byType);
    for (const [type, given = []] of Object.entries(attributes)) {
      const columns: ValueColumns[] = [];
      for (const value of [given].flat()) {
        columns.push(toColumns(value instanceof Uint8Array ? await putBlob(this.#db, value) : value));
      }
      byType.set(type, columns);
    }
  }
}
