import type { Artifact, Relation, TupleElement } from './artifact.js';
import type { Catalog } from './model/catalog.js';
import { findArtifacts, relationsOf, type InnerQuery, type Page } from './query.js';
import { State } from './versions/state.js';
import { findTuples } from './versions/tuples.js';

/** A branch as of one transaction, through a view if it has one. Later commits do not change what it reads. */
export class Snapshot {
  readonly state: State;
  readonly catalog: Catalog;

  static async of(whole: State, view?: string): Promise<Snapshot> {
    const catalog = await whole.catalog();
    return new Snapshot(
      view === undefined ? whole : new State(whole.access, whole.lineage, catalog.expressions(view)),
      catalog,
    );
  }

  constructor(state: State, catalog: Catalog) {
    this.state = state;
    this.catalog = catalog;
  }

  find(query: InnerQuery): Promise<Page> {
    return findArtifacts(this.state, this.catalog, query);
  }

  /** Without pages. */
  async all(query: InnerQuery): Promise<Artifact[]> {
    return (await this.find({ limit: Infinity, ...query })).artifacts;
  }

  async *pages(query: InnerQuery): AsyncGenerator<Artifact[]> {
    for (let page = await this.find(query); ; page = await this.find({ ...query, after: page.next })) {
      yield page.artifacts;
      if (page.next === undefined) return;
    }
  }

  relations(id: string): Promise<Relation[]> {
    return relationsOf(this.state, [id]);
  }

  tuples(type: string, first: readonly TupleElement[]): Promise<TupleElement[][]> {
    return findTuples(this.state, type, first);
  }
}
