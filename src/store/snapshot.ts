import { sql, type RawBuilder, type SqlBool } from 'kysely';
import { fromColumns } from './attribute-values.js';
import type { Lineage } from './branches.js';
import { inBatches, type Database } from './engine.js';
import type { Artifact, AttributeValue, Relation } from './model.js';
import { IDENTITY, type ArtifactRow, type AttributeRow, type VersionTables } from './tables.js';

export interface TypeQuery {
  /** Leaves out what the branch inherited. */
  readonly ownOnly?: boolean;
  readonly idPrefix?: string;
  readonly limit?: number;
}

/** A branch as of one transaction. Later commits do not change what it reads. */
export class Snapshot {
  readonly #db: Database;
  readonly #lineage: Lineage;

  constructor(db: Database, lineage: Lineage) {
    this.#db = db;
    this.#lineage = lineage;
  }

  async artifacts(ids: readonly string[]): Promise<Artifact[]> {
    return this.#withAttributes(await this.artifactRows(ids));
  }

  /** The most recently created, renamed or moved first. */
  async ofType(type: string, { ownOnly, idPrefix, limit }: TypeQuery = {}): Promise<Artifact[]> {
    let query = this.#currentArtifacts().where('type', '=', type).orderBy('tx', 'desc');
    if (ownOnly) query = query.where('branch_id', '=', this.#lineage[0]?.branchId ?? '');
    if (idPrefix !== undefined)
      query = query.where(sql`substr(artifact_id, 1, ${idPrefix.length})`, '=', idPrefix);
    return this.#withAttributes(await (limit === undefined ? query : query.limit(limit)).execute());
  }

  /** The children of each parent are in their order. */
  async children(parentIds: readonly string[]): Promise<Artifact[]> {
    const load = (ids: string[]): Promise<ArtifactRow[]> =>
      this.#currentArtifacts()
        .where('parent_id', 'in', ids)
        .orderBy('parent_id')
        .orderBy('position')
        .execute();
    return this.#withAttributes(await inBatches(parentIds, load));
  }

  /** Those with the artifact on either side, in their order. */
  relations(id: string): Promise<Relation[]> {
    return this.#db
      .selectFrom('relation_version as v')
      .select(['type', 'a_id as aId', 'b_id as bId', 'position'])
      .where((row) => row.or([row('a_id', '=', id), row('b_id', '=', id)]))
      .where(this.#isCurrent('relation_version'))
      .orderBy('position')
      .execute();
  }

  artifactRows(ids: readonly string[]): Promise<ArtifactRow[]> {
    return inBatches(ids, (batch) => this.#currentArtifacts().where('artifact_id', 'in', batch).execute());
  }

  attributeRows(ids: readonly string[]): Promise<AttributeRow[]> {
    return inBatches(ids, (batch) =>
      this.#db
        .selectFrom('attribute_version as v')
        .selectAll()
        .where('artifact_id', 'in', batch)
        .where(this.#isCurrent('attribute_version'))
        .orderBy('occurrence')
        .execute(),
    );
  }

  #currentArtifacts() {
    return this.#db
      .selectFrom('artifact_version as v')
      .selectAll()
      .where(this.#isCurrent('artifact_version'));
  }

  /** Transaction numbers rise along a lineage, so the current version is the visible one with the highest. */
  #isCurrent(table: keyof VersionTables): RawBuilder<SqlBool> {
    const isVisible = (alias: string): RawBuilder<SqlBool> => {
      const [branch, tx] = [sql.ref(`${alias}.branch_id`), sql.ref(`${alias}.tx`)];
      const parts = this.#lineage.map(
        ({ branchId, lastTx }) => sql`(${branch} = ${branchId} and ${tx} <= ${lastTx})`,
      );
      return sql`(${sql.join(parts, sql` or `)})`;
    };
    const sameThing = IDENTITY[table].map(
      (column) => sql`${sql.ref(`later.${column}`)} = ${sql.ref(`v.${column}`)}`,
    );
    return sql`v.deleted = 0 and ${isVisible('v')} and not exists (
      select 1 from ${sql.table(table)} as later
      where ${sql.join(sameThing, sql` and `)} and later.tx > v.tx and ${isVisible('later')})`;
  }

  async #withAttributes(rows: readonly ArtifactRow[]): Promise<Artifact[]> {
    const attributes = new Map(rows.map((row) => [row.artifact_id, new Map<string, AttributeValue[]>()]));
    for (const row of await this.attributeRows([...attributes.keys()])) {
      const byType = attributes.get(row.artifact_id);
      if (!byType?.has(row.type)) byType?.set(row.type, []);
      byType?.get(row.type)?.push(fromColumns(row));
    }
    return rows.map(
      ({ artifact_id: id, type, name, parent_id: parentId, position, branch_id: branchId, tx }) => ({
        id,
        type,
        name,
        parentId,
        position,
        branchId,
        tx,
        attributes: attributes.get(id) ?? new Map<string, AttributeValue[]>(),
      }),
    );
  }
}
