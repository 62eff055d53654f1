import { expect } from 'chai';
import { project } from '../support/project.js';

const verdicts = (cases) =>
  Object.fromEntries(Object.entries(cases).map(([name, { verdict }]) => [name, verdict]));

describe('test cases', () => {
  let result, cases;

  before(async () => {
    result = await project({
      script: `import { take } from 'rxjs';
        script('Cases', { requirements: ['SYS-1'] }, () => {
          setup((t) => { t.getMessageWriter(LAMP); t.getMessageReader(LAMP); });
          const level = (t) => t.getMessageReader(LAMP).LEVEL;
          testCase('passes', { requirements: ['SRS-1'] }, async (t) => {
            t.getMessageWriter(LAMP).MODE.set('BLINK');
            await t.getMessageReader(LAMP).MODE.check('BLINK', 5000);
            t.log('level', { n: 1n });
          });
          testCase('goes on after a failed check', async (t) => { await level(t).check(9); await level(t).check(0, 5000); });
          testCase('throws', () => { throw new RangeError('boom'); });
          testCase('throws no error', () => Promise.reject(undefined));
          testCase('asserts', () => { expect(1).to.equal(2); });
          testCase('forgets await', (t) => { level(t).check(9, 100); });
          testCase('forgets await on a helper', (t) => { (async () => { await t.wait(50); await level(t).check(0); await level(t).check(9, 50); })(); });
          testCase('forgets await on a misuse', (t) => { level(t).check(999, 100); t.verify('fine', 1, 1); });
          testCase('throws in a timer', () => new Promise(() => setTimeout(() => { throw new Error('stray'); })));
          testCase('checks nothing', () => {});
          testCase('is skipped', { skip: 'no fixture' }, () => { throw new Error('ran'); });
          testCase('overruns', { timeout: 100 }, async (t) => {
            try { await level(t).checkMaintain(0, 20000); } finally { t.getMessageWriter(LAMP).MODE.set('OFF'); }
          });
          testCase('blocks past its limit', { timeout: 50 }, (t) => { for (const end = Date.now() + 100; Date.now() < end; ); t.verify('x', 1, 1); });
          let wake;
          testCase('hangs', { timeout: 50 }, async (t) => { await new Promise((resolve) => (wake = resolve)); t.getMessageWriter(LAMP).LEVEL.set(66); });
          testCase('is not disturbed by the one that hung', async (t) => { wake(); await level(t).checkMaintain(0, 300); });
          testCase('verifies', (t) => {
            t.verify('deep', { a: [1n, NaN] }, { a: [1n, NaN] });
            t.verify('near', 1, 1.05, { tolerance: 0.1 });
            t.verify('type', 1, '1');
          });
          testCase('verifies a promise', (t) => { t.verify('p', Promise.resolve(1), Promise.resolve(2)); });
          testCase('groups', async (t) => {
            await t.checkAll('outer', () => {
              level(t).check(0, 5000);
              t.checkAny('inner', async () => { await level(t).check(9, 20); t.verify('second', 1, 1); });
            });
          });
          testCase('groups that fail', (t) => {
            t.checkAll('all', () => [level(t).check(0), level(t).check(9)]);
            t.checkAny('any', () => [level(t).check(8), level(t).check(9)]);
            t.checkAll('empty', () => {});
          });
          testCase('groups that return false', (t) => {
            t.checkAll('all', () => [level(t).check(0), level(t).get() === 5]);
            t.checkAny('any', () => [level(t).check(0).then(() => level(t).check(9))]);
          });
          testCase('has a monitor beside a group', async (t) => {
            const monitor = level(t).values$.subscribe((n) => t.verify('monitor', 0, n));
            t.getMessageWriter(LAMP).send();
            await t.checkAny('any', () => { level(t).check(9); });
            monitor.unsubscribe();
          });
          testCase('asserts in a subscriber', (t) => {
            level(t).values$.pipe(take(1)).subscribe((n) => expect(n).to.equal(9));
            return t.getMessageReader(LAMP).checkForTransmission(5000);
          });
          testCase('polls without end', { timeout: 200 }, async (t) => { for (;;) await level(t).waitForValue(0, 100); });
          testCase('throws an odd error', () => { throw Object.assign(new Error(), { message: { code: 5 } }); });
          for (const prompt of ['promptPause', 'promptPassFail', 'promptText']) testCase(prompt, (t) => t[prompt]('Lit?'));
        });`,
    }).run();
    cases = result.cases;
  });

  const outcomes = (name) => cases[name].points.map(({ passed }) => passed);

  it('pass only where nothing failed, and the run exits with 1', () => {
    const passed = Object.keys(cases).filter((name) => cases[name].verdict !== 'failed');
    expect(passed).to.deep.equal([
      'passes',
      'checks nothing',
      'is skipped',
      'is not disturbed by the one that hung',
      'groups',
    ]);
    expect([result.status, result.run.verdict, result.run.errors]).to.deep.equal([1, 'failed', []]);
  });

  it('record their requirements, points and log', () => {
    expect(cases.passes.requirements).to.deep.equal(['SYS-1', 'SRS-1']);
    expect(cases.passes.points[0]).to.include({
      name: 'LAMP.MODE',
      expected: 'BLINK',
      actual: 'BLINK',
      passed: true,
      location: 'scripts/a.ts:7',
    });
    expect(cases.passes.log.map(({ text }) => text)).to.deep.equal(['LAMP.MODE = BLINK', 'level { n: 1n }']);
  });

  it('go on after a failed check', () =>
    expect(outcomes('goes on after a failed check')).to.deep.equal([false, true]));

  it('have a thrown error or a failed assertion recorded against them, with its place', () => {
    expect(cases.throws.errors).to.deep.equal([
      { name: 'RangeError', message: 'boom', stack: ['scripts/a.ts:11'] },
    ]);
    expect(cases.asserts.errors[0]).to.include({ name: 'AssertionError', message: 'expected 1 to equal 2' });
    expect(cases['asserts in a subscriber'].errors[0].name).to.equal('AssertionError');
    expect(cases['throws an odd error'].errors[0].message).to.equal('{ code: 5 }');
    expect(cases['throws in a timer'].errors[0].message).to.equal('stray');
  });

  it('rule 7: count checks that nobody awaited', () => {
    expect([outcomes('forgets await'), outcomes('forgets await on a helper')]).to.deep.equal([
      [false],
      [true, false],
    ]);
    expect(cases['forgets await on a misuse'].errors[0].message).to.include('LAMP.LEVEL cannot hold 999');
    expect(cases['forgets await on a misuse'].errors[0].stack[0]).to.equal('scripts/a.ts:16');
  });

  it('rule 8: are flagged if they checked nothing', () => {
    expect(Object.keys(cases).filter((name) => cases[name].checkedNothing)).to.deep.equal(['checks nothing']);
    expect(result.stdout).to.include('! checks nothing [SYS-1]  checked nothing');
  });

  it('can be skipped with a reason', () =>
    expect(cases['is skipped']).to.include({ verdict: 'skipped', skipReason: 'no fixture' }));

  it('are stopped at their time limit, and their finally blocks can still drive the rig', () => {
    for (const name of ['overruns', 'blocks past its limit', 'hangs', 'polls without end'])
      expect(cases[name].errors.map((error) => error.name)).to.deep.equal(['TimeLimit']);
    expect(cases.overruns.points[0].reason).to.include('stopped before it finished');
    expect(cases.overruns.log[0].text).to.equal('LAMP.MODE = OFF');
  });

  it('verify values deeply and strictly', () => {
    expect(outcomes('verifies')).to.deep.equal([true, true, false]);
    expect(cases.verifies.points[2]).to.include({ expectation: '1', observation: "'1'" });
    expect(cases['verifies a promise'].errors[0].message).to.include('await it first');
  });

  it('gather checks into nested AND and OR groups', () => {
    const shape = ({ name, passed, points }) =>
      points ? { [`${name} ${passed}`]: points.map(shape) } : passed;
    expect(cases.groups.points.map(shape)).to.deep.equal([
      { 'outer true': [true, { 'inner true': [false, true] }] },
    ]);
    expect(cases['groups that fail'].points.map(shape)).to.have.deep.members([
      { 'all false': [true, false] },
      { 'any false': [false, false] },
      { 'empty false': [] },
    ]);
  });

  it("do not let a group pass on a false answer, or on somebody else's checks", () => {
    expect(cases['groups that return false'].points.map(({ reason }) => reason)).to.deep.equal(
      Array(2).fill('its function returned false'),
    );
    expect(cases['has a monitor beside a group'].points.find(({ name }) => name === 'any').actual).to.equal(
      '0 of 1 passed',
    );
  });

  it('fail at once at a prompt without a terminal', () => {
    for (const name of ['promptPause', 'promptPassFail', 'promptText'])
      expect(cases[name].errors[0].message).to.include('needs a terminal');
  });
});

