import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { describeOnEachEngine } from '../support/engines.js';
import { launch, OTE, PRELUDE, project, scratchFolder } from '../support/project.js';

const TABLE = 'ID,Text\nR1,lamp\nR2,plain\nR3,nobody tests it\n';
const testCase = (name, ids, body = "t.verify('x', 1, 1)", more = '') =>
  `testCase('${name}', { requirements: ${JSON.stringify(ids.split(' '))}, ${more} }, async (t) => { ${body} });`;
const plain = (...cases) =>
  `import { script, testCase, teardown } from 'ote-runtime'; import { existsSync } from 'node:fs'; script('Plain', () => { ${cases.join('\n')} });`;
const UNLESS_BROKEN = "t.verify('whole', false, existsSync('broken'))";

async function traced(lab, ...flags) {
  const summary = ({ id, status, cases }) => [
    id,
    [status, ...cases.flatMap(({ reasons }) => reasons)].join(': '),
  ];
  return Object.fromEntries((await lab.json('trace', ...flags)).map(summary));
}

async function newLab(more = {}) {
  const lab = project({
    script: `script('Lamp', () => { ${testCase('lit', 'R1', 't.getMessageWriter(LAMP).LEVEL.set(1); await t.getMessageReader(LAMP).LEVEL.check(1, 1000)')} });`,
    'scripts/b.ts': plain(testCase('sums', 'R2', UNLESS_BROKEN)),
    'requirements.csv': TABLE,
    ...more,
  });
  await lab.json('store', 'import', 'requirements.csv');
  await lab.run();
  return lab;
}

describeOnEachEngine('ote trace', (engine) => {
  it('marks a pass suspect when its requirement or its script has changed, until it passes again', async () => {
    const lab = await newLab({ store: await engine.newLocation() });
    expect(await traced(lab)).to.deep.equal({ R1: 'passed', R2: 'passed', R3: 'untested' });
    lab.write('requirements.csv', TABLE.replace('lamp', 'bright lamp'));
    expect(await lab.json('store', 'import', 'requirements.csv')).to.deep.include({
      changed: ['R1'],
      unchanged: ['R2', 'R3'],
    });
    lab.write('scripts/b.ts', `${lab.read('scripts/b.ts')}// edited`);
    expect(await traced(lab)).to.include({
      R1: 'suspect: the requirement changed',
      R2: 'suspect: scripts/b.ts changed',
    });
    await lab.run('--grep', 'lit');
    expect(await traced(lab)).to.include({ R1: 'passed', R2: 'suspect: scripts/b.ts changed' });
    expect([
      (await lab.ote('trace', '--check', 'R1')).status,
      (await lab.ote('trace', '--check')).status,
    ]).to.deep.equal([0, 1]);
  });
});

