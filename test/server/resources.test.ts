import { randomBytes } from 'node:crypto';
import { expect } from 'chai';
import { until } from '../support/async.js';
import { describeOnEachEngine } from '../support/engines.js';
import { project } from '../support/project.js';
import { serve } from '../support/server.js';

const MODEL = {
  artifacts: {
    Part: { attributes: { mass: { kind: 'float' }, note: { kind: 'string' }, drawing: { kind: 'binary' } } },
  },
  relations: { Holds: { a: { type: 'Part' }, b: { type: 'Part' } } },
  features: { RADAR: {} },
  variants: { Plain: { features: [] } },
};

async function allPages(client, path) {
  const { body, next } = await client.call('GET', path);
  return next ? [body, ...(await allPages(client, next))] : [body];
}

describeOnEachEngine('the resources of a server', (engine) => {
  let lab, server, admin, otto;
  const commit = (changes, base, branch = 'main') =>
    otto.call('POST', `/branch/${encodeURIComponent(branch)}/transaction`, { changes, base });

  before(async () => {
    const script =
      "script('S', () => testCase('c', { requirements: ['R-1'] }, (t) => [1, 2, 3].forEach((n) => t.verify('n', 2, n))));";
    lab = project({ store: await engine.newLocation(), script });
    ({ admin } = server = await serve(lab));
    otto = await server.user('otto', 'operator');
    const parts = ['wing', 'flap', 'hinge', 'dish'].map((id, mass) => ({
      op: 'create',
      id,
      type: 'Part',
      name: id,
      attributes: { mass, note: `the ${id}` },
    }));
    const holds = [
      ['wing', 'flap'],
      ['flap', 'hinge'],
    ].map(([aId, bId]) => ({ op: 'relate', type: 'Holds', aId, bId }));
    const tuples = [1, 2, '2'].map((first) => ({ op: 'add-tuple', type: 'pin', elements: [first, 'x'] }));
    await commit(
      [
        { op: 'declare', model: MODEL },
        ...parts,
        ...holds,
        ...tuples,
        { op: 'update', id: 'dish', applicability: 'RADAR' },
      ],
      0,
    );
  });
  after(() => server.stop());

  it('pages artifacts at one transaction, and links each to its history', async () => {
    const first = await otto.call('GET', '/branch/main/artifact?type=Part&limit=3&attribute=mass');
    await commit([{ op: 'create', id: 'late', type: 'Part', name: 'late' }]);
    const artifacts = [first.body, ...(await allPages(otto, first.next))].flat();
    expect(artifacts.map(({ attributes }) => attributes)).to.have.deep.members(
      [0, 1, 2, 3].map((mass) => ({ mass })),
    );
    expect((await otto.get(artifacts[0].links.history))[0]).to.include({ number: 1, author: 'otto' });
    expect(
      (await allPages(otto, '/branch/main/transaction?limit=1')).flat().map(({ number }) => number),
    ).to.deep.equal([2, 1]);
  });

  it('answers queries, tuples, views and searches', async () => {
    const page = await otto.json('POST', '/branch/main/query', {
      where: { mass: { max: 0 } },
      attributes: [],
      follow: { relations: ['Holds'], depth: 2 },
    });
    expect([...page.artifacts, ...page.related].map(({ id }) => id)).to.have.members([
      'wing',
      'flap',
      'hinge',
    ]);
    expect([
      await otto.get('/branch/main/tuple/pin?element=2'),
      await otto.get('/branch/main/tuple/pin?element="2"'),
    ]).to.deep.equal([[[2, 'x']], [['2', 'x']]]);
    const [view] = await otto.get('/view');
    expect((await otto.get(view.links.artifact)).map(({ id }) => id))
      .to.include('wing')
      .and.not.to.include('dish');
    expect((await otto.get('/branch/main/search?text=hinges')).map(({ id }) => id)).to.deep.equal(['hinge']);
  });

  it('branches, refuses a stale edit with 409, and merges', async () => {
    const { links, headTx } = await otto.json('POST', '/branch', { name: 'try/ä b' });
    const edit = (mass) => commit([{ op: 'update', id: 'wing', attributes: { mass } }], headTx, 'try/ä b');
    expect([(await edit(7)).status, (await edit(8)).body.error.code]).to.deep.equal([201, 'conflict']);
    expect((await otto.get(`${links.self}/diff?fromBranch=main`))[0]).to.deep.include({
      field: 'mass',
      before: [0],
      after: [7],
    });
    expect(await otto.json('POST', `${links.self}/merge`, {})).to.include({ merged: 1 });
  });

  it('streams a blob in and out', async () => {
    const content = randomBytes(5 * 2 ** 20 + 1);
    const { sha256 } = await otto.json('POST', '/blob', content);
    await commit([
      { op: 'create', id: 'plan', type: 'Part', name: 'plan', attributes: { drawing: { sha256 } } },
    ]);
    expect(
      (await otto.get((await otto.get('/branch/main/artifact/plan')).links.blob[0])).equals(content),
    ).to.equal(true);
  });

  it('gives runs as the commands do, as soon as they are stored', async () => {
    expect(await otto.get('/run')).to.deep.equal([]);
    const { run } = await lab.run();
    const [listed] = await otto.get('/run?verdict=failed');
    const { links, ...shown } = await otto.get(listed.links.self);
    expect(shown).to.deep.equal(run);
    expect(
      (await allPages(otto, `${links.testPoint}?passed=false&limit=1`)).map(([{ actual }]) => actual),
    ).to.deep.equal([1, 3]);
    expect((await otto.get('/branch/main/trace'))[0]).to.include({ id: 'R-1', status: 'failed' });
    expect(String(await otto.get(links.report))).to.include('S › c');
  });

  it('says what is wrong with a request', async () => {
    const problems = {
      '/branch/man': 'did you mean main?',
      '/branch/main/artifact?tipe=Part': 'did you mean type?',
      '/branch/main/artifact?tx=99': 'has no transaction 99',
      '/run?after=x': 'not the next of any page',
      '/branch/main/artifact?tx=': 'tx: ',
      '/run/ffff': 'no run ffff',
      '/rig': 'There is no GET /api/rig',
    };
    for (const [path, text] of Object.entries(problems))
      expect((await otto.call('GET', path)).body.error.message).to.include(text);
    expect(
      (await commit([{ op: 'create', type: 'Test Run', name: 'forged' }])).body.error.message,
    ).to.include('only the run can write');
  });

  describe('the activity log', () => {
    const messages = async (query, client = otto) =>
      (await client.get(`/activity?${query}`)).map(({ message }) => message).sort();
    const log = (entry) => otto.json('POST', '/activity', { type: 'oven.heat', source: 'oven', ...entry });

    it('nests entries, ends them, and finds them by any combination', async () => {
      const { id } = await log({ message: 'cycle', status: 'started' });
      await Promise.all(
        [10, 500].map((durationMs) =>
          log({ parentId: id, message: `ramp ${durationMs}`, durationMs, type: 'oven.ramp' }),
        ),
      );
      await log({ message: 'old', start: '2001-01-01T00:00:00Z', source: 'kiln', status: 'failed' });
      expect(await messages('status=started&user=otto')).to.deep.equal(['cycle']);
      expect(
        (await otto.json('PATCH', `/activity/${id}`, { status: 'completed' })).durationMs,
      ).to.be.at.least(0);
      expect([
        await otto.status('PATCH', `/activity/${id}`, {}),
        await admin.status('PATCH', `/activity/${id}`, {}),
      ]).to.deep.equal([409, 404]);
      expect(await messages(`parentId=${id}&minMs=100`)).to.deep.equal(['ramp 500']);
      expect(await messages('type=oven.*&status=completed&since=2020-01-01')).to.deep.equal([
        'cycle',
        'ramp 10',
        'ramp 500',
      ]);
      expect(await messages('source=kiln&until=2002-01-01&status=failed')).to.deep.equal(['old']);
      expect(
        (await allPages(otto, '/activity?type=oven.*&limit=3')).map((page) => page.length),
      ).to.deep.equal([3, 1]);
      expect((await otto.call('POST', '/activity', [{ level: 'warn' }])).body.error.message).to.include(
        '[0].level',
      );
      expect(await otto.status('POST', '/activity', { type: 'ote.rig' })).to.equal(403);
    });

    it('obeys switches, access by type and deletion at once', async () => {
      const switches = [
        { source: 'oven', isOn: false },
        { type: 'ote.request', user: 'otto', isOn: true },
      ];
      await admin.json('PUT', '/activity-setting', {
        switches,
        access: [{ type: 'oven.r*', read: 'admin', write: 'admin' }],
      });
      expect([
        (await log({})).isLogged,
        (await log({ source: 'kiln', message: 'on' })).isLogged,
      ]).to.deep.equal([false, true]);
      expect([await messages('type=oven.*'), await messages('type=oven.ramp', admin)]).to.deep.equal([
        ['cycle', 'old', 'on'],
        ['ramp 10', 'ramp 500'],
      ]);
      expect(await otto.status('POST', '/activity', { type: 'oven.ramp' })).to.equal(403);
      expect(await messages('type=ote.request', admin)).to.include('GET /api/activity?type=oven.*');
      expect(await messages('type=ote.request')).to.deep.equal([]);
      expect(await admin.json('DELETE', '/activity?until=2002-01-01')).to.deep.equal({ deleted: 1 });
    });

    it('has every entry of many clients, is flushed at shutdown, read without a server, and pruned by its retention', async () => {
      await admin.json('PUT', '/activity-setting', {});
      await Promise.all(
        Array.from({ length: 100 }, (_, n) =>
          log({ type: 'crowd', message: String(n), start: '2001-01-01' }),
        ),
      );
      await server.stop();
      expect(await lab.json('store', 'activity', '--type', 'crowd', '--limit', 'all')).to.have.length(100);
      expect((await lab.json('store', 'activity', '--limit', '1'))[0]).to.include({
        type: 'ote.server',
        message: 'Stopped',
      });
      await engine.sql(lab.store, `update setting set value = '{"retentionDays":30}' where key = 'activity'`);
      server = await serve(lab, [], admin.token);
      await until(async () => (await messages('type=crowd', server.admin)).length === 0);
      expect(await messages('type=oven.heat', server.admin)).to.deep.equal(['cycle', 'on']);
    });
  });
});