describe('scripts', () => {
  it('run setup and teardown around their cases, whatever fails', async () => {
    const { run, cases, stdout } = await project({
      script: `
        const say = (word) => () => { console.log('@' + word); };
        const fail = (word) => () => { say(word)(); throw new Error(word); };
        script('Order', () => {
          setup(say('setup')); setupEach(say('before')); teardownEach(say('after')); teardown(say('down1')); teardown(fail('down2'));
          testCase('one', fail('one')); testCase('two', say('two'));
        });
        script('Bad setup', () => { setup(fail('bad')); teardown(say('down3')); testCase('three', say('three')); });
        script('Bad each', () => { setupEach(fail('each')); teardownEach(say('down4')); testCase('four', say('four')); });
        script('Failed check in setup', () => { setup((t) => t.verify('x', 1, 2)); testCase('five', (t) => t.verify('x', 1, 1)); });`,
    }).run();
    expect(stdout.match(/^@\w+/gm).join(' ').replaceAll('@', '')).to.equal(
      'setup before one after before two after down2 down1 bad down3 each down4',
    );
    expect(verdicts(cases)).to.deep.equal({
      one: 'failed',
      two: 'passed',
      three: 'skipped',
      four: 'failed',
      five: 'passed',
    });
    expect(run.scripts.map(({ verdict }) => verdict)).to.deep.equal(Array(4).fill('failed'));
  });

  it('share writers and readers among their cases, and the next script starts from defaults', async () => {
    const { status, run } = await project({
      script: `
        script('First', () => {
          let lamp;
          setup((t) => { lamp = t.getMessageReader(LAMP); });
          testCase('sets', (t) => t.getMessageWriter(LAMP).LEVEL.set(5));
          testCase('sees it', () => lamp.LEVEL.check(5, 5000));
        });
        script('Second', () => {
          testCase('is silent', (t) => t.getMessageReader(LAMP).checkForNoTransmissions(100));
          testCase('has defaults', (t) => t.verify('level', 0, t.getMessageWriter(LAMP).LEVEL.get()));
        });`,
    }).run();
    expect([status, run.totals.points]).to.deep.equal([0, { passed: 3, failed: 0 }]);
    expect(run.scripts[0].cases[1].points).to.have.length(1);
  });

  it('fail the run with a check that begins after its case has ended', async () => {
    const { status, run, cases } = await project({
      script: `script('Late', () => {
        testCase('leaves a timer', (t) => { setTimeout(() => t.verify('late', 1, 2), 100); });
        testCase('is innocent', async (t) => { await t.wait(400); t.verify('fine', 1, 1); });
      });`,
    }).run();
    expect([status, cases['is innocent'].verdict]).to.deep.equal([1, 'passed']);
    expect(run.errors[0].message).to.include('began after "leaves a timer" had ended');
  });

  it('run only what --grep selects, under the time limit of --timeout', async () => {
    const { cases } = await project({
      script: `
        script('Lamp', () => { testCase('on', (t) => t.wait(20000)); testCase('off', () => {}); });
        script('Horn', () => { setup(() => process.exit(9)); testCase('on', () => {}); });`,
    }).run('--grep', '^Lamp o[n]', '--timeout', '50');
    expect(Object.keys(cases)).to.deep.equal(['on']);
    expect(cases.on.errors[0].message).to.include('time limit of 50 ms');
  });

  it('do not exit with 0 by calling process.exit(0)', async () => {
    const lab = project({
      script: "script('S', () => testCase('quits', (t) => { t.verify('x', 1, 2); process.exit(0); }));",
    });
    expect((await lab.startRun().done).status).to.equal(1);
    const { verdict, totals } = await lab.stored();
    expect([verdict, totals.points.failed]).to.deep.equal(['interrupted', 1]);
  });

  it('are warned of a timer that outlives the run', async () => {
    const { run } = await project({
      script:
        "script('S', () => testCase('c', (t) => { setTimeout(() => t.verify('late', 1, 2), 60000); }));",
    }).run();
    expect(run.warnings[0]).to.include('A setTimeout of a script was still pending');
  });

  it('end though they leave a timer running, and say how much of a flood of sets was not logged', async () => {
    const { status, cases } = await project({
      script: `script('S', () => testCase('floods', (t) => {
        setInterval(() => {}, 1000);
        for (let i = 0; i < 100_005; i++) t.getMessageWriter(LAMP).LEVEL.set(1);
      }));`,
    }).run();
    expect([status, cases.floods.log.length]).to.deep.equal([0, 100_001]);
    expect(cases.floods.log.at(-1).text).to.match(/^5 log entries/);
  });
});
