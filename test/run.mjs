// First most suites side by side. Then those that watch the real clock, one at a time, while others that only compute
// take what time they leave, at the lowest priority.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { constants, setPriority, tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { globSync } from 'tinyglobby';

const ON_THE_CLOCK =
  /^test\/(harness|runner|runtime|time|transport)\/|\/(machine|network|play|record|results)\.test/;
/** None of these may use PostgreSQL, which one of the above restarts. */
const COMPUTING =
  /^test\/(icd|message|report|table)\/|\/(check|conformance|damage|decode|install|read)\.test/;
/** The longest start first, so that no core waits for the last of them. */
const LONG = /\/(care|replay|trace)\.test|^test\/(console|server)\//;

const files = globSync('test/**/*.test.ts').sort((a, b) => LONG.test(b) - LONG.test(a) || (a < b ? -1 : 1));
const mocha = createRequire(import.meta.url).resolve('mocha/bin/mocha.js');
const folder = mkdtempSync(join(tmpdir(), 'ote-outcomes-'));
const outcomesFile = join(folder, 'outcomes.jsonl');
writeFileSync(outcomesFile, '');

async function run(args, { isBehind = false } = {}) {
  const child = spawn(process.execPath, [mocha, ...args, ...process.argv.slice(2)], {
    stdio: ['ignore', isBehind ? 'pipe' : 'inherit', 'inherit'],
    env: { ...process.env, OTE_TEST_OUTCOMES: outcomesFile },
  });
  if (isBehind) setPriority(child.pid, constants.priority.PRIORITY_LOW);
  const [[status], output] = await Promise.all([once(child, 'close'), isBehind && text(child.stdout)]);
  if (status !== 0) process.exitCode = 1;
  return output;
}

/** The failures of all groups once more, where the end of a long log shows them, and one line of counts. */
function sumUp() {
  const outcomes = readFileSync(outcomesFile, 'utf8').split('\n').filter(Boolean).map(JSON.parse);
  rmSync(folder, { recursive: true });
  const failures = outcomes.flatMap((outcome) => outcome.failures);
  const sum = (key) => outcomes.reduce((total, outcome) => total + outcome[key], 0);
  for (const failure of failures) console.log(`FAILED ${failure.slice(0, 2000)}\n`);
  console.log(`${sum('passes')} passed, ${failures.length} failed, ${sum('pending')} skipped`);
}

const timed = files.filter((file) => ON_THE_CLOCK.test(file));
const computing = files.filter((file) => COMPUTING.test(file) && !timed.includes(file));
const others = files.filter((file) => !timed.includes(file) && !computing.includes(file));
await run(['--parallel', '--jobs', '3', ...others]);
const [, output] = await Promise.all([run(timed), run(computing, { isBehind: true })]);
process.stdout.write(output);
sumUp();
