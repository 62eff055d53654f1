import { oneLine } from '../../report/printable.js';
import { plural } from '../../spelling.js';
import { printableLocation } from '../../store/engine/location.js';
import { publicStore } from '../../store/store.js';
import { answer, refuseFlags, withRepository, type StoreFlags } from '../stored.js';

const WHOLE = ['it takes the whole store', 'branch', 'tx', 'view'] as const;

export async function verify(flags: StoreFlags): Promise<number> {
  refuseFlags(flags, ...WHOLE);
  const found = await withRepository(flags, (repository) => publicStore(repository).verify());
  const { problems, records, transactions, blobs } = found;
  const counts = `${plural(records, 'record')}, ${plural(transactions, 'transaction')} and ${plural(blobs, 'blob')}`;
  const summary =
    problems.length > 0 ? `DAMAGED: ${plural(problems.length, 'problem')} in ${counts}` : `Sound: ${counts}`;
  return answer(flags, found, () => [...problems.map(oneLine), summary], Number(problems.length > 0));
}

export async function copy(target: string, flags: StoreFlags): Promise<number> {
  refuseFlags(flags, ...WHOLE);
  await withRepository(flags, (repository) => publicStore(repository).copyTo(target));
  return answer(flags, { target: printableLocation(target) }, (result) => [
    `Copied the store to ${oneLine(result.target)}`,
  ]);
}
