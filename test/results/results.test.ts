import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { hostname, userInfo } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { sqliteDriver } from '#src/store/engine/sqlite-driver.js';
import { pause } from '../support/async.js';
import { describeWith } from '../support/needs.js';
import { project } from '../support/project.js';

const PASSING = "script('S', () => testCase('c', (t) => t.verify('x', 1, 1)));";
const list = (lab, ...args) => lab.json('results', ...args);

describe('a stored run', () => {
  let lab, run, source;

  before(async () => {
    lab = project({
      'rig.ts': `export default { name: 'bench', extra: 1, units: [{ name: 'box', command: process.execPath, args: ['-e', 'console.log("up"); setInterval(() => {}, 1000)'], ready: { output: 'up' } }] };`,
      script: `script('S', () => {
        setup((t) => t.getMessageWriter(LAMP).LEVEL.set(3));
        teardown((t) => t.log('done'));
        testCase('mixed', { requirements: ['B', 'A'] }, async (t) => {
          await t.checkAny('group', () => [t.getMessageReader(LAMP).LEVEL.check(4, 50), t.verify('wide', 2n ** 64n, NaN)]);
          throw new Error('boom');
        });
        testCase('skipped', { skip: 'later' }, () => {});
        testCase('empty', () => {});
      });`,
    });
    const git = (...args) =>
      execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.invalid', ...args], {
        cwd: lab.folder,
      });
    for (const args of [
      ['init', '-q'],
      ['add', '.'],
      ['commit', '-qm', 'first'],
    ])
      git(...args);
    ({ run } = await lab.run());
    expect(run.gitRevision).to.equal(String(git('rev-parse', 'HEAD')).trim());
    source = lab.read('scripts/a.ts');
    lab.write('scripts/a.ts', 'changed since');
  });

  it('reads back exactly as --json wrote it, by latest, by id and by the start of its id', async () => {
    for (const which of ['latest', run.id, run.id.slice(0, 5)])
      expect(await lab.stored(which)).to.deep.equal(run);
  });

  it('says where it came from', () => {
    expect(run).to.include({
      rig: 'bench',
      host: hostname(),
      user: userInfo().username,
      gitModified: false,
      branch: 'main',
    });
    expect(run.sources.map(({ name }) => name)).to.have.members(['rig.ts', 'scripts/a.ts', 'messages.ts']);
  });

  it("gives back the scripts and definitions as they were, and a unit's output", async () => {
    const file = async (name) => (await lab.ote('results', 'show', 'latest', '--file', name)).stdout;
    expect(await file('scripts/a.ts')).to.equal(source);
    expect(JSON.parse(await file('LAMP')).elements.LEVEL).to.deep.equal({ type: 'uint', byte: 1, bits: 8 });
    expect(await file('box')).to.equal('up\n');
  });

  it('has the traffic of each message', () => {
    expect(run.messages).to.have.length(1);
    expect(run.messages[0])
      .to.include({ name: 'LAMP', malformed: 0 })
      .and.to.include.keys('rateHz', 'jitterUs', 'missedSlots', 'sequenceGaps', 'unknown', 'dropped');
    expect(run.messages[0].sent).to.be.at.least(run.messages[0].received).and.above(0);
  });

  it('is shown as text with its failures', async () => {
    const { status, stdout } = await lab.ote('results', 'show', 'latest');
    expect(status).to.equal(0);
    expect(stdout)
      .to.match(/✗ LAMP.LEVEL {2}scripts\/a.ts:5\n +expected {2}4 within 50 ms\n +saw {7}/)
      .and.to.include('FAILED');
  });

  it('is not found by a wrong id', async () => {
    expect(await lab.ote('results', 'show', 'zz')).to.include({
      status: 2,
      stderr: 'error: The store has no run zz; ote results lists them\n',
    });
  });
});

describe('a store of runs', () => {
  it('is not created by reading it', async () => {
    const lab = project({});
    expect([await list(lab), (await lab.ote('results', 'show', 'latest')).status]).to.deep.equal([[], 2]);
    expect(existsSync(join(lab.folder, '.ote'))).to.equal(false);
  });

  it('lists them newest first, over all branches or one', async () => {
    const lab = project({ script: PASSING });
    const ids = [];
    for (const branch of ['main', 'trial', 'main']) ids.unshift((await lab.run('--branch', branch)).run.id);
    expect((await list(lab)).map(({ id, verdict }) => [id, verdict])).to.deep.equal(
      ids.map((id) => [id, 'passed']),
    );
    expect((await list(lab, '--branch', 'trial')).map(({ id }) => id)).to.deep.equal([ids[1]]);
  });

  it('does not take a run that was merged late for the latest, nor list it twice', async () => {
    const lab = project({ script: PASSING });
    const ids = [(await lab.run('--branch', 'trial')).run.id, (await lab.run()).run.id].reverse();
    expect((await lab.ote('store', 'merge', 'trial')).status).to.equal(0);
    for (const flags of [[], ['--branch', 'main']]) {
      expect((await list(lab, ...flags)).map(({ id }) => id)).to.deep.equal(ids);
      expect((await lab.json('results', 'show', ...flags)).id).to.equal(ids[0]);
    }
    expect((await lab.json('results', 'show', ids[1], '--branch', 'main')).totals.points.passed).to.equal(1);
  });

  it('does not hold checks up while another program has it locked', async () => {
    const lab = project({
      script: `import { existsSync } from 'node:fs';
        script('S', () => testCase('c', async (t) => {
          console.error('begun');
          while (!existsSync('locked')) await t.wait(10);
          for (let i = 0; i < 10; i++) { t.verify('n', i, i); await t.wait(10); }
          console.error('checked');
        }));`,
    });
    const { printed, done } = lab.startRun();
    await printed('begun');
    const database = new (sqliteDriver())(join(lab.folder, '.ote/store.db')).exec('begin immediate');
    lab.write('locked', '');
    await printed('checked');
    database.close();
    expect([(await done).status, (await lab.stored()).totals.points.passed]).to.deep.equal([0, 10]);
  });

  describeWith('Linux', 'after kill -9', () => {
    it('has the points of a script that never let its event loop turn', async () => {
      const lab = project({
        script:
          "script('S', () => testCase('c', (t) => { for (let i = 0; i < 300; i++) t.verify('n', i, i); console.error('checked'); for (;;); }));",
      });
      const { child, printed, done } = lab.startRun();
      await printed('checked');
      await pause(1000);
      child.kill('SIGKILL');
      await done;
      const run = await lab.stored();
      expect([run.verdict, run.totals.points.passed, (await list(lab))[0].verdict]).to.deep.equal([
        'interrupted',
        300,
        'interrupted',
      ]);
    });
  });
});
