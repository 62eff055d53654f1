import { sql } from '#kysely';
import { StoreError } from '../../errors.js';
import { readChunks } from '../blobs.js';
import { pagesOf, type Database, type Engine } from '../engine/engine.js';
import {
  IDENTITY,
  identityOf,
  NEVER,
  VERSION_TABLES,
  type Tables,
  type VersionTable,
} from '../engine/tables.js';
import { listBranches } from '../versions/branches.js';
import { checksumOf, digestOf, Tally } from '../versions/seal.js';

const MOST_PROBLEMS = 100;

export interface Verification {
  /** At most 100. */
  readonly problems: readonly string[];
  readonly records: number;
  readonly transactions: number;
  readonly blobs: number;
}

class Inspection {
  readonly found = { problems: [] as string[], records: 0, transactions: 0, blobs: 0 };
  readonly #db: Database;
  /** By branch and transaction. */
  readonly #tallies = new Map<string, Tally>();

  constructor(db: Database) {
    this.#db = db;
  }

  report(problem: string): void {
    if (this.found.problems.length < MOST_PROBLEMS) this.found.problems.push(problem);
  }

  async versions(table: VersionTable): Promise<void> {
    const describe = (row: Tables[VersionTable]): string =>
      `The ${table.replace('_version', '')} ${identityOf(table, row).replaceAll('\n', ' ')} of transaction ${row.tx}`;
    for await (const rows of pagesOf(this.#db, table)) {
      for (const row of rows) {
        const key = `${row.branch_id} ${row.tx}`;
        if (!this.#tallies.has(key)) this.#tallies.set(key, new Tally());
        this.#tallies.get(key)?.add(row.checksum);
        if (checksumOf(table, row) !== row.checksum) this.report(`${describe(row)} is damaged or altered`);
      }
      this.found.records += rows.length;
      await this.#links(table, rows, describe);
    }
  }

  async transactions(): Promise<void> {
    const branches = new Map(
      (await listBranches(this.#db)).map((branch) => [branch.id, { branch, count: 0 }]),
    );
    for await (const rows of pagesOf(this.#db, 'branch_transaction')) {
      for (const row of rows) {
        const [key, owner] = [`${row.branch_id} ${row.number}`, branches.get(row.branch_id)];
        if (owner) owner.count++;
        if (!owner || digestOf(owner.branch, row, this.#tallies.get(key) ?? new Tally()) !== row.digest)
          this.report(
            `Transaction ${row.number} of ${owner?.branch.name ?? 'a lost branch'} has had records added, removed or altered`,
          );
        this.#tallies.delete(key);
      }
      this.found.transactions += rows.length;
    }
    for (const key of this.#tallies.keys())
      this.report(`There are records of transaction ${key.split(' ')[1]}, which is missing`);
    for (const { branch, count } of branches.values())
      if (count !== branch.headTx - branch.baseTx)
        this.report(
          `The branch ${branch.name} should have ${branch.headTx - branch.baseTx} transactions, and has ${count}`,
        );
  }

  async blobs(): Promise<void> {
    const query = sql<{ sha256: string }>`select sha256 from blob where sha256 is not null
      union select text_value from attribute_version where kind = 'blob' and deleted = 0`;
    for (const reference of (await query.execute(this.#db)).rows) {
      try {
        for (const chunks = readChunks(this.#db, reference); !(await chunks.next()).done;);
      } catch (error) {
        if (!(error instanceof StoreError)) throw error;
        this.report(error.message);
      }
      this.found.blobs++;
    }
  }

  /** `until_tx` is outside the checksum, and must be the transaction of the next version. */
  async #links(
    table: VersionTable,
    page: readonly Tables[VersionTable][],
    describe: (row: Tables[VersionTable]) => string,
  ): Promise<void> {
    const [first] = IDENTITY[table];
    const [from, to] = [page[0], page.at(-1)].map((row) => row?.[first as keyof typeof row]);
    const columns = sql.raw(IDENTITY[table].join());
    const query = sql<Tables[VersionTable]>`select * from (
        select ${columns}, tx, until_tx, lead(tx, 1, ${sql.lit(NEVER)}) over (partition by ${columns}, branch_id order by tx) as next_tx
        from ${sql.table(table)} where ${sql.ref(first)} between ${from} and ${to}
      ) linked where until_tx <> next_tx limit ${MOST_PROBLEMS}`;
    for (const row of (await query.execute(this.#db)).rows)
      this.report(`${describe(row)} does not end where its next version begins`);
  }
}

/** Reads the whole store as it is at one moment. */
export function verify(engine: Engine): Promise<Verification> {
  return engine.read(async (db) => {
    const inspection = new Inspection(db);
    for (const finding of await engine.findDamage(db))
      inspection.report(`The database is damaged: ${finding}`);
    for (const table of VERSION_TABLES) await inspection.versions(table);
    await inspection.transactions();
    await inspection.blobs();
    return { ...inspection.found, problems: [...new Set(inspection.found.problems)] };
  });
}
