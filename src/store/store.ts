/** Checks what programs give, and says which store an engine's error is about. */

import { resolve } from 'node:path';
import { StoreError, UsageError } from '../errors.js';
import { userName } from '../user.js';
import type { Store, StoreSnapshot } from './api.js';
import { putStream, readChunks } from './blobs.js';
import { copyStore } from './care/copy.js';
import { verify } from './care/verify.js';
import { printableLocation, storeErrorOf } from './engine/location.js';
import { MAIN_BRANCH } from './engine/schema.js';
import { requireShape } from './model/validation.js';
import { Repository } from './repository.js';
import type { Snapshot } from './snapshot.js';
import { transactionsOf } from './versions/branches.js';
import { diff } from './versions/facts.js';
import { historyOf } from './versions/history.js';
import { mergeToParent } from './versions/merge.js';

function guarded<Methods extends Record<string, (...args: never[]) => Promise<unknown>>>(
  location: string,
  methods: Methods,
): Methods {
  const entries = Object.entries(methods).map(([name, method]) => [
    name,
    (...args: never[]) =>
      Promise.resolve()
        .then(() => method(...args))
        .catch((error: unknown) => Promise.reject(storeErrorOf(location, error))),
  ]);
  return Object.fromEntries(entries) as Methods;
}

type Calls<Surface, Others extends keyof Surface> = {
  [Name in Exclude<keyof Surface, Others>]: Surface[Name];
};

function publicSnapshot(snapshot: Snapshot): StoreSnapshot {
  const { state, catalog } = snapshot;
  const calls = guarded<Calls<StoreSnapshot, 'branch' | 'tx' | 'model'>>(state.access.engine.location, {
    get: async (id) => (await snapshot.all({ ids: [id] }))[0],
    find: (query = {}) => (requireShape('query', query), snapshot.find(query)),
    relations: (id) => snapshot.relations(id),
    tuples: (type, ...first) => snapshot.tuples(type, first),
    search: async (query, options = {}) => {
      requireShape('search options', options);
      return (await import('./search/search.js')).search(snapshot, query, options);
    },
    history: (id) => historyOf(state, id),
    transactions: () => transactionsOf(state.access.db, state.lineage),
  });
  return {
    branch: state.head.branch.name,
    tx: state.head.lastTx,
    model: structuredClone(catalog.model),
    ...calls,
  };
}

export function publicStore(repository: Repository): Store {
  const { engine } = repository;
  const { location } = engine;
  const calls = guarded<Calls<Store, 'readBlob'>>(location, {
    read: async (point = {}) => (
      requireShape('point', point),
      publicSnapshot(await repository.snapshot(point))
    ),
    commit: (changes, options = {}) => {
      requireShape('changes', changes);
      requireShape('commit options', options);
      const { branch = MAIN_BRANCH, base, comment = '', author = userName() } = options;
      if (base === undefined && changes.some(({ op }) => op === 'update' || op === 'delete'))
        throw new UsageError(
          'An update or a deletion needs base: the tx of the snapshot that it was read from',
        );
      return repository.commit(branch, changes, { author, comment, base, origin: 'user' });
    },
    branches: () => repository.branches(),
    createBranch: async (name, from = {}) => {
      requireShape('point', from);
      if (!(await repository.createBranch(name, from)))
        throw new StoreError(`The store already has a branch ${name}`);
    },
    diff: async (from, to) => {
      [from, to].forEach((point) => requireShape('point', point));
      return diff(await repository.state(from), await repository.state(to));
    },
    merge: async (branch, { author = userName(), comment = `Merge ${branch}` } = {}) => {
      const parent = (await repository.state({ branch })).lineage[1]?.branch.name ?? branch;
      return repository.writeTo(parent, (db) =>
        mergeToParent(repository.access(db), branch, { author, comment }),
      );
    },
    views: () => repository.views(),
    writeBlob: (content) => putStream(engine, content instanceof Uint8Array ? [content] : content),
    verify: () => verify(engine),
    copyTo: async (target) => {
      if (resolve(printableLocation(target)) === resolve(location))
        throw new UsageError('A store cannot be copied onto itself');
      const copy = await Repository.open(target, repository.access().builtIn);
      await copyStore(engine, copy.engine).finally(() => copy.close());
    },
    close: () => repository.close(),
  });
  return {
    ...calls,
    async *readBlob(reference) {
      try {
        yield* readChunks(engine.db, reference);
      } catch (error) {
        throw storeErrorOf(location, error);
      }
    },
  };
}
