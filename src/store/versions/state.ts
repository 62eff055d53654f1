import { sql, type RawBuilder } from '#kysely';
import type { Condition, Database, Engine } from '../engine/engine.js';
import { IDENTITY, type Tables, type VersionTable } from '../engine/tables.js';
import { Catalog } from '../model/catalog.js';
import type { BuiltIn } from '../model/declarations.js';
import type { Lineage } from './branches.js';

export interface Access {
  readonly engine: Engine;
  /** The engine's own, or that of an open transaction. */
  readonly db: Database;
  readonly builtIn: BuiltIn;
}

export interface RowOptions {
  /** Also gives the rows that say that something was deleted. */
  readonly withDeleted?: boolean;
  /** Leaves out what the branch inherited. */
  readonly ownOnly?: boolean;
}

/** The rows of a branch as of one transaction. Later commits do not change them. */
export class State {
  readonly access: Access;
  readonly lineage: Lineage;
  /** In a view: the applicabilities that it shows. */
  readonly #shown: readonly string[] | undefined;

  constructor(access: Access, lineage: Lineage, shown?: readonly string[]) {
    this.access = access;
    this.lineage = lineage;
    this.#shown = shown;
  }

  get head(): Lineage[number] {
    return this.lineage[0] as Lineage[number];
  }

  get isView(): boolean {
    return this.#shown !== undefined;
  }

  among(expression: string, values: Iterable<string>): Condition {
    return this.access.engine.among(expression, [...values]);
  }

  /** A select for each branch of the lineage, so that each can use the indexes. The conditions call the table `v`. */
  select(
    table: VersionTable,
    conditions: readonly Condition[],
    { withDeleted, ownOnly }: RowOptions = {},
  ): RawBuilder<unknown> {
    const isLatest = (alias: string, { branch, lastTx }: Lineage[number]): Condition => {
      const row = sql.raw(alias);
      // The sum leaves the index on `tx` to the bound of a page, which is the tighter one.
      return sql`${row}.branch_id = ${branch.id} and ${row}.until_tx > ${lastTx} and ${row}.tx + 0 <= ${lastTx}`;
    };
    const sameThing = sql.raw(
      IDENTITY[table].map((column) => `nearer.${column} = v.${column}`).join(' and '),
    );
    const hasApplicability = table !== 'tuple_version' && table !== 'declaration_version';
    const selects = this.lineage.slice(0, ownOnly ? 1 : undefined).map((level, depth) => {
      const all = [
        isLatest('v', level),
        ...(withDeleted ? [] : [sql`v.deleted = 0`]),
        ...(this.#shown && hasApplicability ? [this.among('v.applicability', this.#shown)] : []),
        ...conditions,
        ...this.lineage
          .slice(0, depth)
          .map(
            (nearer) =>
              sql`not exists (select 1 from ${sql.table(table)} nearer where ${sameThing} and ${isLatest('nearer', nearer)})`,
          ),
      ];
      return sql`select v.* from ${sql.table(table)} v where ${sql.join(all, sql` and `)}`;
    });
    return sql.join(selects, sql` union all `);
  }

  async rows<Table extends VersionTable>(
    table: Table,
    conditions: readonly Condition[],
    options: RowOptions & { readonly tail?: RawBuilder<unknown> } = {},
  ): Promise<Tables[Table][]> {
    const query = sql<
      Tables[Table]
    >`select * from (${this.select(table, conditions, options)}) v ${options.tail ?? sql``}`;
    return (await query.execute(this.access.db)).rows;
  }

  /** Those whose column has one of the values. */
  async rowsBy<Table extends VersionTable>(
    table: Table,
    column: keyof Tables[Table] & string,
    values: Iterable<string>,
    options?: RowOptions,
  ): Promise<Tables[Table][]> {
    const list = [...new Set(values)];
    return list.length === 0 ? [] : this.rows(table, [this.among(`v.${column}`, list)], options);
  }

  async catalog(): Promise<Catalog> {
    return new Catalog(
      await this.rows('declaration_version', [], { tail: sql`order by kind, name` }),
      this.access.builtIn,
    );
  }
}
