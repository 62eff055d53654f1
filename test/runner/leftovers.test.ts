import { expect } from 'chai';
import { project } from '../support/project.js';

const SLEEP = 'const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));';
const running = (script, ...flags) => project({ script: SLEEP + script }).run(...flags);

describe('code that outlives its case', () => {
  it('keeps the points of its group in that case, and cannot drive the rig in the next', async () => {
    const { cases } = await running(`script('S', () => {
      testCase('late', { timeout: 50 }, (t) => t.checkAll('group', async () => {
        t.verify('volts', 28, 3);
        await t.checkAll('inner', async () => { for (const { LEVEL } = t.getMessageWriter(LAMP); ; await sleep(5)) LEVEL.setNoLog(7); });
      }));
      testCase('next', (t) => { t.getMessageWriter(LAMP).LEVEL.setAndSend(0); return t.getMessageReader(LAMP).LEVEL.checkMaintain(0, 200); });
    });`);
    expect(cases.late.points.map(({ name, points }) => [name, points[0].actual])).to.deep.equal([
      ['group', 3],
    ]);
    expect([cases.next.verdict, cases.next.points.length]).to.deep.equal(['passed', 1]);
  });

  it('is warned of if it waits on a timer that it set afterwards', async () => {
    const { run } = await running(`script('S', () => {
      testCase('a', (t) => { t.verify('x', 1, 1); sleep(20).then(() => sleep(60000)).then(() => t.verify('late', 1, 2)); });
      testCase('b', () => sleep(200));
    });`);
    expect(run.warnings.join()).to.include('still pending');
  });

  it('fails the run once, however often it checks', async () => {
    const { run } = await running(
      `script('S', () => {
      testCase('a', (t) => { t.getMessageWriter(LAMP); t.getMessageReader(LAMP).LEVEL.values$.subscribe((n) => t.verify('n', 0, n)); });
      testCase('b', (t) => t.wait(500));
    });`,
      '--clock',
      'virtual',
    );
    expect([run.verdict, run.errors.length]).to.deep.equal(['failed', 1]);
  });

  it('does not hold up the end of a run on virtual time with a child process', async () => {
    const lab = project({
      'rig.ts': "export default { name: 'sim', clock: 'virtual', mux: { bus: { terminals: [5] } } };",
      script: `import { spawn } from 'node:child_process'; import { defineMessage, mux } from 'ote-runtime';
        const M = defineMessage({ name: 'M', transport: mux({ bus: 'bus', rt: 5, subaddress: 1, direction: 'receive' }), size: 2, elements: {} });
        script('S', () => testCase('c', (t) => {
          t.getMessageWriter(M).send(); t.verify('x', 1, 1);
          spawn(process.execPath, ['-e', 'process.stdin.resume()'], { stdio: ['pipe', 'ignore', 'ignore'] });
        }));`,
    });
    expect((await lab.run()).run.messages[0]).to.include({ name: 'M', sent: 1 });
  });
});

describe('what a setup leaves watching', () => {
  // An immediate comes in every turn of the event loop, and so between any two steps.
  const watching = (expected) => `let isOver = false, count = 0; script('S', () => {
    setup((t) => { const look = () => { if (isOver) return; t.verify('n', ${expected}, ++count); setImmediate(look); }; look(); });
    testCase('a', () => {});
    testCase('b', () => {});`;

  it('has its points between two cases counted in the next', async () => {
    const { run, cases } = await running(`${watching('count + 1')} teardown(() => { isOver = true; }); });`);
    const { setup, teardown } = run.scripts[0];
    const counts = [setup, cases.a, cases.b, teardown].flatMap(({ points }) =>
      points.map(({ actual }) => actual),
    );
    expect([run.verdict, counts]).to.deep.equal(['passed', counts.map((_, i) => i + 1)]);
  });

  it('fails the run with a point that fails after the last case', async () => {
    const { run } = await running(`import { finalize } from 'rxjs'; script('S', () => {
      setup((t) => { t.getMessageReader(LAMP).LEVEL.values$.pipe(finalize(() => t.verify('seen', 1, 0))).subscribe(); });
      testCase('a', (t) => t.verify('x', 1, 1));
    });`);
    expect([run.verdict, run.totals.cases.passed]).to.deep.equal(['failed', 1]);
    expect(run.errors[0].message).to.include("seen failed after its script's last case");
  });
});
