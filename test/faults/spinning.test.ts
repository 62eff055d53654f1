import { expect } from 'chai';
import { until } from '../support/async.js';
import { describeWith } from '../support/needs.js';
import { isAlive, launch, OTE, project } from '../support/project.js';

const UNITS = [
  {
    name: 'box',
    command: '/bin/sh',
    args: ['-c', 'echo $$ > unit.pid; echo up; exec sleep 60'],
    ready: { output: 'up' },
  },
];

const spinning = (loop, timeout) =>
  project({
    'rig.ts': `export default ${JSON.stringify({ name: 'bench', units: UNITS })};`,
    script: `script('S', () => {
      teardown((t) => t.verify('safe', 1, 1));
      testCase('spins', { timeout: ${timeout} }, async (t) => {
        const lamp = t.getMessageReader(LAMP); t.getMessageWriter(LAMP); await lamp.LEVEL.check(0, 1000); console.error('spinning');
        ${loop}
      });
      testCase('next', (t) => t.verify('x', 1, 1));
    });`,
  });

const standing = ({ verdict, scripts: [{ cases, teardown }] }) => [
  verdict,
  ...cases.map((each) => each.verdict),
  teardown?.verdict,
];

async function interrupt({ printed, child, done }, signal = 'SIGINT') {
  await printed('spinning');
  child.kill(signal);
  return done;
}

describeWith('Linux', 'a script that never ends', () => {
  const ENDLESS = {
    'awaits nothing that comes': 'await new Promise(() => {});',
    'spins on get': 'while (lamp.LEVEL.get() !== 9);',
    'spins on setNoLog': 'for (const { LEVEL } = t.getMessageWriter(LAMP); ; ) LEVEL.setNoLog(1);',
    'spins on the clock': 'while (t.now() > 0) await null;',
  };

  for (const [how, loop] of Object.entries(ENDLESS)) {
    it(`and ${how} fails at its time limit, or is aborted by a signal, with its teardown`, async () => {
      const [late, stopped] = [spinning(loop, 400), spinning(loop, 60_000)];
      const [{ status, run, cases }, signalled] = await Promise.all([
        late.run(),
        interrupt(stopped.startRun(), 'SIGTERM'),
      ]);
      expect([status, cases.spins.errors[0].name, ...standing(run)]).to.deep.equal([
        1,
        'TimeLimit',
        'failed',
        'failed',
        'passed',
        'passed',
      ]);
      expect([signalled.status, ...standing(await stopped.stored())]).to.deep.equal([
        143,
        'aborted',
        'aborted',
        'skipped',
        'passed',
      ]);
    });
  }

  it('and calls nothing ends the run with its place, its points and its reports, and leaves no unit', async () => {
    const [late, stopped] = [
      spinning('for (;;);', 400),
      spinning("/(a+)+$/.test('a'.repeat(60) + 'b');", 60_000),
    ];
    const [{ status, run }, signalled] = await Promise.all([
      late.run('--junit', 'junit.xml'),
      interrupt(stopped.startRun()),
    ]);
    expect([status, run.totals.points.passed, run.errors[0].stack, ...standing(run)]).to.deep.equal([
      1,
      1,
      ['scripts/a.ts:5'],
      'failed',
      'failed',
      undefined,
    ]);
    expect([standing(await late.stored()), late.read('junit.xml').includes('kept its thread')]).to.deep.equal(
      [standing(run), true],
    );
    expect([signalled.status, ...standing(await stopped.stored())]).to.deep.equal([
      130,
      'aborted',
      'aborted',
      undefined,
    ]);
    await until(() => [late, stopped].every((lab) => !isAlive(Number(lab.read('unit.pid')))));
  });
});

describeWith('Linux', 'a model that spins as it starts', () => {
  it('is ended by a signal', async () => {
    const rig =
      "export default { name: 'bench', models: [{ name: 'm', run() { console.error('spinning'); for (;;); } }] };";
    const lab = project({ 'rig.ts': rig, script: "script('S', () => testCase('c', () => {}));" });
    expect([(await interrupt(lab.startRun(), 'SIGTERM')).status, (await lab.stored()).verdict]).to.deep.equal(
      [143, 'aborted'],
    );
  });
});

describeWith('mount namespaces', 'a script that spins on a system without /proc', () => {
  it('is killed by Ctrl-C', async () => {
    const lab = spinning('for (;;);', 60_000);
    const hidden = ['--mount', '--map-root-user', 'sh', '-c', 'mount -t tmpfs none /proc && exec "$@"', 'sh'];
    const { printed, child, done } = launch(
      'unshare',
      [...hidden, process.execPath, OTE, 'run', '--rig', 'rig.ts'],
      { cwd: lab.folder },
    );
    await printed('spinning');
    const pressing = setInterval(() => child.kill('SIGINT'), 200);
    expect((await done.finally(() => clearInterval(pressing))).signal).to.equal('SIGINT');
  });
});
