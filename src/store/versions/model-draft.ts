import { sql } from '#kysely';
import { StoreError } from '../../errors.js';
import type { Change } from '../change.js';
import { identityOf } from '../engine/tables.js';
import { parseApplicability } from '../model/applicability.js';
import { APPLICABILITY, Catalog, type Declared } from '../model/catalog.js';
import { DECLARATION_KINDS, type DeclarationKind } from '../model/declarations.js';
import type { Drafted, Ledger } from './ledger.js';
import { staleError } from './rules.js';

const TABLE = 'declaration_version';

/** The declarations of one transaction, and the applicabilities that it brings into use. */
export class ModelDraft {
  readonly before: Catalog;
  readonly catalog: Catalog;
  readonly #rows = new Map<string, Drafted<typeof TABLE>>();
  readonly #expressions = new Map<string, string>();

  constructor(before: Catalog, changes: readonly Change[]) {
    const all = new Map(before.declarations.map((row) => [identityOf(TABLE, row), row]));
    this.before = before;
    const set = (kind: DeclarationKind, name: string, definition: string | undefined): void => {
      const key = identityOf(TABLE, { kind, name });
      if (before.isBuiltIn(kind, name))
        throw new StoreError(`${name} is built in, and cannot be declared or undeclared`);
      if (definition === undefined && !all.delete(key))
        throw new StoreError(`${name} is not among the declared ${kind}`);
      if (definition !== undefined) all.set(key, { kind, name, definition });
      this.#draft({ kind, name, definition: definition ?? '' }, definition === undefined);
    };
    for (const change of changes) {
      if (change.op === 'undeclare') set(change.kind, change.name, undefined);
      if (change.op !== 'declare') continue;
      for (const kind of DECLARATION_KINDS)
        for (const [name, definition] of Object.entries(change.model[kind] ?? {}))
          set(kind, name, JSON.stringify(definition));
    }
    this.catalog = this.#rows.size > 0 ? new Catalog([...all.values()], before.builtIn) : before;
  }

  /** Checks an expression, and gives it as it is stored. */
  applicability(source: string): string {
    if (source === '') return source;
    if (!this.#expressions.has(source)) {
      const problem = this.catalog.productLine.findProblem(source);
      if (problem) throw new StoreError(problem);
      this.#expressions.set(source, parseApplicability(source).text);
    }
    return this.#expressions.get(source) as string;
  }

  /** After the artifacts and relations. */
  async write(ledger: Ledger, base = Infinity): Promise<void> {
    const { productLine } = this.catalog;
    const known = this.catalog === this.before ? [] : this.before.expressions();
    for (const name of new Set([...known, ...this.#expressions.values()])) {
      const problem = productLine.findProblem(name);
      if (problem && (await this.#isInUse(ledger, name)))
        throw new StoreError(`${problem}. It is still in use`);
      const views = productLine.views.filter((view) => productLine.shows(view, name)).sort();
      this.#draft({ kind: APPLICABILITY, name, definition: JSON.stringify(views) }, problem !== undefined);
    }
    if (this.#rows.size === 0) return;
    const older = await ledger.before.rows(TABLE, [], { withDeleted: true });
    const stale = older.find(
      (row) => row.tx > base && row.kind !== APPLICABILITY && this.#rows.has(identityOf(TABLE, row)),
    );
    if (stale) throw staleError(`The declaration of ${stale.name}`, stale.tx, base);
    await ledger.write(TABLE, this.#rows.values(), older);
  }

  async #isInUse({ after }: Ledger, expression: string): Promise<boolean> {
    for (const table of ['artifact_version', 'attribute_version', 'relation_version'] as const)
      if (
        (await after.rows(table, [sql`v.applicability = ${expression}`], { tail: sql`limit 1` })).length > 0
      )
        return true;
    return false;
  }

  #draft(row: Declared, isDeleted: boolean): void {
    this.#rows.set(identityOf(TABLE, row), { ...row, deleted: Number(isDeleted) });
  }
}
