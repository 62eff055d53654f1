import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { until } from '../support/async.js';
import { describeOnPostgres } from '../support/engines.js';
import { project } from '../support/project.js';
import { serve } from '../support/server.js';

/** It logs points until the file `stop` is there. */
const COUNTING = `import { existsSync } from 'node:fs';
  script('S', () => testCase('c', { requirements: ['R-1'] }, async (t) => { for (let i = 0; i < 50 || !existsSync('stop'); i++) { t.verify('n', i, i); await t.wait(5); } }));`;

const pointsAt = async (client) => (await client.call('GET', '/run/latest')).body.totals?.points.passed ?? 0;
const spooled = (rig) => readdirSync(join(rig.folder, '.ote/spool'));

async function expectWhole(client, { run }) {
  expect({ ...(await client.get(`/run/${run.id}`)), links: undefined }).to.deep.equal({
    ...run,
    links: undefined,
  });
  expect([run.verdict, (await client.get('/run')).filter(({ id }) => id === run.id).length]).to.deep.equal([
    'passed',
    1,
  ]);
}

describe('a rig that records through a server', () => {
  let home, server, link;
  const restart = async () => (server = await serve(home, ['--port', server.port], server.admin.token));

  before(async () => {
    server = await serve((home = project({})));
    ({ link } = await server.user('rig', 'operator'));
  });
  after(() => server.stop());

  it('stores each point once though the server is killed in mid-run, and reads them back through it', async () => {
    const rig = project({ script: COUNTING, store: link });
    const running = rig.run('--record', 'a.pcapng', '--html', 'a.html');
    await until(async () => (await pointsAt(server.admin)) > 10);
    expect((await server.admin.get('/run'))[0].verdict).to.equal('running');
    await server.stop('SIGKILL');
    await restart();
    rig.write('stop', '');
    const result = await running;
    expect([result.status, spooled(rig)]).to.deep.equal([0, []]);
    expect(result.stderr).to.include('The server is back').and.not.to.include(link.split('=')[1]);
    await expectWhole(server.admin, result);
    const [shown, traced, found, recording] = await Promise.all([
      rig.stored(),
      rig.json('trace'),
      rig.json('search', 'R-1'),
      rig.ote('results', 'show', '--file', 'a.pcapng'),
    ]);
    expect([shown, traced[0].status, found[0].name, recording.stdout]).to.deep.equal([
      result.run,
      'passed',
      'c',
      rig.read('a.pcapng'),
    ]);
  });

  it('exits with 2 if the server stays away, and delivers the run later', async () => {
    const rig = project({ script: COUNTING, store: link });
    const running = rig.run('--server-wait', '0.2');
    await until(async () => (await server.admin.get('/run/latest')).verdict === 'running');
    await server.stop('SIGKILL');
    rig.write('stop', '');
    const result = await running;
    expect(result)
      .to.include({ status: 2 })
      .and.to.have.property('stderr')
      .that.includes('ote store deliver');
    await restart();
    expect((await server.admin.get('/run/latest')).verdict).not.to.equal('passed');
    expect([await rig.json('store', 'deliver'), spooled(rig)]).to.deep.equal([[result.run.id], []]);
    await expectWhole(server.admin, result);
  });

  it('puts a run whose start comes late in the place of its time', async () => {
    const rig = project({
      script:
        "script('S', () => testCase('c', (t) => t.verify('odd', JSON.parse('{\"__proto__\":1}'), { constructor: { prototype: 1 } })));",
      store: link,
    });
    const { run } = await rig.run();
    const header = { ...run, id: '0123456789abcdef', startedAt: '2001-01-01T00:00:00.000Z' };
    await server.admin.json('POST', `/run/${header.id}/event`, {
      first: 0,
      isLate: true,
      events: [{ kind: 'run-started', header, requirements: [] }],
    });
    expect((await server.admin.get('/run/latest')).scripts).to.deep.equal(run.scripts);
  });

  it('stores nothing twice when answers are lost after their commits', async () => {
    let [batches, lost] = [0, 0];
    const proxy = createServer((near) => {
      const far = connect(server.port, '127.0.0.1');
      near.once('data', (request) => {
        const isLost = request.includes('/event ') && batches++ % 2 === 0;
        if (isLost) far.once('data', () => (lost++, near.destroy()));
        else if (request.includes('/choice'))
          far.on('data', (answer) => near.write(String(answer).replace(server.port, proxy.address().port)));
        else far.pipe(near);
      });
      for (const socket of [near, far]) socket.on('error', () => {});
      near.on('close', () => far.destroy()).pipe(far);
    }).listen(0, '127.0.0.1');
    await once(proxy, 'listening');
    const result = await project({ script: COUNTING, stop: '' })
      .run('--store', link.replace(server.port, proxy.address().port))
      .finally(() => proxy.close());
    expect([result.status, lost > 0]).to.deep.equal([0, true]);
    await expectWhole(server.admin, result);
  });

  it("does not start without a token, or with a viewer's", async () => {
    const [rig, viewer] = [project({ script: COUNTING }), await server.user('vera', 'viewer')];
    const results = await Promise.all(
      [server.url, viewer.link].map((store) => rig.startRun('--store', store).done),
    );
    expect(results.map(({ status }) => status)).to.deep.equal([2, 2]);
    expect(results[0].stderr + results[1].stderr)
      .to.include('OTE_TOKEN')
      .and.to.include('role operator');
  });

  it('can add nothing to a run that has ended', async () => {
    const [{ id }] = await server.admin.get('/run');
    const own = await server.user('rig', 'operator');
    const { events: first } = await own.json('POST', `/run/${id}/event`, { first: 0, events: [] });
    const body = { first, events: [{ kind: 'warning', text: 'late' }] };
    expect([
      await own.status('POST', `/run/${id}/event`, body),
      await (await server.user('other', 'operator')).status('POST', `/run/${id}/event`, body),
    ]).to.deep.equal([400, 409]);
  });
});

describeOnPostgres('two servers on one store', (engine) => {
  it('point to each other, and lose and double nothing when one is killed in mid-run', async () => {
    const home = project({ store: await engine.newLocation() });
    const first = await serve(home);
    const second = await serve(home, [], first.admin.token);
    try {
      expect((await second.admin.get('/server/choice')).addresses).to.deep.equal([second.url, first.url]);
      expect(await second.admin.status('GET', '/server/choice?protocol=99')).to.equal(404);
      const rig = project({ script: COUNTING, store: first.admin.link });
      const running = rig.run();
      await until(async () => (await pointsAt(second.admin)) > 10);
      await first.stop('SIGKILL');
      const before = await pointsAt(second.admin);
      await until(async () => (await pointsAt(second.admin)) > before + 20);
      rig.write('stop', '');
      await expectWhole(second.admin, await running);
      await engine.sql(
        home.store,
        `update server set heartbeat_at = '2001-01-01T00:00:00Z' where description like '%${first.url}%'`,
      );
      expect((await second.admin.get('/server/choice')).addresses).to.deep.equal([second.url]);
      expect((await home.json('store', 'verify')).problems).to.deep.equal([]);
    } finally {
      await Promise.all([first.stop(), second.stop()]);
    }
  });
});
