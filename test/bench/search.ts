/** The scan is the engine's own `like` over every point, which ranks and explains nothing. */
import { openRepository } from '#src/results/open-store.js';
import { publicStore } from '#src/store/store.js';
import { SQLITE } from '../support/engines.js';
import { printTable, target } from './report.js';
import { ENGINES, medianMs, msOf, pointsOf, storeRun } from './stored-runs.js';

const POINTS = pointsOf(10_000);
const QUERIES = {
  'a rare value': 'overheat',
  'one element': 'lamp4321',
  'in every point': 'blink',
  'two words': 'box7 blink',
  'common and rare': 'blink lamp4321',
  'in none': 'absent',
};

export async function run() {
  const rows = [];
  for (const engine of ENGINES) {
    const location = await engine.newLocation();
    const repository = await openRepository(location);
    for (let i = 0; i < 100; i++) await storeRun(repository, POINTS);
    const snapshot = await publicStore(repository).read();
    console.log(
      `${engine.name} indexed a million points in ${Math.round((await msOf(() => snapshot.search('first'))) / 1000)} s`,
    );
    for (const [kind, query] of Object.entries(QUERIES)) {
      const likes = query
        .split(' ')
        .map((word) => `text_value ${engine === SQLITE ? 'like' : 'ilike'} '%${word}%'`);
      const scan = () =>
        engine.sql(location, `select count(*) from attribute_version where ${likes.join(' and ')}`);
      const [ours, theirs] = await medianMs(5, () => snapshot.search(query), scan);
      rows.push({
        engine: engine.name,
        query: kind,
        search: `${ours.toFixed(1)} ms`,
        scan: `${Math.round(theirs)} ms`,
        ratio: `${Math.round(theirs / ours)}×`,
        target: target(theirs >= 20 * ours),
      });
    }
    await repository.close();
    await engine.removeAll();
  }
  printTable('Search over a million points (target: 20× a scan)', rows);
}
