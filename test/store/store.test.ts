import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect } from 'chai';
import fc from 'fast-check';
import { StoreError } from '#src/errors.js';
import { Store } from '#src/store/store.js';
import { rejection } from '../support/async.js';
import { scratchFolder } from '../support/project.js';

const NOTE = { author: 'tester', comment: 'a change' };
const create = (id, more = {}) => ({ op: 'create', id, type: 'Thing', name: id, ...more });
const update = (id, attributes) => ({ op: 'update', id, attributes });

describe('the store', () => {
  let path, store;
  beforeEach(async () => (store = await Store.open((path = join(scratchFolder(), 'deep', 'store.db')))));
  afterEach(() => store.close());

  const commit = (...changes) => store.commit('main', NOTE, changes);

  async function attributesOf(id, branch = 'main', tx = undefined) {
    const [artifact] = await (await store.snapshot(branch, tx)).artifacts([id]);
    return artifact && Object.fromEntries(artifact.attributes);
  }

  function inspect(use) {
    const database = new Sqlite(path);
    try {
      return use(database);
    } finally {
      database.close();
    }
  }

  it('keeps every kind of value, and several occurrences in order', async () => {
    const attributes = {
      text: ["Robert'); drop table blob;--", '', '°\0'],
      count: [0.1, NaN, -Infinity],
      flag: [false],
      day: [new Date(5)],
    };
    await commit(create('a', { attributes }));
    expect(await attributesOf('a')).to.deep.equal(attributes);
  });

  it('numbers transactions per branch, each with its author, time and comment', async () => {
    const before = new Date();
    await commit(create('a'));
    await store.createBranch('side');
    await store.commit('side', { author: 'other', comment: 'on the side' }, [create('b')]);
    await commit(create('c'));
    const [main, side] = [await store.transactions('main'), await store.transactions('side')];
    expect([...main, ...side].map(({ number, author }) => [number, author])).to.deep.equal([
      [1, 'tester'],
      [2, 'tester'],
      [2, 'other'],
    ]);
    expect(side[0].comment).to.equal('on the side');
    expect(side[0].time).to.be.within(before, new Date());
  });

  it('reads as of any transaction, and a deletion keeps the past', async () => {
    await commit(create('a', { attributes: { tags: ['x', 'y'], size: 1 } }));
    await commit(update('a', { tags: 'z' }));
    await commit({ op: 'delete', id: 'a' });
    const states = await Promise.all([0, 1, 2, 3].map((tx) => attributesOf('a', 'main', tx)));
    expect(states).to.deep.equal([
      undefined,
      { tags: ['x', 'y'], size: [1] },
      { tags: ['z'], size: [1] },
      undefined,
    ]);
  });

  it('never changes a version row once it is written', async () => {
    const rows = () =>
      inspect((db) =>
        ['artifact', 'attribute', 'relation'].flatMap((kind) =>
          db.prepare(`select * from ${kind}_version`).all(),
        ),
      );
    await commit(create('a', { attributes: { size: 1 } }), create('b'), {
      op: 'relate',
      type: 'Needs',
      aId: 'a',
      bId: 'b',
    });
    const before = rows();
    await commit({ ...update('a', { size: 2 }), name: 'renamed' }, { op: 'delete', id: 'b' });
    expect(rows())
      .to.include.deep.members(before)
      .and.to.have.length(before.length + 4);
  });

  it('versions relations, which go when either end is deleted', async () => {
    const needs = (op, bId, position) => ({ op, type: 'Needs', aId: 'a', bId, position });
    await commit(create('a'), create('b'), create('c'), needs('relate', 'b', 1), needs('relate', 'c', 0));
    await commit(needs('unrelate', 'c'));
    await commit({ op: 'delete', id: 'b' });
    const related = async (tx) =>
      (await (await store.snapshot('main', tx)).relations('a')).map(({ bId }) => bId);
    expect(await Promise.all([1, 2, 3].map(related))).to.deep.equal([['c', 'b'], ['b'], []]);
  });

  it('gives children in their order', async () => {
    await commit(
      create('a'),
      create('y', { parentId: 'a', position: 1 }),
      create('z', { parentId: 'a', position: 0 }),
    );
    expect((await (await store.snapshot('main')).children(['a'])).map(({ id }) => id)).to.deep.equal([
      'z',
      'y',
    ]);
  });

  const mistakes = {
    'already has an artifact a': create('a'),
    'has no artifact nobody': create('b', { parentId: 'nobody' }),
    'has no artifact b': update('b', { size: 1 }),
    'still has children': { op: 'delete', id: 'a' },
  };
  for (const [text, change] of Object.entries(mistakes)) {
    it(`refuses a whole transaction with: ${text}`, async () => {
      await commit(create('a'), create('child', { parentId: 'a' }));
      expect(await rejection(commit(create('first'), change)))
        .to.be.instanceOf(StoreError)
        .with.property('message')
        .that.includes(text);
      expect([await attributesOf('first'), (await store.transactions('main')).length]).to.deep.equal([
        undefined,
        1,
      ]);
    });
  }

  it('agrees with a model that copies everything, on random histories of branches', async () => {
    const step = fc.record({
      branch: fc.nat(),
      id: fc.constantFrom('a', 'b'),
      values: fc.option(fc.array(fc.nat(9), { maxLength: 3 })),
      fork: fc.nat(4),
    });
    let round = 0;
    const property = fc.asyncProperty(fc.array(step, { maxLength: 30, size: 'max' }), async (steps) => {
      const root = `round ${round++}`;
      await store.createBranch(root);
      const histories = new Map([[root, [{}]]]);
      for (const { branch, id, values, fork } of steps) {
        const [name, history] = [...histories][branch % histories.size];
        const { [id]: old, ...others } = history.at(-1);
        if (fork === 0) {
          await store.createBranch(`${root}.${histories.size}`, name);
          histories.set(`${root}.${histories.size}`, [...history]);
        } else if (values ?? old) {
          const change = !values
            ? { op: 'delete', id }
            : old
              ? update(id, { values })
              : create(id, { attributes: { values } });
          await store.commit(name, NOTE, [change]);
          history.push(values ? { ...others, [id]: values } : others);
        }
      }
      for (const [name, history] of histories) {
        for (const [tx, state] of history.entries()) {
          const found = await (await store.snapshot(name, tx)).ofType('Thing');
          expect(
            Object.fromEntries(found.map(({ id, attributes }) => [id, attributes.get('values') ?? []])),
          ).to.deep.equal(state);
        }
      }
    });
    await fc.assert(property, { seed: 5, numRuns: 25 });
  });

  it('keeps large content once, and notices when it is damaged', async () => {
    const content = Buffer.alloc(2.5 * 2 ** 20, 'abc');
    await commit(create('a', { attributes: { content } }), create('b', { attributes: { content } }));
    const [reference] = (await attributesOf('b')).content;
    expect(content.equals(await store.readBlob(reference))).to.equal(true);
    expect(inspect((db) => db.prepare('delete from blob_chunk where position = 1').run().changes)).to.equal(
      1,
    );
    expect((await rejection(store.readBlob(reference))).message).to.include('missing or damaged');
  });

  it('takes a lease for alive while its holder is, or another machine keeps renewing it', async () => {
    await store.holdLease('mine');
    const insert = 'insert into lease values (?, \'{"processSpace":"elsewhere","pid":1}\', ?)';
    inspect((db) =>
      [0, 60_000].forEach((age) =>
        db.prepare(insert).run(`${age} ms old`, new Date(Date.now() - age).toISOString()),
      ),
    );
    expect(await store.liveLeases()).to.have.members(['mine', '0 ms old']);
  });

  const foreigners = {
    'has format 99, which is newer': () =>
      inspect((db) => db.exec("update store_info set value = '99' where key = 'format'")),
    'not a store of ote-runtime': () =>
      inspect((db) => db.exec('drop table store_info; pragma journal_mode = delete')),
    'it is not a database': () => writeFileSync(path, 'name,value\n'.repeat(100)),
  };
  for (const [text, spoil] of Object.entries(foreigners)) {
    it(`refuses a file, and leaves it untouched, with: ${text}`, async () => {
      await store.close();
      spoil();
      const before = readFileSync(path);
      expect(await rejection(Store.open(path)))
        .to.be.instanceOf(StoreError)
        .with.property('message')
        .that.includes(text)
        .and.includes(path);
      expect(readFileSync(path).equals(before)).to.equal(true);
    });
  }

  it('does not repeat the password of a URL that it refuses', async () => {
    expect((await rejection(Store.open('mysql://ote:hunter2@127.0.0.1/x'))).message)
      .to.include('mysql://')
      .and.not.to.include('hunter2');
  });
});
