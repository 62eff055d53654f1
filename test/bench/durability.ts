/** How much of a run is missing from the store after kill -9, by the rate at which its script logs points. */
import { pause } from '../support/async.js';
import { project } from '../support/project.js';
import { median, printTable, target } from './report.js';

const KILLS = 5;

/** Each point holds the time at which it was made. The script never lets its event loop turn. */
async function missingAfterKill(pointsPerSecond, runMs) {
  const lab = project({
    script: `script('S', () => testCase('c', (t) => {
      console.error('begun');
      for (let next = performance.now(); ; next += ${1000 / pointsPerSecond}) {
        while (performance.now() < next);
        const now = Date.now();
        t.verify('time', now, now);
      }
    }));`,
  });
  const { child, printed, done } = lab.startRun();
  await printed('begun');
  await pause(runMs);
  const killedAt = Date.now();
  child.kill('SIGKILL');
  await done;
  const { points } = (await lab.stored()).scripts[0].cases[0];
  return {
    ms: killedAt - points.at(-1).actual,
    rate: (1000 * points.length) / (points.at(-1).actual - points[0].actual),
  };
}

export async function run() {
  const rows = [];
  for (const rate of [1000, 10_000, Infinity]) {
    const kills = [];
    for (let i = 0; i < KILLS; i++) kills.push(await missingAfterKill(rate, 1500 + 7 * i));
    const worst = Math.max(...kills.map(({ ms }) => ms));
    rows.push({
      'points a second':
        Math.round(median(kills.map((kill) => kill.rate))) + (rate === Infinity ? ' (flat out)' : ''),
      'median missing': `${median(kills.map(({ ms }) => ms))} ms`,
      'most missing': `${worst} ms`,
      target: target(worst <= 100),
    });
  }
  printTable('Results missing after kill -9 (target: at most 100 ms)', rows);
}
