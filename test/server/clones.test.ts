import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { openStore } from 'ote-runtime';
import { rejection, until } from '../support/async.js';
import { project } from '../support/project.js';
import { serve } from '../support/server.js';

const requirement = (name) => [{ op: 'create', type: 'Requirement', name }];
const namesIn = async (store) =>
  (await (await store.read()).find({ type: 'Requirement' })).artifacts.map(({ name }) => name);

describe('a clone of a server', () => {
  let home, site, server, source, clone;
  const restart = async () => (server = await serve(home, ['--port', server.port], server.admin.token));

  before(async () => {
    [home, site] = [
      project({}),
      project({ script: "script('S', () => testCase('c', (t) => t.verify('x', 1, 1)));" }),
    ];
    process.env.OTE_TOKEN_FILE = join(site.folder, 'tokens.json');
    server = await serve(home);
    source = await openStore(join(home.folder, '.ote/store.db'));
    await source.commit(requirement('A'));
    await site.json('store', 'clone', (await server.user('site', 'operator')).link);
    clone = await openStore(join(site.folder, '.ote/store.db'));
  });
  after(
    () => (delete process.env.OTE_TOKEN_FILE, Promise.all([server.stop(), source.close(), clone.close()])),
  );

  it('is read-only, and its own server keeps it up to date through an outage', async () => {
    expect(statSync(process.env.OTE_TOKEN_FILE).mode & 0o077).to.equal(0);
    expect(await site.startRun().done)
      .to.include({ status: 2 })
      .and.to.have.property('stderr')
      .that.includes('read-only clone');
    await server.stop();
    const mirror = await serve(site, ['--sync-seconds', '0.1']);
    try {
      await mirror.printed('cannot be reached');
      await source.commit(requirement('B'));
      await restart();
      await until(async () => (await namesIn(clone)).join() === 'A,B');
    } finally {
      await mirror.stop();
    }
  });

  it('commits and runs under the lock once it is shared, in turns with its source', async () => {
    await server.admin.json('PUT', '/branch/main/share', { isShared: true });
    await site.json('store', 'sync');
    await source.commit(requirement('C'));
    await Promise.all(['D', 'E'].map((name) => clone.commit(requirement(name))));
    const { run } = await site.run();
    await source.commit(requirement('F'));
    expect((await server.admin.get(`/run/${run.id}`)).verdict).to.equal('passed');
    expect((await namesIn(source)).sort().join('')).to.equal('ABCDEF');
  });

  it('keeps a lock to commit while the source is away, which then takes nothing else', async () => {
    await site.json('store', 'lock', 'main');
    expect((await rejection(source.commit(requirement('X')))).message).to.include(
      'locked by the clone of site',
    );
    await server.stop();
    expect((await site.ote('store', 'add', 'Requirement', 'G')).stderr)
      .to.include('Committed')
      .and.to.include('ote store sync');
    await restart();
    expect(await site.json('store', 'unlock', 'main')).to.include({ sent: 1, holdsLock: false });
    expect(await namesIn(source)).to.deep.equal(await namesIn(clone));
    expect([(await source.verify()).problems, (await clone.verify()).problems]).to.deep.equal([[], []]);
  });

  it('overwrites nothing, and loses nothing, after its lock was broken', async () => {
    await site.json('store', 'lock', 'main');
    await server.admin.json('DELETE', '/branch/main/lock');
    await source.commit(requirement('H'));
    expect((await site.json('store', 'sync'))[0]).to.include({ received: 1, holdsLock: false });
    await site.json('store', 'lock', 'main');
    await server.stop();
    await site.json('store', 'add', 'Requirement', 'clone');
    await home.json('store', 'unlock', 'main', '--force');
    await source.commit(requirement('source'));
    await restart();
    expect((await site.ote('store', 'sync')).stderr).to.include('does not hold the lock');
    expect((await site.ote('store', 'lock', 'main')).stderr).to.include('separate ways');
    await source.commit(requirement('again'));
    expect([(await namesIn(source)).slice(-2), (await namesIn(clone)).at(-1)]).to.deep.equal([
      ['source', 'again'],
      'clone',
    ]);
  });

  it('can be carried on across an air gap', async () => {
    const [far, file] = [project({}), join(home.folder, 'all.bundle')];
    const { headTx } = await home.json('store', 'bundle', file);
    expect(await far.json('store', 'unbundle', file)).to.deep.equal({
      branch: 'main',
      transactions: headTx,
      lastTx: headTx,
    });
    expect((await far.stored()).verdict).to.equal('passed');
  });
});
