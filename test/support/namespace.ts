import { expect } from 'chai';
import { launch, ROOT } from './project.js';

/** Runs a suite in a new network namespace. */
export async function expectPassInNamespace(file, tests) {
  const mocha =
    'node_modules/mocha/bin/mocha.js --no-config --require ./dist/register.js --timeout 90000 --reporter json';
  const { stdout, stderr } = await launch(
    'unshare',
    ['--net', '--map-root-user', process.execPath, ...mocha.split(' '), file],
    { cwd: ROOT },
  ).done;
  expect(stderr).to.equal('');
  const { stats, failures } = JSON.parse(stdout);
  expect(failures.map(({ title, err }) => `${title}: ${err.message}`)).to.deep.equal([]);
  expect(stats.passes).to.equal(tests);
}
