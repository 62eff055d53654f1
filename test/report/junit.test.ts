import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'chai';
import { renderJunit } from '#src/report/junit.js';
import { describeWith } from '../support/needs.js';
import { project } from '../support/project.js';

describe('the JUnit report of a run that died between cases', () => {
  it('has an error, though every case passed', async () => {
    const { run } = await project({
      script: "script('S', () => testCase('c', (t) => t.verify('x', 1, 1)));",
    }).run();
    expect(renderJunit(run)).to.include('errors="0"').and.not.to.include('<error');
    expect(renderJunit({ ...run, verdict: 'interrupted', endedAt: null })).to.include(
      '<error message="The run has no end: it is interrupted"',
    );
  });
});

describeWith('xmllint', 'the JUnit report, as libxml2 reads it', () => {
  const NAME = '<b>"R&D" &amp; &nbsp; ]]> 🛩';
  let query, stdout;

  before(async () => {
    const lab = project({
      script: `script(${JSON.stringify(NAME)}, () => {
        testCase('passes', { requirements: ['SRS-1'] }, (t) => t.verify('x', 1, 1));
        testCase('fails', (t) => t.verify('text', 'a', '\\x1b[2J\\0\\ud800\\uffff'));
        testCase('throws', () => { throw new TypeError('a < b'); });
        testCase('skipped', { skip: 'later' }, () => {});
        teardown((t) => t.verify('left on', false, true));
      });`,
    });
    ({ stdout } = await lab.startRun('--junit', 'junit.xml').done);
    query = (path) =>
      String(execFileSync('xmllint', ['--xpath', `string(${path})`, join(lab.folder, 'junit.xml')])).replace(
        /\n$/,
        '',
      );
  });

  it('counts cases, and a failed teardown among them', () => {
    expect(
      ['tests', 'failures', 'errors', 'skipped'].map((count) => query(`//testsuite/@${count}`)),
    ).to.deep.equal(['5', '2', '1', '1']);
    expect(
      ['testcase', 'failure', 'error', 'skipped'].map((name) => query(`count(//${name})`)),
    ).to.deep.equal(['5', '2', '1', '1']);
  });

  it('says what failed and where', () => {
    expect(query('//testcase[@name="teardown"]/failure/@message')).to.equal(
      'left on: expected false, saw true',
    );
    expect(query('//testcase[@name="throws"]/error'))
      .to.include('TypeError: a < b')
      .and.to.include('scripts/a.ts:4');
    expect(query('//testcase[@name="passes"]/system-out')).to.include('SRS-1');
  });

  it("keeps users' text as text, as the terminal does", () => {
    expect(query('//testsuite/@name')).to.equal(NAME);
    for (const text of [query('//testcase[@name="fails"]/failure'), stdout])
      expect(text).to.include('\\x1b[2J\\x00');
  });
});
