/** Fills stores through the code that a run uses, without the time that its checks would take. */
import { newRunHeader } from '#src/results/provenance.js';
import { RunWriter } from '#src/results/run-writer.js';
import { POSTGRES, SQLITE } from '../support/engines.js';
import { median } from './report.js';

export const BATCH = 400;
export const ENGINES = process.env.OTE_TEST_POSTGRES ? [SQLITE, POSTGRES] : [SQLITE];
if (ENGINES.length === 1) console.log('OTE_TEST_POSTGRES is not set, so PostgreSQL is left out');

/** 5,000 elements of 50 messages; one point in 10,000 fails. */
function pointOf(n) {
  const [message, passed] = [`BOX${n % 50}_STATUS`, n % 10_000 !== 9999];
  const actual = passed ? 'BLINK' : 'OVERHEAT';
  return {
    ...{
      name: `${message}.LAMP${n % 5000}`,
      check: 'check',
      expected: 'BLINK',
      actual,
      passed,
      elapsedMs: n % 97,
      transmissions: 2,
    },
    ...{ location: `scripts/lamps.ts:${n % 300}`, timeMs: n * 20.5, message },
    ...{ expectation: 'BLINK within 1000 ms', observation: `${actual} at ${n % 97}.4 ms (transmission 2)` },
  };
}

export const pointsOf = (count) =>
  Array.from({ length: count }, (_, n) => JSON.parse(JSON.stringify(pointOf(n))));

const HEADER = await newRunHeader({
  rig: 'bench',
  clock: 'real',
  branch: 'main',
  view: null,
  grep: null,
  recording: null,
  replayOf: null,
});

export async function storeRun(repository, points) {
  const header = {
    ...HEADER,
    id: crypto.randomUUID().replaceAll('-', '').slice(-16),
    startedAt: new Date().toISOString(),
  };
  const writer = new RunWriter(header);
  const commit = (events) =>
    repository.engine.write(async (db) => writer.commit(await repository.state({}, db), events));
  await commit([
    { kind: 'run-started', header, requirements: [] },
    { kind: 'script-started', name: 'Lamps', file: 'scripts/lamps.ts' },
    { kind: 'case-started', role: 'case', header: { name: 'all', requirements: [], location: '' } },
  ]);
  for (let at = 0; at < points.length; at += BATCH)
    await commit(points.slice(at, at + BATCH).map((point) => ({ kind: 'point', point })));
  await commit([
    { kind: 'case-ended', ending: { verdict: 'passed', durationMs: 1, checkedNothing: false } },
    { kind: 'script-ended', verdict: 'passed', inputs: { sources: [], definitions: [] } },
    { kind: 'run-ended', verdict: 'passed', endedAt: header.startedAt, totals: null },
  ]);
}

export async function msOf(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The median of each job, taken in turns so that they share the machine's moods. */
export async function medianMs(rounds, ...jobs) {
  const times = jobs.map(() => []);
  for (let round = 0; round < rounds; round++)
    for (const [i, job] of jobs.entries()) times[i].push(await msOf(job));
  return times.map(median);
}
