import type * as api from '../store/api.js';
import type { StoreModel } from '../store/model/declarations.js';
import type { Repository } from '../store/repository.js';
import { BUILT_IN } from './artifact-types.js';

type WithBuiltIn<Model extends StoreModel> = StoreModel extends Model
  ? Model
  : Model & (typeof BUILT_IN)['open'] & (typeof BUILT_IN)['sealed'];

/** Artifacts, relations and tuples, versioned on branches. Any number of processes may share one. */
export type Store<Model extends StoreModel = StoreModel> = api.Store<WithBuiltIn<Model>>;
/** A branch as of one transaction. Later commits do not change what it reads. */
export type StoreSnapshot<Model extends StoreModel = StoreModel> = api.StoreSnapshot<WithBuiltIn<Model>>;
/** One change of a commit. */
export type StoreChange<Model extends StoreModel = StoreModel> = api.StoreChange<WithBuiltIn<Model>>;

export interface OpenOptions {
  /** Default true. If false, a store that is not there is an error. */
  readonly create?: boolean;
}

/** The store's code is loaded here, so that scripts and rigs which never open one do not wait for it. */
export async function openRepository(location: string, options?: OpenOptions): Promise<Repository> {
  return (await import('../store/repository.js')).Repository.open(location, BUILT_IN, options);
}

/** Opens an SQLite file or a `postgres://` URL. `Model` types the changes and the artifacts that are found. */
export async function openStore<Model extends StoreModel = StoreModel>(
  location: string,
  options?: OpenOptions,
): Promise<Store<Model>> {
  const { publicStore } = await import('../store/store.js');
  return publicStore(await openRepository(location, options)) as unknown as Store<Model>;
}
