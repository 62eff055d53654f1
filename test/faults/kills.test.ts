import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import fc from 'fast-check';
import { openStore } from 'ote-runtime';
import { findRuns, summaryOf } from '#src/results/run-finder.js';
import { readRun } from '#src/results/run-reader.js';
import { openRepository } from '#src/results/open-store.js';
import { pause, until } from '../support/async.js';
import { describeWith } from '../support/needs.js';
import { isAlive, project } from '../support/project.js';

const KILLS = Number(process.env.OTE_KILLS ?? 8);
const POINTS = 200;

describeWith('Linux', `${KILLS} kills at random moments of a run`, () => {
  it('leave a sound store, no unit, and no pass that is not whole', async function () {
    this.timeout(60_000 + KILLS * 20_000);
    const units = [
      {
        name: 'box',
        command: '/bin/sh',
        args: ['-c', 'echo $$ > unit.pid; echo up; exec sleep 60'],
        ready: { output: 'up' },
      },
    ];
    const lab = project({
      'rig.ts': `export default ${JSON.stringify({ name: 'bench', units })};`,
      script: `script('S', () => testCase('c', async (t) => { for (let i = 0; i < ${POINTS}; i++) { t.verify('n', i, i); await t.wait(2);
        if (i === ${POINTS / 2} && (await import('node:fs')).existsSync('hold')) { await t.wait(500); console.log('holding'); await t.wait(60000); } } }));`,
    });
    const [path, pidFile] = [join(lab.folder, '.ote/store.db'), join(lab.folder, 'unit.pid')];
    const timed = async (startMs = performance.now()) => (
      await lab.run('--record', 'a.pcapng'),
      performance.now() - startMs
    );
    const wholeMs = await timed().then(() => timed());
    // One in each stretch of the run, so that a few kills cover it too.
    const moments = fc
      .sample(fc.nat(999), { seed: 9, numRuns: KILLS })
      .map((share, i) => () => pause(((i + share / 1000) / KILLS) * wholeMs));
    // And one that is inside the case however the machine's load has changed.
    const insideTheCase = ({ printed }) => (lab.write('hold', ''), printed('holding'));
    for (const [i, moment] of [...moments, insideTheCase].entries()) {
      rmSync(pidFile, { force: true });
      const { child, done, printed } = lab.startRun('--record', 'a.pcapng');
      await moment({ printed });
      child.kill('SIGKILL');
      await done;
      await until(
        () => !existsSync(pidFile) || !Number(lab.read('unit.pid')) || !isAlive(Number(lab.read('unit.pid'))),
        'the unit to end',
      );
      const store = await openStore(path);
      expect((await store.verify().finally(() => store.close())).problems, `kill ${i}`).to.deep.equal([]);
    }
    const repository = await openRepository(path);
    const stored = await findRuns(repository, {});
    for (const run of await Promise.all(stored.map(readRun))) {
      const values = run.scripts[0]?.cases[0]?.points.map(({ actual }) => actual) ?? [];
      expect(values).to.deep.equal([...Array(run.verdict === 'passed' ? POINTS : values.length).keys()]);
    }
    await repository.close();
    expect([...new Set(stored.map((run) => summaryOf(run).verdict))]).to.have.members([
      'passed',
      'interrupted',
    ]);
  });
});

describeWith('Linux', 'a kill in the instant after a unit was started', () => {
  it('leaves no unit', async () => {
    const lab = project({
      script: "script('S', () => testCase('c', () => {}));",
      'rig.ts': `import { ChildProcess } from 'node:child_process'; import { writeFileSync } from 'node:fs';
        const { spawn } = ChildProcess.prototype;
        ChildProcess.prototype.spawn = function (options) {
          const result = spawn.call(this, options);
          if (options.file !== 'sleep') return result;
          writeFileSync('unit.pid', String(this.pid));
          process.kill(process.pid, 'SIGKILL');
        };
        export default { name: 'bench', units: [{ name: 'box', command: 'sleep', args: ['60'] }] };`,
    });
    expect((await lab.startRun().done).signal).to.equal('SIGKILL');
    await until(() => !isAlive(Number(lab.read('unit.pid'))), 'the unit to end');
  });
});
