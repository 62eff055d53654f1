/** Two stores, one with ten times the versions, tuples and runs of the other. */
import { openRepository } from '#src/results/open-store.js';
import { findRun } from '#src/results/run-finder.js';
import { readRun } from '#src/results/run-reader.js';
import { publicStore } from '#src/store/store.js';
import { printTable, target } from './report.js';
import { ENGINES, medianMs, pointsOf, storeRun } from './stored-runs.js';

const [VERSIONS, TUPLES, RUNS, POINTS] = [300, 10_000, 100, pointsOf(200)];

async function grow(engine, times) {
  const repository = await openRepository(await engine.newLocation());
  const store = publicStore(repository);
  let { tx } = await store.commit([{ op: 'create', id: 'r', type: 'Requirement', name: 'R' }]);
  for (let i = 0; i < VERSIONS * times; i++)
    ({ tx } = await store.commit(
      [{ op: 'update', id: 'r', name: `R${i}`, attributes: { text: `version ${i}` } }],
      { base: tx },
    ));
  await store.commit(
    Array.from({ length: TUPLES * times }, (_, i) => ({ op: 'add-tuple', type: 't', elements: [i, 'x'] })),
  );
  for (let i = 0; i < RUNS * times; i++) await storeRun(repository, POINTS);
  let n = 0;
  const jobs = {
    'read the latest version': async () => (await store.read()).get('r'),
    'results show': async () => readRun(await findRun(repository, 'latest')),
    'add and find a tuple': async () => {
      await store.commit([{ op: 'add-tuple', type: 't', elements: [++n * 37, 'y'] }]);
      await (await store.read()).tuples('t', n * 37);
    },
    'make a branch': () => store.createBranch(`b${n++}`),
  };
  return { store, jobs };
}

export async function run() {
  const rows = [];
  for (const engine of ENGINES) {
    const [small, large] = [await grow(engine, 1), await grow(engine, 10)];
    for (const job of Object.keys(small.jobs)) {
      const [one, ten] = await medianMs(101, small.jobs[job], large.jobs[job]);
      rows.push({
        engine: engine.name,
        job,
        '1×': `${one.toFixed(2)} ms`,
        '10×': `${ten.toFixed(2)} ms`,
        ratio: (ten / one).toFixed(2),
        target: target(ten <= 1.5 * one),
      });
    }
    await Promise.all([small.store.close(), large.store.close()]);
    await engine.removeAll();
  }
  printTable('Ten times the history, tuples and runs (target: within 1.5×)', rows);
}
