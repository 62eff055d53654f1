import { expect } from 'chai';
import fc from 'fast-check';
import { describeOnEachEngine, useStore } from '../support/engines.js';
import { create, declare, expectRefusal, MODEL, remove, update } from '../support/store-model.js';

const PAGE = {
  Page: {
    attributes: Object.fromEntries(
      ['id', 'keyword', 'tag', 'content', 'team'].map((search) => [search, { kind: 'string', search }]),
    ),
  },
};

describeOnEachEngine('a search', (engine) => {
  const the = useStore(engine, MODEL);
  const hits = async (query, options, point) => (await the.store.read(point)).search(query, options);
  const found = async (...given) => (await hits(...given)).map(({ artifact }) => artifact.id);

  /** Text, options, a query that matches it, and one that does not. docs/search.md has the first five. */
  const rows = [
    ['C. S. Lewis', {}, 'C S Lewis', 'CS Lewis'],
    ['75', {}, '7', '0.7'],
    ['75%', {}, '75', '%'],
    ['nav_power_on', { inOrder: true }, 'power_on', 'power on'],
    ['Books', {}, 'booK', 'bookes'],
    ["the pilot's batteries", {}, 'battery of the pilot pilots', 'battery charger'],
    ['Größe über', {}, 'GRÖßE U\u0308BER', 'große'],
    ['left main gear', {}, '"main gear"', '"left gear"'],
    ['Gear Down', { caseSensitive: true }, 'Gear', 'gear'],
    ['flaps then slats', { inOrder: true }, 'flaps slats', 'slats flaps'],
    ['altimeter', { wholeWord: true }, 'altimeters', 'alti'],
    ['rudder trim', { wholeContent: true }, 'Rudder trim.', 'rudder'],
    ['-40 degrees', { leadingPunctuation: true }, '-40', '+40'],
    ['load 90%', { trailingPunctuation: true }, '90%', '90!'],
    ['ERR-0042', { regex: true }, '^err-\\d{4}$', '^err-\\d{5}'],
    [`${'q'.repeat(128)}tail`, {}, `${'q'.repeat(128)}other`, `${'q'.repeat(127)}x`],
    ['it\'s "and" \\ or * near(', {}, '"and" \\ or * near(', 'near not'],
  ];
  it('matches each row of the table, under its options', async () => {
    await the.commit(rows.map(([note], i) => create(`r${i}`, { note }, { name: '_' })));
    for (const [i, [text, options, matching, other]] of rows.entries()) {
      expect(await found(matching, options), `${matching} in ${text}`).to.include(`r${i}`);
      expect(await found(other, options), `${other} in ${text}`).not.to.include(`r${i}`);
    }
  });

  it('ranks by where the terms stand, and says why', async () => {
    const page = (id, attributes, name = '_') => create(id, attributes, { type: 'Page', name });
    const pages = ['team', 'id', 'content', 'keyword', 'tag'].map((rank) => page(rank, { [rank]: 'brake' }));
    await the.commit([
      declare({ artifacts: PAGE }),
      ...pages,
      page('name', {}, 'Brakes'),
      page('group', { keyword: 'brake fluid' }),
    ]);
    const scores = (await hits('brake')).map(({ artifact, score }) => `${artifact.id} ${score}`);
    expect(scores).to.deep.equal(['id 220', 'keyword 200', 'name 100', 'tag 40', 'content 20', 'team 10']);
    expect((await hits('fluid brake'))[0].why).to.deep.equal(
      ['brake', 'fluid'].map((term) => ({
        term,
        field: 'keyword',
        rank: 'keyword',
        score: 200,
        excerpt: 'brake fluid',
      })),
    );
  });

  it('gives the best 25, though the very best is the oldest of many', async () => {
    await the.commit(create('valve'));
    await the.commit(Array.from({ length: 500 }, (_, i) => create(`p${i}`, { note: 'valve' })));
    const best = await found('valve');
    expect([best.length, best[0], (await found('valve', { limit: Infinity })).length]).to.deep.equal([
      25,
      'valve',
      501,
    ]);
  });

  it('follows changes, deletions, branches and the past', async () => {
    await the.commit([create('a', { note: 'first' }), create('b', { note: 'first' })]);
    await found('first');
    await the.store.createBranch('side');
    await the.commit([update('a', { note: 'second' }), remove('b')], { branch: 'side' });
    const points = [{}, { branch: 'side' }, { branch: 'side', tx: 2 }];
    const all = (query) =>
      Promise.all(points.map(async (point) => (await found(query, {}, point)).sort().join('')));
    expect([await all('first'), await all('second')]).to.deep.equal([
      ['ab', '', 'ab'],
      ['', 'a', ''],
    ]);
  });

  it('finds a word in a text that is too large for the index', async () => {
    await the.commit(create('a', { note: Array.from({ length: 120_000 }, (_, i) => `word${i}`).join(' ') }));
    expect([await found('word119999'), await found('word120000')]).to.deep.equal([['a'], []]);
  });

  it('ends on a pattern that would take a backtracking engine for ever, and refuses what it cannot do', async () => {
    await the.commit(create('x', { note: `${'a'.repeat(5000)}!` }));
    expect(await found('^(a+)+$', { regex: true })).to.deep.equal([]);
    await expectRefusal(found('(a)\\1', { regex: true }), 'no back-references');
    await expectRefusal(found('a', { regex: true, inOrder: true }), 'cannot be combined');
    await expectRefusal(found('a'.repeat(1001)), 'at most 1000 characters');
  });

  it('gives the same best scores as a count by hand, on random texts', async () => {
    const words = fc.array(fc.constantFrom('red', 'redo', 'green', 'blue', 'x1'), {
      minLength: 1,
      maxLength: 2,
    });
    const texts = fc.sample(fc.tuple(words, words, words), { seed: 3, numRuns: 300 });
    await the.commit(
      texts.map(([name, tags, note], i) =>
        create(`p${i}`, { tags: tags.join(' '), note: note.join(' ') }, { name: name.join(' ') }),
      ),
    );
    for (const query of fc.sample(words, { seed: 4, numRuns: 12 }).map((terms) => [...new Set(terms)])) {
      const scoreOf = (fields, term) =>
        [100, 40, 20][fields.findIndex((text) => text.some((word) => word.startsWith(term)))];
      const scores = texts
        .map((fields) => query.reduce((sum, term) => sum + scoreOf(fields, term), 0))
        .filter(Boolean);
      expect((await hits(query.join(' '), { limit: 60 })).map(({ score }) => score)).to.deep.equal(
        scores.sort((a, b) => b - a).slice(0, 60),
      );
    }
  });
});
