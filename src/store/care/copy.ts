import { StoreError } from '../../errors.js';
import { pagesOf, type Engine } from '../engine/engine.js';
import { storeErrorOf } from '../engine/location.js';
import { VERSION_TABLES } from '../engine/tables.js';

/** Leases and servers are of the moment, and the search index is made again when it is needed. */
const COPIED = [
  'store_info',
  'branch',
  'branch_transaction',
  ...VERSION_TABLES,
  'blob',
  'blob_chunk',
  ...(['account', 'credential', 'setting', 'activity', 'delivery', 'upload', 'clone', 'share'] as const),
] as const;

/** Copies one moment of a store that may be in use. The target gets all of it or nothing. */
export function copyStore(source: Engine, target: Engine): Promise<void> {
  const blame = (engine: Engine) => (error: unknown) => Promise.reject(storeErrorOf(engine.location, error));
  const copy = target.write(async (to) => {
    const branches = await to.selectFrom('branch').select('head_tx').execute();
    if (
      branches.length > 1 ||
      branches[0]?.head_tx ||
      (await to.selectFrom('blob').select('id').limit(1).executeTakeFirst()) ||
      (await to.selectFrom('account').select('name').limit(1).executeTakeFirst())
    )
      throw new StoreError(
        `${target.location} already holds a store; a copy goes to a new file or an empty database`,
      );
    await to.deleteFrom('store_info').execute();
    await to.deleteFrom('branch').execute();
    const read = source.read(async (from) => {
      for (const table of COPIED)
        for await (const rows of pagesOf(from, table))
          await target.insert(to, table, rows).catch(blame(target));
    });
    await read.catch(blame(source));
  });
  return copy.catch(blame(target));
}
