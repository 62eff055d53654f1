import { expect } from 'chai';
import { describeWith } from '../support/needs.js';
import { launch, ROOT } from '../support/project.js';

describeWith('network namespaces', 'multicast and broadcast, in a network namespace of their own', () => {
  it('pass the suite in in-namespace.ts', async function () {
    this.timeout(60_000);
    const mocha = [
      process.execPath,
      'node_modules/mocha/bin/mocha.js',
      '--no-config',
      '--require',
      './dist/register.js',
      '--timeout',
      '20000',
      '--reporter',
      'json',
    ];
    const { stdout, stderr } = await launch(
      'unshare',
      ['--net', '--map-root-user', ...mocha, 'test/transport/in-namespace.ts'],
      { cwd: ROOT },
    ).done;
    expect(stderr).to.equal('');
    const { stats, failures } = JSON.parse(stdout);
    expect(failures.map(({ title, err }) => `${title}: ${err.message}`)).to.deep.equal([]);
    expect(stats.passes).to.equal(6);
  });
});
