import { codeOf, messageOf, OteError, StoreError } from '../errors.js';
import { readBlob } from './blobs.js';
import { branchNamed, lineageOf, listBranches } from './branches.js';
import { Draft } from './draft.js';
import type { Engine } from './engine.js';
import { holdLease, liveLeases, releaseLease } from './leases.js';
import { newId, type BlobReference, type Branch, type Change, type Transaction } from './model.js';
import { MAIN_BRANCH, migrate } from './schema.js';
import { Snapshot } from './snapshot.js';
import { openSqlite } from './sqlite.js';

const CAUSES: Readonly<Record<string, string>> = {
  SQLITE_NOTADB: 'it is not a database; choose another path',
  SQLITE_CANTOPEN: 'it is not a file that can be opened; check the path and its permissions',
  SQLITE_BUSY: 'another program has kept it locked',
  SQLITE_FULL: 'the disk is full',
  SQLITE_CORRUPT: 'it is damaged',
};

/** Says which store an engine's error is about. */
export function storeErrorOf(location: string, cause: unknown): OteError {
  if (cause instanceof OteError) return cause;
  return new StoreError(
    `The store ${location} cannot be used: ${CAUSES[codeOf(cause) ?? ''] ?? messageOf(cause)}`,
    { cause },
  );
}

/** Artifacts, their attributes and their relations, versioned on branches. Any number of processes may share one. */
export class Store {
  readonly #engine: Engine;

  static async open(location: string, { create = true } = {}): Promise<Store> {
    // Only the scheme is named, since a URL may hold a password.
    const scheme = /^([a-z][a-z\d+]+):\/\//i.exec(location)?.[1];
    if (scheme)
      throw new StoreError(`A ${scheme}:// store is not supported; give the path of an SQLite file`);
    if (['', ':memory:'].includes(location.trim()))
      throw new StoreError('The store needs the path of a file');
    let engine: Engine | undefined;
    try {
      engine = openSqlite(location, { create });
      await migrate(engine);
      return new Store(engine);
    } catch (error) {
      await engine?.close();
      throw storeErrorOf(location, error);
    }
  }

  private constructor(engine: Engine) {
    this.#engine = engine;
  }

  branches(): Promise<Branch[]> {
    return listBranches(this.#engine.db);
  }

  /** Branches from the parent's head, copying nothing. False if a branch of that name is there already. */
  createBranch(name: string, parentName = MAIN_BRANCH): Promise<boolean> {
    return this.#engine.write(async (db) => {
      if (name.trim() === '') throw new StoreError('A branch needs a name');
      const branches = await listBranches(db);
      if (branches.some((branch) => branch.name === name)) return false;
      const { id: parent_id, headTx } = branchNamed(branches, parentName);
      await db
        .insertInto('branch')
        .values({ id: newId(), name, parent_id, base_tx: headTx, head_tx: headTx })
        .execute();
      return true;
    });
  }

  /** Applies all of the changes, in order, or none. */
  commit(
    branchName: string,
    note: Pick<Transaction, 'author' | 'comment'>,
    changes: readonly Change[],
  ): Promise<Transaction> {
    return this.#engine.write(async (db) => {
      const branches = await listBranches(db);
      const branch = branchNamed(branches, branchName);
      const { id: branch_id, headTx } = branch;
      const [number, time] = [headTx + 1, new Date()];
      const draft = new Draft(db, new Snapshot(db, lineageOf(branches, branch, headTx)), {
        branch_id,
        tx: number,
      });
      await draft.apply(changes);
      await this.#engine.insert('attribute_version', await draft.attributeRows());
      await this.#engine.insert('artifact_version', [...draft.artifacts.values()]);
      await this.#engine.insert('relation_version', [...draft.relations.values()]);
      const { author, comment } = note;
      await db
        .insertInto('branch_transaction')
        .values({ branch_id, number, author, time: time.toISOString(), comment })
        .execute();
      await db.updateTable('branch').set({ head_tx: number }).where('id', '=', branch_id).execute();
      return { branchId: branch_id, number, author, time, comment };
    });
  }

  /** The branch as of a transaction; by default, its latest. */
  async snapshot(branchName: string, asOfTx?: number): Promise<Snapshot> {
    const branches = await this.branches();
    const branch = branchNamed(branches, branchName);
    const tx = asOfTx ?? branch.headTx;
    if (!(Number.isInteger(tx) && tx >= 0 && tx <= branch.headTx)) {
      throw new StoreError(
        `The branch ${branchName} has no transaction ${tx}; its latest is ${branch.headTx}`,
      );
    }
    return new Snapshot(this.#engine.db, lineageOf(branches, branch, tx));
  }

  /** The branch's own transactions, oldest first. */
  async transactions(branchName: string): Promise<Transaction[]> {
    const { id: branchId } = branchNamed(await this.branches(), branchName);
    const query = this.#engine.db
      .selectFrom('branch_transaction')
      .selectAll()
      .where('branch_id', '=', branchId);
    const rows = await query.orderBy('number').execute();
    return rows.map(({ number, author, time, comment }) => ({
      branchId,
      number,
      author,
      time: new Date(time),
      comment,
    }));
  }

  readBlob(reference: BlobReference): Promise<Uint8Array> {
    return readBlob(this.#engine.db, reference);
  }

  holdLease(id: string): Promise<void> {
    return holdLease(this.#engine.db, id);
  }

  releaseLease(id: string): Promise<void> {
    return releaseLease(this.#engine.db, id);
  }

  /** The ids of the leases whose holders are alive. */
  liveLeases(): Promise<string[]> {
    return liveLeases(this.#engine.db);
  }

  close(): Promise<void> {
    return this.#engine.close();
  }
}
