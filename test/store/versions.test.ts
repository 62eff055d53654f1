import { expect } from 'chai';
import fc from 'fast-check';
import { describeOnEachEngine, useStore } from '../support/engines.js';
import { create, declare, expectRefusal, MODEL, needs, remove, update } from '../support/store-model.js';

describeOnEachEngine('versions', (engine) => {
  const the = useStore(engine, MODEL);
  const side = { branch: 'side' };
  const brief = (differences) =>
    differences.map(({ id, field, before, after }) => [id, field, before, after]);

  it('numbers transactions per branch, each with its author and comment, and makes none for no change', async () => {
    await the.store.createBranch('side');
    await the.commit(create('b'), { ...side, author: 'other', comment: 'on the side' });
    await the.commit(create('c', { count: 1 }));
    expect((await the.commit(update('c', { count: 1 }))).tx).to.equal(2);
    const transactions = await (await the.store.read(side)).transactions();
    expect(transactions.map(({ branch, number }) => `${branch} ${number}`)).to.deep.equal([
      'main 1',
      'side 2',
    ]);
    expect(transactions[1]).to.include({ author: 'other', comment: 'on the side' });
  });

  it("gives an artifact's history, after its deletion too", async () => {
    await the.commit([create('a', { count: 1 }), create('b'), needs('b', 'a')]);
    await the.commit(update('b', { count: 1 }));
    await the.commit(update('a', { count: 2 }, { name: 'renamed' }));
    await the.commit(remove('a'));
    const head = await the.store.read();
    const history = await head.history('a');
    expect(history.map(({ number }) => number)).to.deep.equal([2, 4, 5]);
    expect(brief(history[1].differences)).to.deep.equal([
      ['a', 'name', 'a', 'renamed'],
      ['a', 'count', [1], [2]],
    ]);
    expect([await head.get('a'), await head.relations('b')]).to.deep.equal([undefined, []]);
    expect(await (await the.store.read({ tx: 4 })).relations('b')).to.have.length(1);
  });

  it('gives the differences between points of two branches', async () => {
    await the.commit([create('a', { count: 1 }), create('b')]);
    await the.store.createBranch('side');
    await the.commit(update('a', { count: 2 }), side);
    await the.commit(update('b', { note: 'n' }));
    expect(brief(await the.store.diff({}, side))).to.have.deep.members([
      ['a', 'count', [1], [2]],
      ['b', 'note', ['n'], undefined],
    ]);
    expect(await the.store.diff({ tx: 2 }, { ...side, tx: 2 })).to.deep.equal([]);
  });

  it('makes a branch without copying a row', async () => {
    await the.commit(create('a', { count: 1 }));
    const { records } = await the.store.verify();
    await the.store.createBranch('side');
    expect([(await the.store.verify()).records, (await the.get('a', side)).name]).to.deep.equal([
      records,
      'a',
    ]);
  });

  it('refuses an edit of what has changed since it was read, and takes one of something else', async () => {
    const { tx: base } = await the.commit([create('a', { count: 1 }), create('b')]);
    const edits = await Promise.allSettled(
      [2, 3].map((count) => the.store.commit([update('a', { count })], { base })),
    );
    expect(edits.map(({ status }) => status)).to.have.members(['fulfilled', 'rejected']);
    await expectRefusal(
      the.commit(remove('a'), { base }),
      'was changed in transaction 3, after it was read at 2',
    );
    await expectRefusal(the.store.commit([update('a', { count: 4 })]), 'needs base');
    await expectRefusal(the.commit(update('a', { count: 4 }), { base: 99 }), 'no transaction 99');
    expect((await the.commit(update('b', { count: 1 }), { base })).tx).to.equal(4);
  });

  it('refuses a stale deletion that would take a new relation with it, and a stale declaration', async () => {
    const { tx: base } = await the.commit([create('a'), create('b')]);
    await the.commit([needs('a', 'b'), declare({ artifacts: { Tool: {} } })]);
    await expectRefusal(the.commit(remove('b'), { base }), 'The relation Needs from a to b was changed');
    await expectRefusal(
      the.commit(declare({ artifacts: { Tool: { isAbstract: true } } }), { base }),
      'The declaration of Tool was changed',
    );
  });

  it('merges what a branch changed, beside what its parent changed, and later only what is new', async () => {
    await the.commit([create('a', { count: 1 }), create('gone')]);
    await the.store.createBranch('side');
    const tuple = { op: 'add-tuple', type: 't', elements: [1, 2] };
    const tool = [
      declare({ artifacts: { Tool: {} } }),
      create('tool', {}, { type: 'Tool', parentId: 'new' }),
    ];
    await the.commit(
      [
        update('a', { count: 2 }),
        create('new', { drawing: Buffer.from('x') }),
        needs('a', 'new'),
        remove('gone'),
        tuple,
        ...tool,
      ],
      side,
    );
    await the.commit(update('a', { note: 'main' }));
    expect((await the.store.merge('side')).conflicts).to.deep.equal([]);
    expect(brief(await the.store.diff(side, {}))).to.deep.equal([['a', 'note', undefined, ['main']]]);
    await the.commit(update('a', { count: 3 }));
    await the.commit(update('a', { isSpare: true }), side);
    expect(await the.store.merge('side')).to.deep.include({ conflicts: [], merged: 1 });
    expect((await the.get('a')).attributes).to.include({ count: 3, isSpare: true, note: 'main' });
  });

  const clashes = {
    'two values of one attribute': [update('a', { count: 2 }), update('a', { count: 3 })],
    'two names': [update('a', {}, { name: 'x' }), update('a', {}, { name: 'y' })],
    'a change and a deletion': [update('a', { count: 2 }), remove('a')],
    'a new attribute and a deletion': [update('a', { note: 'n' }), remove('a')],
    'a new relation and the deletion of its side B': [needs('b', 'a'), remove('a')],
    'two declarations': [
      declare({ artifacts: { Tool: {} } }),
      declare({ artifacts: { Tool: { extends: 'Item' } } }),
    ],
  };
  for (const [title, changes] of Object.entries(clashes)) {
    it(`reports ${title} as a conflict, either way round, and merges nothing`, async () => {
      await the.commit([create('a', { count: 1 }), create('b')]);
      for (const [parent, [ours, theirs]] of Object.entries({ one: changes, two: changes.toReversed() })) {
        await the.store.createBranch(parent);
        await the.store.createBranch(`of ${parent}`, { branch: parent });
        await the.commit([ours, create('harmless')], { branch: `of ${parent}` });
        const { tx } = await the.commit(theirs, { branch: parent });
        expect((await the.store.merge(`of ${parent}`)).conflicts).not.to.deep.equal([]);
        expect((await the.store.read({ branch: parent })).tx).to.equal(tx);
      }
    });
  }

  it('shows all three values of a conflict, and merges once the sides agree', async () => {
    await the.commit(create('a', { count: 1 }));
    await the.store.createBranch('side');
    await the.commit(update('a', { count: 2, note: 'side' }), side);
    await the.commit(update('a', { count: 3 }));
    const conflict = {
      kind: 'attribute',
      id: 'a',
      field: 'count',
      name: 'a',
      base: [1],
      branch: [2],
      parent: [3],
    };
    expect((await the.store.merge('side')).conflicts).to.deep.equal([conflict]);
    await the.commit(update('a', { count: 3 }), side);
    expect(await the.store.merge('side')).to.deep.include({ conflicts: [], merged: 1 });
  });

  it('refuses a merge whose result would break a rule', async () => {
    await the.commit([create('a'), create('b')]);
    await the.store.createBranch('side');
    await the.commit(update('a', {}, { parentId: 'b' }), side);
    await the.commit(update('b', {}, { parentId: 'a' }));
    await expectRefusal(
      the.store.merge('side'),
      'side cannot be merged into main: Part "a" (a) would be beneath itself',
    );
  });

  it('versions tuples, and finds them by their first elements', async () => {
    const tuple = (op, ...elements) => ({ op: `${op}-tuple`, type: 't', elements });
    const long = 'x'.repeat(10_000);
    await the.commit([
      tuple('add', 10, 'b'),
      tuple('add', 1, '1'),
      tuple('add', 1, 1),
      tuple('add', '1', long, 0.5, ''),
      tuple('add', 1, 1, 2),
    ]);
    await the.store.createBranch('side');
    await the.commit(tuple('remove', 1, 1), side);
    const tuples = async (point, ...first) => (await the.store.read(point)).tuples('t', ...first);
    expect(await tuples({}, 1)).to.deep.equal([
      [1, 1],
      [1, 1, 2],
      [1, '1'],
    ]);
    expect([await tuples(side, 1, 1), await tuples(side, '1', long), await tuples({ tx: 1 })]).to.deep.equal([
      [[1, 1, 2]],
      [['1', long, 0.5, '']],
      [],
    ]);
    await expectRefusal(the.commit(tuple('add', 1)), 'elements');
  });

  it('agrees with a model that copies everything, on random histories of branches', async () => {
    const values = fc.option(fc.array(fc.nat(3), { maxLength: 3 }));
    const step = fc.record({ branch: fc.nat(), id: fc.constantFrom('a', 'b'), values, fork: fc.nat(4) });
    let round = 0;
    const property = fc.asyncProperty(fc.array(step, { maxLength: 25, size: 'max' }), async (steps) => {
      const root = `round ${round++}`;
      await the.store.createBranch(root);
      const histories = new Map([[root, new Map([[1, {}]])]]);
      for (const { branch, id, values, fork } of steps) {
        const [name, history] = [...histories][branch % histories.size];
        const { [id]: old, ...others } = [...history.values()].at(-1);
        if (fork === 0) {
          const kept = [...history].slice(0, 1 + (branch % history.size));
          await the.store.createBranch(`${root}.${histories.size}`, { branch: name, tx: kept.at(-1)[0] });
          histories.set(`${root}.${histories.size}`, new Map(kept));
        } else if (values ?? old) {
          const { tx } = await the.commit(
            values ? (old ? update : create)(id, { mass: values }) : remove(id),
            { branch: name },
          );
          history.set(tx, values ? { ...others, [id]: values } : others);
        }
      }
      for (const [branch, history] of histories) {
        for (const [tx, state] of history) {
          const { artifacts } = await (await the.store.read({ branch, tx })).find({ type: 'Part' });
          expect(
            Object.fromEntries(artifacts.map(({ id, attributes }) => [id, attributes.mass])),
          ).to.deep.equal(state);
        }
      }
    });
    await fc.assert(property, { seed: 5, numRuns: 12 });
    expect((await the.store.verify()).problems).to.deep.equal([]);
  });
});
