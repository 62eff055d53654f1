import { expect } from 'chai';
import { pause, until } from '../support/async.js';
import { describeWith } from '../support/needs.js';
import { isAlive, project } from '../support/project.js';
import { openPeer } from '../support/udp.js';

/** A run that drives a peer at 100 Hz beside a unit, and then waits. */
async function startLongRun({ teardown = '', unit = '' } = {}) {
  const peer = await openPeer();
  const code = `require('fs').writeFileSync('unit.pid', String(process.pid)); console.log('up'); setInterval(() => {}, 1000); ${unit}`;
  const lab = project({
    'rig.ts': `export default ${JSON.stringify({
      name: 'bench',
      ethernet: { out: { send: peer.address } },
      units: [{ name: 'box', command: process.execPath, args: ['-e', code], ready: { output: 'up' } }],
    })};`,
    script: `
      import { defineMessage, ethernet, uint } from 'ote-runtime';
      const POWER = defineMessage({ name: 'POWER', transport: ethernet({ channel: 'out' }), size: 1, rate: 100, elements: { N: uint({ byte: 0, bits: 8 }) } });
      script('Long', () => {
        teardown(async (t) => { console.error('tearing down'); await t.wait(100); t.getMessageWriter(POWER).N.setAndSend(0xdd); ${teardown} });
        testCase('done', (t) => t.verify('x', 1, 1));
        testCase('waiting', async (t) => {
          t.getMessageWriter(POWER).N.set(1);
          console.error('waiting now');
          await t.getMessageReader(LAMP).checkForNoTransmissions(60000);
        });
        testCase('never reached', (t) => t.verify('x', 1, 1));
      });
      script('Next', () => { setup(() => process.exit(9)); testCase('nor this', () => {}); });`,
  });
  const session = lab.startRun('--junit', 'junit.xml');
  await session.printed('waiting now');
  return { ...session, lab, peer, unitPid: Number(lab.read('unit.pid')) };
}

const caseVerdicts = (run) => run.scripts.flatMap(({ cases }) => cases.map(({ verdict }) => verdict));

describeWith('Linux', 'a run that ends early', () => {
  for (const [signal, status] of [
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ]) {
    it(`on ${signal} runs teardown, stops traffic and units, is saved as aborted and exits with ${status}`, async () => {
      const { lab, peer, child, done, unitPid } = await startLongRun();
      child.kill(signal);
      await pause(20);
      child.kill(signal); // as npm passes it on
      expect((await done).status).to.equal(status);
      await until(() => peer.received.at(-1).hex === 'dd');
      expect(isAlive(unitPid)).to.equal(false);
      const run = await lab.stored();
      expect([run.verdict, ...caseVerdicts(run)]).to.deep.equal([
        'aborted',
        'passed',
        'aborted',
        'skipped',
        'skipped',
      ]);
      expect(run.scripts[0].cases[1].points[0].passed).to.equal(false);
      expect(lab.read('junit.xml')).to.include(`<error message="the run was aborted by ${signal}"`);
    });
  }

  it('gives up a teardown that hangs on a second signal, and is still saved', async () => {
    const { lab, child, done, printed, unitPid } = await startLongRun({ teardown: 'await t.wait(60000);' });
    child.kill('SIGINT');
    await printed('tearing down');
    await pause(700);
    child.kill('SIGINT');
    expect([(await done).status, isAlive(unitPid)]).to.deep.equal([130, false]);
    expect((await lab.stored()).scripts[0].teardown.verdict).to.equal('aborted');
  });

  it('fails with the exit status and the output of a unit that dies, after teardown', async () => {
    const { lab, done, unitPid } = await startLongRun({
      unit: "process.on('SIGUSR2', () => { console.error('overheated'); process.exit(7); });",
    });
    process.kill(unitPid, 'SIGUSR2');
    const { status, stdout } = await done;
    expect(status).to.equal(1);
    expect(stdout).to.include('Unit box exited with status 7 during the run');
    const run = await lab.stored();
    expect([run.verdict, run.scripts[0].teardown.verdict, ...caseVerdicts(run)]).to.deep.equal([
      'failed',
      'passed',
      'passed',
      'failed',
      'skipped',
      'skipped',
    ]);
    expect(run.units[0]).to.include({ exitCode: 7, output: 'up\noverheated\n' });
  });

  it('shows as running while it lives and as interrupted after kill -9, and leaves no unit behind', async () => {
    const { lab, child, done, unitPid } = await startLongRun();
    expect((await lab.stored()).verdict).to.equal('running');
    child.kill('SIGKILL');
    await done;
    const run = await lab.stored();
    expect([run.verdict, run.scripts[0].verdict, ...caseVerdicts(run)]).to.deep.equal([
      'interrupted',
      'interrupted',
      'passed',
      'interrupted',
    ]);
    await until(() => !isAlive(unitPid));
  });
});
