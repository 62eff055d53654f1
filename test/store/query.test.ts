import { expect } from 'chai';
import { openRepository } from '#src/results/open-store.js';
import { Snapshot } from '#src/store/snapshot.js';
import { describeOnEachEngine, useStore } from '../support/engines.js';
import { create, expectRefusal, MODEL, needs, update } from '../support/store-model.js';

describeOnEachEngine('a query', (engine) => {
  const the = useStore(engine, MODEL);
  const find = async (query) => (await the.store.read()).find(query);

  beforeEach(() =>
    the.commit([
      create('a', { count: 1, tags: ['x', 'y'], madeOn: '2030-01-01' }),
      create('b', { count: 2, tags: 'y', note: 'n'.repeat(5000) }, { type: 'Pump' }),
      create('c', { count: 3, madeOn: '2030-06-01', isSpare: true }),
      create('d'),
      create('paper', { pages: 2 }, { type: 'Paper' }),
      ...[needs('a', 'b'), needs('b', 'c'), needs('c', 'd'), needs('paper', 'b', { type: 'Describes' })],
    ]),
  );

  it('finds by type, attribute and relation', async () => {
    const expected = [
      [{ type: 'Part' }, 'a b c d'],
      [{ type: 'Pump' }, 'b'],
      [{ name: 'c' }, 'c'],
      [{ where: { tags: 'y' } }, 'a b'],
      [{ where: { tags: 'y', count: { min: 2 } } }, 'b'],
      [{ where: { madeOn: { max: new Date('2030-03-01') } } }, 'a'],
      [{ where: { isSpare: true } }, 'c'],
      [{ where: { note: 'n'.repeat(5000) } }, 'b'],
      [{ relatedTo: { id: 'b' } }, 'a c paper'],
      [{ relatedTo: { id: 'b', type: 'Needs', side: 'a' } }, 'a'],
      [{ ids: [] }, ''],
    ];
    for (const [query, ids] of expected)
      expect((await the.ids(query)).join(' '), JSON.stringify(query)).to.equal(ids);
  });

  it('does not find by a value that was replaced', async () => {
    await the.commit(update('a', { tags: 'z' }));
    expect([
      await the.ids({ where: { tags: 'x' } }),
      await the.ids({ where: { tags: 'x' } }, { tx: 2 }),
    ]).to.deep.equal([[], ['a']]);
  });

  it('is an error where a slip would find nothing', async () => {
    await expectRefusal(find({ where: { cont: 1 } }), 'did you mean count?');
    await expectRefusal(find({ where: { count: '1' } }), 'count must be a whole number');
    await expectRefusal(find({ typ: 'Part' }), 'did you mean type?');
  });

  it('loads only the chosen attributes, and related artifacts to a depth', async () => {
    const page = await find({
      ids: ['a'],
      attributes: ['count'],
      follow: { relations: ['Needs'], depth: 2 },
    });
    expect([...page.artifacts, ...page.related].map(({ attributes }) => attributes)).to.deep.equal([
      { count: 1 },
      { count: 2 },
      { count: 3 },
    ]);
    expect(page.relations.map(({ aId, bId }) => aId + bId)).to.deep.equal(['ab', 'bc']);
  });

  it('comes in pages that later commits do not disturb', async () => {
    for (const query of [{ type: 'Item' }, { parentId: null }, { type: 'Item', newestFirst: true }]) {
      const [snapshot, all, seen] = [await the.store.read(), await the.ids(query), []];
      for (let page = { next: undefined }; seen.length === 0 || page.next;) {
        page = await snapshot.find({ ...query, limit: 2, after: page.next });
        seen.push(...page.artifacts.map(({ id }) => id));
        await the.commit(create(undefined, {}, { name: 'meanwhile' }));
      }
      expect(seen).to.deep.equal(all);
    }
  });

  it('takes as many statements for 2,000 results as for 2', async () => {
    const many = Array.from({ length: 2000 }, (_, i) => [
      create(`m${i}`, { count: 9 }),
      create(`n${i}`),
      needs(`m${i}`, `n${i}`),
    ]);
    await the.commit(many.flat());
    const repository = await openRepository(the.location);
    let statements = 0;
    const db = repository.engine.db.withPlugin({
      transformQuery: ({ node }) => node,
      transformResult: async ({ result }) => (statements++, result),
    });
    const snapshot = await Snapshot.of(await repository.state({}, db));
    const counts = [];
    for (const limit of [2, 2000]) {
      statements = 0;
      const { related } = await snapshot.find({
        where: { count: 9 },
        follow: { relations: ['Needs'] },
        limit,
      });
      counts.push([related.length, statements]);
    }
    await repository.close();
    expect(counts).to.deep.equal([
      [2, 5],
      [2000, 5],
    ]);
  });
});
