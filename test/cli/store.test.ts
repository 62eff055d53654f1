import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { describeOnEachEngine } from '../support/engines.js';
import { project } from '../support/project.js';
import { MODEL } from '../support/store-model.js';

describeOnEachEngine('ote store', (engine) => {
  let lab, location;
  const store = async (line) => {
    const { status, stdout, stderr } = await lab.ote('store', ...line.split(' '));
    return status === 0 ? stdout : `${status} ${stdout}${stderr}`;
  };

  before(async () => {
    lab = project({
      store: (location = await engine.newLocation()),
      'model.json': JSON.stringify(MODEL),
      'plan.bin': 'a\0b',
    });
    for (const line of [
      'declare model.json',
      'add Part frame count=1 tags=x tags=y=z drawing=plan.bin',
      'add Pump pump --parent frame',
      'relate frame Needs pump',
    ])
      expect(await store(line)).to.match(/^([\da-f]{16}\n)?$/);
  });

  it('shows, finds and prints what was added', async () => {
    expect(await store('show frame')).to.match(
      /count +1\n.*\ntags +x\ntags +y=z\nframe \(\w+\) ─Needs→ pump/,
    );
    expect(await store('find --type Part --where bar>=2 --where bar<=3 --attribute bar')).to.match(
      /^ID +TYPE +NAME +bar\n\w+ +Pump +pump +3\n$/,
    );
    expect(
      (await lab.json('store', 'find', '--name', 'frame', '--follow', 'Needs')).related[0].name,
    ).to.equal('pump');
    expect(await store('cat frame drawing')).to.equal('a\0b');
    await store('add-tuple seat 1 "2" x');
    expect(await store('tuples seat 1')).to.equal('[1,"2","x"]\n');
  });

  it('branches, refuses a stale edit, reports a conflict, and merges', async () => {
    for (const line of ['branch side', 'set frame count=2 note=side --branch side', 'set frame count=3'])
      await store(line);
    expect(await store('set frame count=4 --base 4')).to.match(/^2 error: .*after it was read at 4/);
    expect(await store('merge side')).to.match(
      /^1 conflict: frame \(\w+\) count\n +base +1\n +branch +2\n +parent +3\nNothing was merged/,
    );
    await store('set frame count=3 --branch side');
    expect(await store('merge side')).to.include('Merged 1 change');
    expect(await store('diff main@4'))
      .to.match(/~ frame \(\w+\) count: 1 → 3/)
      .and.match(/\+ frame \(\w+\) note: side/);
    expect(await store('history frame')).to.match(/Merge side\n +\+ frame \(\w+\) note: side\n$/);
    expect(await store('cat frame count --tx 4')).to.equal('1');
  });

  it('says what is wrong with a value, and changes nothing through a view or the past', async () => {
    expect(await store('set frame count=many')).to.match(
      /^2 error: Part "frame" .* count must be a whole number.*, not 'many'\n$/,
    );
    expect(await store('set frame count=9 --tx 2')).to.match(/^2 .*read-only/);
  });

  it('backs up, and verifies with an exit status', async () => {
    expect(await store('backup copy.db')).to.include('Copied');
    expect(await store('verify')).to.match(/^Sound: \d+ records/);
    await engine.sql(location, "update artifact_version set name = 'other' where name = 'pump'");
    expect(await store('verify')).to.match(
      /^1 The artifact \w+ of transaction 3 is damaged or altered\nDAMAGED/,
    );
  });
});

describe('ote store', () => {
  it('makes no store where it only reads, and names the line of a broken file', async () => {
    const lab = project({ 'model.json': '{\n"artifacts": {},\n}' });
    const errors = [
      await lab.ote('store', 'verify'),
      await lab.ote('search', 'x'),
      await lab.ote('store', 'declare', 'model.json'),
    ];
    expect(errors.map(({ status, stderr }) => `${status} ${stderr.slice(0, 20)}`)).to.deep.equal([
      '2 error: There is no s',
      '2 error: There is no s',
      '2 error: model.json:3:',
    ]);
    expect(existsSync(join(lab.folder, '.ote'))).to.equal(false);
  });

  it('imports the hierarchy of requirements, and deletes those that have gone only when it is told', async () => {
    const lab = project({
      'a.csv': 'ID,Parent,Text\nB,A,child\nA,,top\nC,,other\n',
      'b.csv': 'ID,Title\nA,Top\nB,Child\n',
    });
    await lab.json('store', 'import', 'a.csv');
    expect(await lab.json('store', 'import', 'b.csv')).to.deep.equal({
      added: [],
      changed: ['A', 'B'],
      unchanged: [],
      absent: ['C'],
      tx: 2,
    });
    expect((await lab.json('store', 'find', '--parent', 'A')).artifacts[0].attributes).to.deep.equal({
      title: 'Child',
      text: 'child',
    });
    await lab.json('store', 'import', 'b.csv', '--prune');
    expect((await lab.json('store', 'find')).artifacts.map(({ name }) => name)).to.have.members(['A', 'B']);
  });
});
