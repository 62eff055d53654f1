import { expect } from 'chai';
import { describeOnEachEngine, useStore } from '../support/engines.js';
import { create, declare, expectRefusal, MODEL, needs, remove, update } from '../support/store-model.js';

describeOnEachEngine("a store's model", (engine) => {
  const the = useStore(engine, MODEL);

  it('keeps every kind of value, and several occurrences in order', async () => {
    const attributes = {
      note: 'Robert\'); drop table blob;-- °\0\uffff0 \\ " {} 𝒳',
      count: -(2 ** 53 - 1),
      mass: [0.1, NaN, -Infinity, 5e-324],
      isSpare: false,
      madeOn: new Date(5),
      grade: 'B',
      tags: ['', 'NULL', 'b'],
    };
    await the.commit(create('a', attributes, { name: attributes.note }));
    expect(await the.get('a')).to.deep.include({ name: attributes.note, attributes });
    expect(await the.ids({ where: { note: attributes.note } })).to.deep.equal(['a']);
    expect((await the.store.verify()).problems).to.deep.equal([]);
  });

  it('stays sound with half a surrogate pair in its text', async () => {
    await the.commit(create('a', { note: '\ud800' }, { name: 'x\udc00' }), { comment: '\ud800' });
    expect([(await the.get('a')).name, (await the.store.verify()).problems]).to.deep.equal(['x\ufffd', []]);
  });

  it('gives an artifact a random id, its defaults, and the attributes of the types that it extends', async () => {
    const pump = { op: 'create', type: 'Pump', name: 'p', attributes: { note: 'inherited' } };
    const { createdIds } = await the.commit([pump, pump]);
    expect(new Set(createdIds).size).to.equal(2);
    expect(createdIds[0]).to.match(/^[\da-f]{16}$/);
    expect((await the.get(createdIds[0])).attributes).to.include({ note: 'inherited', bar: 3 });
  });

  const describes = (aId, bId) => needs(aId, bId, { type: 'Describes' });
  const mistakes = {
    'already has an artifact a': create('a'),
    'has no artifact nobody': create('b', {}, { parentId: 'nobody' }),
    'has no artifact b': update('b', { count: 1 }),
    'still has children': remove('a'),
    'would be beneath itself': update('a', {}, { parentId: 'child' }),
    'no artifact type Prat; did you mean Part?': create('b', {}, { type: 'Prat' }),
    'which is abstract': create('b', {}, { type: 'Item' }),
    'it must not be blank': create('b', {}, { name: ' ' }),
    'named cuont; did you mean count?': create('b', { cuont: 1 }),
    'count must be a whole number': create('b', { count: 1.5 }),
    'isSpare must be true or false': create('b', { isSpare: 'yes' }),
    'madeOn must be a date': create('b', { madeOn: '2030-02-30' }),
    'grade cannot be C': create('b', { grade: 'C' }),
    'has no blob 00': create('b', { drawing: { sha256: '00' } }),
    'at most 3 of tags': create('b', { tags: ['1', '2', '3', '4'] }),
    'at least 1 of pages, and would have 0': update('paper', { pages: null }),
    'cannot be side A of Needs': needs('paper', 'a'),
    'must be side A of at most 1 Describes': describes('paper', 'child'),
    'takes no position': { ...describes('paper', 'a'), position: 2 },
    'only the run can write': create('b', {}, { type: 'Test Point' }),
    'Requirement is built in': declare({ artifacts: { Requirement: {} } }),
    'extends itself': declare({ artifacts: { Item: { extends: 'Pump' } } }),
    'must have at least 1 of owner': declare({
      artifacts: { Item: { attributes: { owner: { kind: 'string', min: 1 } } } },
    }),
    'does not fit the new model: pages must be text': declare({
      artifacts: { Paper: { attributes: { pages: { kind: 'string' } } } },
    }),
    'from paper to a does not fit the new model': { op: 'undeclare', kind: 'relations', name: 'Describes' },
    'must be side A of at least 1 Needs': declare({
      relations: { Needs: { a: { type: 'Part', min: 1 }, b: { type: 'Part' } } },
    }),
    'unknown key parent': create('b', {}, { parent: 'a' }),
  };
  it('refuses the whole of a transaction that breaks a rule, and says which', async () => {
    const paper = create('paper', { pages: 1 }, { type: 'Paper' });
    await the.commit([create('a'), create('child', {}, { parentId: 'a' }), paper, describes('paper', 'a')]);
    for (const [text, change] of Object.entries(mistakes))
      await expectRefusal(the.commit([create('first'), change]), text);
    expect([await the.get('first'), (await the.store.read()).tx]).to.deep.equal([undefined, 2]);
  });

  it('can change together with what it describes, and the past keeps its own', async () => {
    await the.commit(create('paper', { pages: 1 }, { type: 'Paper' }));
    await the.commit([
      declare({ artifacts: { Paper: { attributes: { sheets: { kind: 'float', min: 1 } } } } }),
      update('paper', { pages: null, sheets: 0.5 }),
    ]);
    expect([
      (await the.get('paper', { tx: 2 })).attributes,
      (await the.get('paper')).attributes,
    ]).to.deep.equal([{ pages: 1 }, { sheets: 0.5 }]);
  });

  it('keeps children and ordered relations in their order', async () => {
    const child = (id, position) => create(id, {}, { parentId: 'a', position });
    await the.commit([create('a'), child('z'), child('y'), needs('a', 'z'), needs('a', 'y')]);
    await the.commit([child('x', 1.5), needs('a', 'x', { position: 0 })]);
    expect(await the.ids({ parentId: 'a' })).to.deep.equal(['z', 'x', 'y']);
    expect((await (await the.store.read()).relations('a')).map(({ bId }) => bId)).to.deep.equal([
      'x',
      'z',
      'y',
    ]);
  });
});
