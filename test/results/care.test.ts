import { readFileSync, truncateSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { until } from '../support/async.js';
import {
  cuttableRoute,
  describeOnEachEngine,
  describeOnPostgres,
  PASSWORD,
  SQLITE,
} from '../support/engines.js';
import { describeWith } from '../support/needs.js';
import { launch, OTE, PRELUDE, project, scratchFolder } from '../support/project.js';

const counting = (points, ms) =>
  `script('S', () => testCase('c', async (t) => { for (let i = 0; i < ${points}; i++) { t.verify('n', i, i); if (i % 10 === 0) await t.wait(${ms}); } }));`;
const REFUSE_ENDS =
  "create trigger no_end before insert on attribute_version when new.type = 'endedAt' begin select raise(abort, 'no room'); end";
const actuals = (run) => run.scripts[0].cases[0].points.map(({ actual }) => actual);
const keptFile = (stderr) => /kept in (.*?\.jsonl);/.exec(stderr)[1];

describeOnEachEngine('runs', (engine) => {
  it('lose nothing when eight processes write at once, from the creation of the store on', async () => {
    const lab = project({ script: counting(500, 20), store: await engine.newLocation() });
    const results = await Promise.all(Array.from({ length: 8 }, () => lab.startRun().done));
    expect(results.map(({ status }) => status)).to.deep.equal(Array(8).fill(0));
    const runs = await Promise.all((await lab.json('results')).map(({ id }) => lab.stored(id)));
    expect(runs.map(actuals)).to.deep.equal(Array(8).fill([...Array(500).keys()]));
    expect((await lab.json('store', 'verify')).problems).to.deep.equal([]);
  });

  it('keep their recording, which replays by the id after the file is gone', async () => {
    const lab = project({
      store: await engine.newLocation(),
      'rig.ts':
        "export default { name: 'bench', clock: 'virtual', ethernet: { loop: { send: '127.0.0.1:47011', listen: '127.0.0.1:47011' } } };",
      script: `import { defineMessage, ethernet, uint } from 'ote-runtime';
        const M = defineMessage({ name: 'M', transport: ethernet({ channel: 'loop' }), size: 1, rate: 50, elements: { N: uint({ byte: 0, bits: 8 }) } });
        script('S', () => testCase('c', (t) => { t.getMessageWriter(M).N.set(7); return t.getMessageReader(M).N.check(7, 100); }));`,
    });
    const { run } = await lab.run('--record', 'a.pcapng');
    const recorded = readFileSync(join(lab.folder, 'a.pcapng'));
    lab.write('a.pcapng', 'overwritten');
    const replay = await lab.run('--replay', run.id.slice(0, 8));
    expect([replay.status, replay.run.replayOf, actuals(replay.run)]).to.deep.equal([
      0,
      `run ${run.id}`,
      [7],
    ]);
    expect((await lab.ote('results', 'show', run.id, '--file', 'a.pcapng')).stdout).to.equal(
      recorded.toString(),
    );
    expect((await lab.ote('run', '--replay', 'latest')).stderr).to.include(
      `The run ${replay.run.id} has no recording`,
    );
  });
});

describe('a run that the store refuses', () => {
  let lab, failed, file;

  before(async () => {
    lab = project({ script: counting(30, 30) });
    await lab.run();
    await SQLITE.sql(join(lab.folder, '.ote/store.db'), REFUSE_ENDS);
    failed = await lab.run();
    file = keptFile(failed.stderr);
    await SQLITE.sql(join(lab.folder, '.ote/store.db'), 'drop trigger no_end');
  });

  it('fails though every point passed, and its report has them all', async () => {
    expect([failed.status, failed.run.verdict, failed.run.totals.points]).to.deep.equal([
      1,
      'failed',
      { passed: 30, failed: 0 },
    ]);
    expect(failed.run.errors[0].message).to.include('no room');
    expect((await lab.stored()).verdict).to.equal('interrupted');
  });

  it('is imported as far as it is whole from a file that is cut off', async () => {
    lab.write('cut.jsonl', lab.read(file));
    truncateSync(join(lab.folder, 'cut.jsonl'), lab.read(file).indexOf('"expected":20'));
    const { stdout, stderr } = await lab.ote('store', 'import', 'cut.jsonl', '--store', 'other.db');
    expect(stdout + stderr)
      .to.include('with 20 points')
      .and.include('cut off');
    expect((await lab.json('results', 'show', '--store', 'other.db')).verdict).to.equal('interrupted');
  });

  it('takes the place of its stored part when it is imported, once', async () => {
    const imports = [await lab.json('store', 'import', file), await lab.json('store', 'import', file)];
    expect(imports.map(({ isImported }) => isImported)).to.deep.equal([true, false]);
    expect(await lab.stored()).to.deep.equal({ ...failed.run, warnings: [] });
    expect([(await lab.json('results')).length, (await lab.json('store', 'verify')).problems]).to.deep.equal([
      2,
      [],
    ]);
  });
});

describe('a run with no report that lists its passes', () => {
  const script = `script('S', () => testCase('c', async (t) => {
    t.getMessageWriter(LAMP);
    const lamp = t.getMessageReader(LAMP);
    for (let i = 0; i < 700; i++) {
      t.verify('n', i % 300 === 1 ? -1 : i, i);
      if (i === 400) await t.checkAny('either', () => [lamp.LEVEL.check(1, 30), lamp.LEVEL.check(0, 30)]);
      if (i === 450) t.verify('long', 'é\\n'.repeat(20000), 'é\\n'.repeat(20000));
      if (i === 500) await lamp.LEVEL.check(1, 30);
    }
    await t.wait(100);
  }));`;

  it('counts them all, and keeps each in its place if the store fails', async () => {
    const lab = project({ script });
    const { run } = await lab.run('--clock', 'virtual');
    await SQLITE.sql(join(lab.folder, '.ote/store.db'), REFUSE_ENDS);
    const { stdout, stderr } = await lab.startRun('--clock', 'virtual').done;
    expect(stdout).to.include('703 points').and.include('points: 699 passed, 4 failed');
    await lab.json('store', 'import', keptFile(stderr), '--store', 'other.db');
    const { points } = (await lab.json('results', 'show', '--store', 'other.db')).scripts[0].cases[0];
    expect(points).to.deep.equal(run.scripts[0].cases[0].points);
    const plots = [points[401].points.find(({ passed }) => !passed).plot, points[503].plot];
    expect(plots.map(({ samples }) => samples.at(-1)[0] > 100)).to.deep.equal([true, true]);
  });
});

describe('a script that spins while the store refuses its run', () => {
  it('leaves its points in a file', async () => {
    const lab = project({ script: counting(1, 0) });
    await lab.run();
    await SQLITE.sql(join(lab.folder, '.ote/store.db'), REFUSE_ENDS);
    lab.write(
      'scripts/a.ts',
      `${PRELUDE} script('S', () => testCase('c', { timeout: 50 }, (t) => { t.verify('n', 4, 4); for (;;); }));`,
    );
    await lab.json('store', 'import', keptFile((await lab.startRun().done).stderr), '--store', 'other.db');
    expect(actuals(await lab.json('results', 'show', '--store', 'other.db'))).to.deep.equal([4]);
  });
});

describeWith('mount namespaces', 'a full disk', () => {
  it('ends a run with an error, and its points are kept on another disk', async () => {
    const [lab, elsewhere] = [project({ script: counting(1e6, 1), '.ote/x': '' }), scratchFolder()];
    const onSmallDisk = [
      '--mount',
      '--map-root-user',
      'sh',
      '-c',
      'mount -t tmpfs -o size=1m none .ote && exec "$@"',
      'sh',
    ];
    const command = [process.execPath, OTE, 'run', '--rig', 'rig.ts', '--json', 'run.json'];
    const { status, stderr } = await launch('unshare', [...onSmallDisk, ...command], {
      cwd: lab.folder,
      env: { TMPDIR: elsewhere },
    }).done;
    const run = JSON.parse(lab.read('run.json'));
    expect([status, run.verdict, dirname(keptFile(stderr))]).to.deep.equal([1, 'failed', elsewhere]);
    expect(run.errors[0].message).to.include('the disk is full');
    await lab.json('store', 'import', keptFile(stderr));
    expect(actuals(await lab.stored()))
      .to.deep.equal(actuals(run))
      .and.to.have.length.above(10);
  });
});

describeOnPostgres('a run on PostgreSQL', (engine) => {
  it('ends with an error when the database is lost, and its points can be imported', async () => {
    const store = await engine.newLocation();
    const [lab, route] = [project({ script: counting(1e6, 10) }), await cuttableRoute(store)];
    const running = lab.run('--store', route.location, '--server-wait', '0.5');
    const countStored = () =>
      engine.sql(store, "select 1 from artifact_version where type = 'Test Point'").catch(() => []);
    await until(async () => (await countStored()).length > 20);
    route.cut();
    const { status, stdout, stderr, run } = await running;
    expect([status, run.verdict]).to.deep.equal([1, 'failed']);
    expect(stdout + stderr + lab.read(keptFile(stderr)))
      .to.include(':***@')
      .and.not.to.include(PASSWORD);
    await lab.json('store', 'import', keptFile(stderr), '--store', store);
    const stored = await lab.json('results', 'show', '--store', store);
    expect([stored.verdict, actuals(stored)]).to.deep.equal(['failed', actuals(run)]);
  });

  it('neither prints nor stores the password of a URL, wherever it stands', async () => {
    const store = await engine.newLocation();
    const lab = project({
      'ote.config.ts': `export default { store: '${store}' };`,
      script: `script('S', () => testCase('c', (t) => { t.log('${store}', new URL('${store}')); t.verify('url', '${store}', ''); }));`,
    });
    const outputs = [
      await lab.run('--verbose'),
      await lab.ote('results', `--stor=${store}`),
      await lab.ote('store', 'copy', `${store}x`),
      await lab.ote('store', 'backup', 'copy.db'),
    ];
    expect(outputs.map(({ status }) => status)).to.deep.equal([1, 2, 2, 0]);
    expect(JSON.stringify(outputs)).not.to.include(PASSWORD);
    expect(lab.read('copy.db')).to.include('ote:***@').and.not.to.include(PASSWORD);
  });
});
