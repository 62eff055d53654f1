import { expect } from 'chai';
import { pause } from '../support/async.js';
import { describeWith } from '../support/needs.js';
import { launch, OTE, project } from '../support/project.js';

describeWith('a pseudo-terminal', 'prompts on a terminal', () => {
  function onTerminal(script) {
    const lab = project({ script });
    const command = `exec '${process.execPath}' '${OTE}' run --rig rig.ts`;
    const session = launch('script', ['--quiet', '--return', '--command', command, '/dev/null'], {
      cwd: lab.folder,
      stdio: 'pipe',
    });
    return { lab, ...session, type: (keys) => session.child.stdin.write(keys) };
  }

  it('take answers, ignore what was typed ahead, and stop the time limit meanwhile', async () => {
    const { lab, type, printed, done, output } =
      onTerminal(`script('S', () => testCase('asks', { timeout: 700 }, async (t) => {
      t.verify('first', false, await t.promptPassFail('Is it lit?'));
      await t.promptPause('Close the lid');
      t.verify('serial', 'A-17', await t.promptText('Serial number?'));
      await t.promptPassFail('Is it dark?');
    }));`);
    type('pass\n');
    await printed('Is it lit? [pass/fail]');
    await pause(900);
    for (const [question, answer] of [
      ['lit?', 'perhaps\nFail'],
      ['Close the lid', ''],
      ['Serial number?', 'A-17'],
      ['dark?', 'p'],
    ]) {
      await printed(question);
      type(`${answer}\n`);
    }
    expect((await done).status).to.equal(1);
    const [{ points, errors }] = (await lab.stored()).scripts[0].cases;
    expect(errors).to.deep.equal([]);
    expect(points.map(({ name, passed }) => `${name} ${passed}`)).to.deep.equal([
      'Is it lit? false',
      'first true',
      'serial true',
      'Is it dark? true',
    ]);
    expect(output.stdout.match(/\? Is it lit/g)).to.have.length(2);
  });

  it('give way to Ctrl-C', async () => {
    const { lab, type, printed, done } = onTerminal(
      "script('S', () => testCase('asks', (t) => t.promptPassFail('Is it lit?')));",
    );
    await printed('Is it lit?');
    type('\x03');
    expect([(await done).status, (await lab.stored()).verdict]).to.deep.equal([130, 'aborted']);
  });
});