describe('ote trace', () => {
  it('marks only the scripts that use a changed layout, also away from the project', async () => {
    const lab = await newLab();
    lab.write('messages.ts', lab.read('messages.ts').replace('byte: 1, bits: 8', 'byte: 1, bits: 7'));
    expect(await traced(lab)).to.include({ R1: 'suspect: messages.ts changed', R2: 'passed' });
    lab.write(
      'other.ts',
      `${PRELUDE.replace('../', './')} script('Other', () => { ${testCase('c', 'R9', "t.getMessageWriter(LAMP); t.verify('x', 1, 1)")} });`,
    );
    await lab.run('other.ts');
    const away = await launch(
      process.execPath,
      [OTE, 'trace', '--store', join(lab.folder, '.ote/store.db')],
      { cwd: scratchFolder() },
    ).done;
    expect(away.stdout).to.match(
      /R1 +suspect[^]*messages.ts changed; the layout of LAMP changed\nR2 +passed[^]*R9 +passed +\(not among the imported/,
    );
    expect(away.stderr).to.include('has none of the scripts');
  });

  it('gives the latest verdict, and keeps a failure until its case passes or is removed', async () => {
    const lab = await newLab();
    lab.write('broken', '');
    await lab.run();
    await lab.run('scripts/a.ts');
    expect((await traced(lab)).R2).to.equal('failed');
    lab.write('scripts/b.ts', plain(testCase('sums', 'R2', '', "skip: 'later'"), testCase('other', 'R2')));
    await lab.run();
    expect((await traced(lab)).R2).to.equal('failed');
    lab.write('scripts/b.ts', plain(testCase('other', 'R2')));
    await lab.run();
    expect((await traced(lab)).R2).to.equal('passed');
    rmSync(join(lab.folder, 'scripts/b.ts'));
    expect((await traced(lab)).R2).to.equal('suspect: scripts/b.ts is gone');
  });

  it('takes no pass from a case that checked nothing, was skipped, or ran in a script or run that went wrong', async () => {
    const lab = await newLab({
      'scripts/b.ts': plain(
        testCase('empty', 'R2', ''),
        testCase('skipped', 'R3', '', "skip: 'later'"),
        testCase('fine', 'R3'),
      ),
      'scripts/c.ts': plain(testCase('fine', 'R4'), "teardown(() => { throw new Error('stuck'); });"),
    });
    expect(await traced(lab)).to.include({
      R2: 'untested: it checked nothing',
      R3: 'untested: later',
      R4: "suspect: its script's setup or teardown did not pass",
    });
    lab.write('dies.ts', plain(testCase('fine', 'R5'), testCase('dies', 'R6', 'process.exit(0)')));
    await lab.startRun('dies.ts').done;
    expect(await traced(lab)).to.include({
      R5: 'suspect: its run did not finish',
      R6: 'untested: it did not end: interrupted',
    });
  });
});

describe('ote trace, after runs that prove less than a live one', () => {
  const virtual = { 'rig.ts': "export default { name: 'bench', clock: 'virtual' };" };

  it('does not let a replay undo a failure of the unit', async () => {
    const lab = await newLab(virtual);
    const { run } = await lab.run('--record', 'a.pcapng');
    lab.write('broken', '');
    await lab.run();
    rmSync(join(lab.folder, 'broken'));
    expect((await lab.run('scripts/b.ts', '--replay', run.id)).status).to.equal(0);
    expect(await traced(lab)).to.include({ R1: 'passed', R2: 'failed' });
  });

  it('does not let virtual time undo a failure in real time', async () => {
    const lab = await newLab({ broken: '' });
    rmSync(join(lab.folder, 'broken'));
    // A real run that decides nothing is in between.
    const source = lab.read('scripts/b.ts');
    lab.write('scripts/b.ts', source.replace(UNLESS_BROKEN, ''));
    await lab.run();
    lab.write('scripts/b.ts', source);
    expect((await lab.run('--clock', 'virtual')).status).to.equal(0);
    expect(await traced(lab)).to.include({ R1: 'passed', R2: 'failed' });
  });

  it('doubts a pass when a later run failed before the case, and reads the configured branch', async () => {
    const failing =
      "import { setup } from 'ote-runtime';" +
      plain("setup(() => { if (existsSync('broken')) throw new Error('no'); });", testCase('c', 'R2'));
    const lab = await newLab({ 'scripts/b.ts': failing });
    lab.write('broken', '');
    lab.write('ote.config.ts', "export default { branch: 'next' };");
    const { run } = await lab.run();
    expect((await traced(lab)).R2).to.equal(`suspect: the later run ${run.id} failed before it could run it`);
  });

  it('knows the cases that a filter left out, and the files that require loads', async () => {
    const lab = project({
      'scripts/b.ts': `import '../via.cjs'; ${plain(testCase('one', 'R1 R2'), testCase('two', 'R2'))}`,
      'via.cjs': "require('./limit.cjs');",
      'limit.cjs': '',
    });
    await lab.run('--grep', 'one');
    expect(await traced(lab)).to.deep.equal({ R1: 'passed', R2: 'untested: it was never selected' });
    lab.write('limit.cjs', '// changed');
    expect((await traced(lab)).R1).to.equal('suspect: limit.cjs changed');
  });
});

describe('ote run --view', () => {
  let lab;
  const model = {
    features: { RADAR: {}, GPS: {} },
    variants: { Basic: { features: ['GPS'] }, Full: { features: ['GPS', 'RADAR'] } },
  };

  before(async () => {
    lab = project({
      'scripts/b.ts': plain(
        testCase('everywhere', 'R1'),
        testCase('radar', 'R2', UNLESS_BROKEN, "applicability: 'GPS & RADAR'"),
      ),
      'model.json': JSON.stringify(model),
      'requirements.csv': 'ID,Text,Applicability\nR1,all,\nR2,radar,RADAR\n',
      broken: '',
    });
    await lab.json('store', 'declare', 'model.json');
    await lab.json('store', 'import', 'requirements.csv');
  });

  it('reports the cases of other products as not applicable, and traces each product apart', async () => {
    expect((await lab.run('--view', 'Full')).cases.radar.verdict).to.equal('failed');
    const { status, stdout, run, cases } = await lab.run('--view', 'Basic');
    expect([status, run.view, cases.radar.verdict, cases.radar.notApplicable]).to.deep.equal([
      0,
      'Basic',
      'skipped',
      true,
    ]);
    expect(stdout)
      .to.include('(not applicable to Basic: it is for GPS & RADAR)')
      .and.include('1 passed, 1 not applicable');
    expect(await lab.stored()).to.deep.equal(run);
    expect([await traced(lab, '--view', 'Basic'), await traced(lab)]).to.deep.equal([
      { R1: 'passed' },
      { R1: 'passed', R2: 'failed' },
    ]);
  });

  it('counts a case once a product gains its feature', async () => {
    lab.write('more.json', JSON.stringify({ variants: { Basic: model.variants.Full } }));
    await lab.json('store', 'declare', 'more.json');
    expect((await traced(lab, '--view', 'Basic')).R2).to.match(/^untested/);
    await lab.json('store', 'declare', 'model.json');
  });

  it('refuses an unknown view, a misspelt feature, and a view in which nothing applies', async () => {
    const refusal = async (applicability, view) => {
      lab.write('one.ts', plain(testCase('c', 'R1', '', `applicability: '${applicability}'`)));
      const { status, stderr } = await lab.startRun('one.ts', '--view', view).done;
      return `${status} ${stderr}`;
    };
    expect(await refusal('GPS', 'Basik')).to.match(/^2 .*no view Basik; did you mean Basic/);
    expect(await refusal('RADR', 'Full')).to.match(/^2 error: one.ts:1: .*did you mean RADAR/);
    expect(await refusal('RADAR', 'Basic')).to.match(/^2 .*No test case to run/);
    expect(await refusal('GPS &', 'Basic')).to.match(/^2 error: one.ts:1: .*needs a name at its end/);
  });
});

describe('runs beside each other', () => {
  let lab;
  const runs = [];

  before(async () => {
    lab = project({
      'rig.ts': "export default { name: 'bench', clock: 'virtual' };",
      script: `import { readFileSync } from 'node:fs';
        const n = Number(readFileSync('n', 'utf8'));
        script('S', () => {
          testCase('wobbles', (t) => { t.verify('even', 0, n % 2); t.verify('steady', 1, 1); t.verify('odd', 1, n % 2); });
          testCase('comes and goes', (t) => t.verify('not one', false, n === 1));
          testCase('was mended', (t) => t.verify('later', true, n > 0));
          testCase('throws', (t) => { t.verify('x', 1, 1); if (n === 1) throw new Error('boom'); });
          testCase('slows', async (t) => {
            const [writer, check] = [t.getMessageWriter(LAMP), t.getMessageReader(LAMP).LEVEL.check(1, 1000)];
            await t.wait(n === 1 ? 300 : 100);
            writer.LEVEL.set(1);
            await check;
          });
        });`,
    });
    for (const n of [0, 1, 2]) {
      lab.write('n', String(n));
      runs.push((await lab.run()).run.id);
    }
  });

  it('show newly failing, newly passing and slower points, and cases that fail without one', async () => {
    const diff = await lab.json('results', 'diff', runs[0], runs[1]);
    const names = ['newlyFailing', 'newlyPassing', 'slower'].map((kind) =>
      diff[kind].map(({ name }) => name),
    );
    expect(names).to.deep.equal([['even', 'not one'], ['odd', 'later'], ['LAMP.LEVEL']]);
    expect(diff.cases).to.deep.include({ script: 'S', case: 'throws', before: 'passed', after: 'failed' });
    const { status, stdout } = await lab.ote('results', 'diff', '--check');
    expect([status, stdout.split('\n').at(-2)]).to.deep.equal([
      1,
      'points: 1 newly failing, 2 newly passing, 0 slower',
    ]);
    expect((await lab.ote('results', 'diff', runs[2], 'latest', '--check')).status).to.equal(0);
  });

  it('show a case as flaky if its verdict went back and forth, and not if it changed once', async () => {
    const flaky = (await lab.json('results', 'history')).flatMap(({ name, flaky }) => (flaky ? [name] : []));
    expect(flaky).to.deep.equal(['comes and goes', 'throws']);
    expect((await lab.ote('results', 'history', 'comes')).stdout)
      .to.include('✓✗✓  FLAKY')
      .and.include(runs[1]);
  });

  it('are searched down to their points', async () => {
    const hits = await lab.json('search', 'not one', '--type', 'Test Point');
    expect(hits.map(({ point }) => point.passed)).to.deep.equal([true, false, true]);
    expect(hits[1].path.map(({ id, name }, i) => (i === 0 ? id : name))).to.deep.equal([
      runs[1],
      'S',
      'comes and goes',
    ]);
  });
});
