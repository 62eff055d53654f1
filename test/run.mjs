// Runs the suites that do not watch the real clock side by side, and then the others with the machine to themselves.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { globSync } from 'tinyglobby';

const ON_THE_CLOCK =
  /^test\/(harness|runner|runtime|time|transport)\/|\/(machine|network|play|record|results)\.test/;
const files = globSync('test/**/*.test.ts').sort();
const mocha = createRequire(import.meta.url).resolve('mocha/bin/mocha.js');
const phases = [
  ['--parallel', '--jobs', '2', '--timeout', '90000', ...files.filter((file) => !ON_THE_CLOCK.test(file))],
  files.filter((file) => ON_THE_CLOCK.test(file)),
];

for (const args of phases) {
  const { status } = spawnSync(process.execPath, [mocha, ...args, ...process.argv.slice(2)], {
    stdio: 'inherit',
  });
  if (status !== 0) process.exitCode = 1;
}
