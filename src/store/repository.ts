import { existsSync } from 'node:fs';
import { StoreError } from '../errors.js';
import type { BlobReference, Branch } from './artifact.js';
import { readChunks } from './blobs.js';
import type { Change } from './change.js';
import type { Database, Engine } from './engine/engine.js';
import { isFile, openEngine, storeErrorOf } from './engine/location.js';
import { MAIN_BRANCH, migrate, NoStoreError } from './engine/schema.js';
import type { BuiltIn } from './model/declarations.js';
import { Snapshot } from './snapshot.js';
import { branchNamed, createBranch, lineageOf, listBranches } from './versions/branches.js';
import { commitTo, type Committed, type Note } from './versions/commit.js';
import { cloneNamed } from './versions/locks.js';
import { State, type Access } from './versions/state.js';

/** A branch (default `main`) as of a transaction (default its latest). */
export interface Point {
  readonly branch?: string;
  readonly tx?: number;
  /** Shows only what applies. If `main` does not have the view, the one branch that has it is the default. */
  readonly view?: string;
}

/** An open store, as the runtime uses it. Programs get it through `Store`, which checks what they give it. */
export class Repository {
  readonly engine: Engine;
  warn = (text: string): void => process.emitWarning(text);
  readonly #builtIn: BuiltIn;

  static async open(location: string, builtIn: BuiltIn, { create = true } = {}): Promise<Repository> {
    if (!create && isFile(location) && !existsSync(location))
      throw new NoStoreError(`There is no store at ${location}`);
    let engine: Engine | undefined;
    try {
      engine = await openEngine(location, { create });
      await migrate(engine, { create });
      return new Repository(engine, builtIn);
    } catch (error) {
      await engine?.close();
      throw storeErrorOf(location, error);
    }
  }

  private constructor(engine: Engine, builtIn: BuiltIn) {
    this.engine = engine;
    this.#builtIn = builtIn;
  }

  access(db: Database = this.engine.db): Access {
    return { engine: this.engine, db, builtIn: this.#builtIn };
  }

  branches(): Promise<Branch[]> {
    return listBranches(this.engine.db);
  }

  /** False if a branch of that name is there already. */
  createBranch(name: string, { branch = MAIN_BRANCH, tx }: Point = {}): Promise<boolean> {
    return this.engine.write((db) => createBranch(db, name, branch, tx));
  }

  /** Runs `work`, with the source's lock if the branch is the clone of a shared one. */
  async holding<T>(branch: string, work: () => Promise<T>): Promise<T> {
    const clone = await cloneNamed(this.engine.db, branch);
    if (!clone?.is_shared || clone.address === null) return work();
    return (await import('./sync/sharing.js')).withLock(this, branch, work);
  }

  /** One write that commits to a branch. */
  writeTo<T>(branch: string, work: (db: Database) => Promise<T>): Promise<T> {
    return this.holding(branch, () => this.engine.write(work));
  }

  /** Applies all of the changes, or none. */
  commit(branch: string, changes: readonly Change[], note: Note): Promise<Committed> {
    return this.writeTo(branch, async (db) => {
      const head = await this.state({ branch }, db);
      // A base that does not exist yet would let any stale edit through.
      lineageOf([], head.head.branch, note.base);
      return commitTo(head, changes, note);
    });
  }

  async state({ branch = MAIN_BRANCH, tx }: Point, db?: Database): Promise<State> {
    const access = this.access(db);
    const branches = await listBranches(access.db);
    return new State(access, lineageOf(branches, branchNamed(branches, branch), tx));
  }

  async snapshot({ branch, tx, view }: Point = {}): Promise<Snapshot> {
    return Snapshot.of(await this.state({ branch: branch ?? (await this.homeOf(view)), tx }), view);
  }

  /** The views and variants of every branch. */
  async views(): Promise<{ branch: string; view: string }[]> {
    const found = [];
    for (const { name: branch } of await this.branches()) {
      const { productLine } = await (await this.state({ branch })).catalog();
      found.push(...productLine.views.map((view) => ({ branch, view })));
    }
    return found;
  }

  /** The branch that a view's name stands for. */
  async homeOf(
    view: string | undefined,
    isVisible: (branch: string) => boolean = () => true,
  ): Promise<string> {
    const homes =
      view === undefined
        ? []
        : (await this.views()).flatMap((each) =>
            each.view === view && isVisible(each.branch) ? [each.branch] : [],
          );
    if (homes.length === 0 || homes.includes(MAIN_BRANCH)) return MAIN_BRANCH;
    if (homes.length > 1)
      throw new StoreError(`The branches ${homes.join(', ')} each have a view ${view}; say which`);
    return homes[0] as string;
  }

  async readBytes(reference: BlobReference): Promise<Buffer> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of readChunks(this.engine.db, reference)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  close(): Promise<void> {
    return this.engine.close();
  }
}
