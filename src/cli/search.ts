import { hitLines } from '../report/store-lines.js';
import { colorsFor } from '../report/terminal.js';
import { placed, type PlacedHit } from '../results/placed-hits.js';
import { search as searchSnapshot, type SearchOptions } from '../store/search/search.js';
import { Progress } from './output.js';
import { branchRoute, serverOf } from './remote.js';
import { answer, withRepository, type StoreFlags } from './stored.js';

async function findHits(text: string, flags: StoreFlags & SearchOptions): Promise<PlacedHit[]> {
  const server = await serverOf(flags);
  if (server) {
    const query = {
      ...flags,
      text,
      store: undefined,
      branch: undefined,
      json: undefined,
      limit: flags.limit && Math.min(flags.limit, 1000),
    };
    return server.call('GET', `${await branchRoute(server, flags)}/search`, { query });
  }
  const progress = new Progress('Indexing');
  return withRepository(flags, async (repository) => {
    const snapshot = await repository.snapshot(flags);
    return placed(snapshot, await searchSnapshot(snapshot, text, flags, (share) => progress.update(share)));
  }).finally(() => progress.end());
}

export async function search(words: readonly string[], flags: StoreFlags & SearchOptions): Promise<number> {
  const hits = await findHits(words.join(' '), flags);
  if (hits.length === 0) process.stderr.write('Nothing matches\n');
  return answer(flags, hits, () => hitLines(hits, colorsFor(process.stdout)));
}
