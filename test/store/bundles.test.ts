import { randomBytes } from 'node:crypto';
import { createWriteStream, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { openRepository } from '#src/results/open-store.js';
import { publicStore } from '#src/store/store.js';
import { exportBundle } from '#src/store/sync/bundle-export.js';
import { BundleFile } from '#src/store/sync/bundle-file.js';
import { importBundle } from '#src/store/sync/bundle-import.js';
import { rejection } from '../support/async.js';
import { describeOnEachEngine, SQLITE } from '../support/engines.js';
import { scratchFolder } from '../support/project.js';

const MODEL = {
  artifacts: {
    Part: {
      attributes: {
        mass: { kind: 'float' },
        tags: { kind: 'string', max: 'many' },
        drawing: { kind: 'binary' },
      },
    },
  },
  relations: { Holds: { a: { type: 'Part' }, b: { type: 'Part' } } },
};
const part = (id, attributes = {}) => ({ op: 'create', id, type: 'Part', name: id, attributes });

describeOnEachEngine('a bundle', (engine) => {
  let location, source, target, from, to;
  const commit = async (branch, ...changes) =>
    from.commit(changes, { branch, base: (await from.read({ branch })).tx });
  const bundle = async (afterTx = 0, repository = source) => {
    const path = join(scratchFolder(), 'bundle');
    await pipeline(
      (await exportBundle(await repository.state({ branch: 'work' }), { afterTx })).bytes,
      createWriteStream(path),
    );
    return path;
  };
  const take = async (path, as) =>
    (await importBundle(target, await BundleFile.open(path), { as })).transactions;
  const contentOf = async (store, tx) => {
    const snapshot = await store.read({ branch: 'work', tx });
    const history = (await snapshot.history('a')).map((revision) => ({
      ...revision,
      branch: '',
      differences: revision.differences.toSorted((a, b) => a.field.localeCompare(b.field)),
    }));
    return [
      snapshot.model,
      await snapshot.find(),
      await snapshot.relations('a'),
      await snapshot.tuples('pin'),
      history,
    ];
  };

  beforeEach(async () => {
    [source, target] = [
      await openRepository((location = await SQLITE.newLocation())),
      await openRepository(await engine.newLocation()),
    ];
    [from, to] = [source, target].map(publicStore);
    await commit(
      'main',
      { op: 'declare', model: MODEL },
      part('a', { mass: Infinity, tags: ['x\0\n', 'Infinity', '\u2028'], drawing: randomBytes(600_000) }),
      part('b', { mass: NaN }),
    );
    await commit(
      'main',
      { op: 'relate', type: 'Holds', aId: 'a', bId: 'b' },
      { op: 'add-tuple', type: 'pin', elements: [1, 'a'] },
    );
    await from.createBranch('work');
    await commit('main', part('later'));
    await commit('work', { op: 'update', id: 'a', attributes: { tags: ['y'] } }, { op: 'delete', id: 'b' });
  });
  afterEach(() => Promise.all([from.close(), to.close()]));

  it('makes a sound, read-only clone with every state of the branch, and can be applied again', async () => {
    const first = await bundle();
    expect([await take(first), await take(first)]).to.deep.equal([3, 0]);
    await commit('work', part('b'), { op: 'remove-tuple', type: 'pin', elements: [1, 'a'] });
    expect([await take(await bundle(2)), await take(first)]).to.deep.equal([1, 0]);
    for (const tx of [1, 2, 3, 4]) expect(await contentOf(to, tx)).to.deep.equal(await contentOf(from, tx));
    expect(await to.verify()).to.deep.include({ problems: [], blobs: 1 });
    expect((await rejection(to.commit([part('c')], { branch: 'work' }))).message).to.include(
      'read-only clone',
    );
    await to.createBranch('mine', { branch: 'work' });
    await to.commit([part('c')], { branch: 'mine' });
    expect((await rejection(to.merge('mine'))).message).to.include('read-only clone');
  });

  it('changes nothing if it is cut off, altered, leaves a gap or would replace a branch', async () => {
    const path = await bundle();
    const [whole, text] = [readFileSync(path), String(gunzipSync(readFileSync(path)))];
    const refusal = async (content, as) => (
      writeFileSync(path, content),
      (await rejection(take(path, as))).message
    );
    expect(await refusal(whole.subarray(0, -200))).to.include('cut off');
    expect(await refusal(gzipSync(text.replace('"y"', '"z"')))).to.include('checksum is wrong');
    expect(await refusal(gzipSync(text.replace('"format":1', '"format":2')))).to.include('upgrade');
    expect(await refusal('ID,Title')).to.include('no bundle');
    expect(await refusal(readFileSync(await bundle(2)))).to.include('--after 0');
    await to.commit([{ op: 'add-tuple', type: 'own', elements: [1, 2] }]);
    expect(await refusal(whole, 'main')).to.include('--as');
    expect((await to.branches()).map(({ name, headTx }) => [name, headTx])).to.deep.equal([['main', 1]]);
  });

  it('is refused whole when its history differs, as from a source that was put back from a backup', async () => {
    const backup = await SQLITE.newLocation();
    await from.copyTo(backup);
    await commit('work', part('c'));
    await take(await bundle());
    const restored = await openRepository(backup);
    for (const id of ['d', 'e']) await publicStore(restored).commit([part(id)], { branch: 'work' });
    for (const afterTx of [0, 4])
      expect((await rejection(take(await bundle(afterTx, restored)))).message).to.include(
        'transaction 4 differs',
      );
    expect((await to.read({ branch: 'work' })).tx).to.equal(4);
    await restored.close();
  });

  it('is not made of rows that were altered', async () => {
    await SQLITE.sql(location, "update attribute_version set text_value = 'z' where text_value = 'y'");
    expect((await rejection(bundle())).message).to.include('Transaction 3 of work is damaged');
  });
});
