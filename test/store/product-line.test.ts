import { expect } from 'chai';
import { describeOnEachEngine, useStore } from '../support/engines.js';
import { create, declare, expectRefusal, MODEL, needs, update } from '../support/store-model.js';

const PRODUCT_LINE = {
  features: { A: {}, B: {}, C: {}, ENGINE: { values: ['JET', 'PROP'] } },
  variants: {
    Basic: { features: ['A', 'ENGINE = PROP'] },
    Full: { features: ['A', 'C', 'ENGINE=JET'] },
    Bare: { features: ['B'] },
  },
  views: { Export: { variants: ['Basic', 'Bare'] } },
};

describeOnEachEngine('a product line', (engine) => {
  const the = useStore(engine, { ...MODEL, ...PRODUCT_LINE });
  const part = (id, applicability) => create(id, {}, { applicability });
  const shown = async (view, point) => (await the.ids({ type: 'Part' }, { view, ...point })).join(' ');

  beforeEach(() =>
    the.commit([
      create('all', { mass: [1, { value: 2, applicability: 'C' }] }),
      ...[part('both', 'A&(B|C)'), part('jet', 'ENGINE = JET'), part('not', '!A | Basic')],
      ...[needs('all', 'both'), needs('all', 'not', { applicability: 'B' })],
    ]),
  );

  it('shows in each view the artifacts that apply to it', async () => {
    const views = [undefined, 'Basic', 'Full', 'Bare', 'Export'];
    expect(await Promise.all(views.map((view) => shown(view)))).to.deep.equal([
      'all both jet not',
      'all not',
      'all both jet',
      'all not',
      'all not',
    ]);
  });

  it('shows the attributes and relations that apply, in loading, queries and searches', async () => {
    const seen = async (view) => {
      const snapshot = await the.store.read({ view });
      return [
        (await snapshot.get('all')).attributes.mass,
        (await snapshot.relations('all')).map(({ bId }) => bId),
        await the.ids({ where: { mass: 2 } }, { view }),
        (await snapshot.search('jet')).length,
      ];
    };
    expect(await seen('Basic')).to.deep.equal([[1], [], [], 0]);
    expect(await seen('Full')).to.deep.equal([[1, 2], ['both'], ['all'], 1]);
    expect(await seen('Bare')).to.deep.equal([[1], ['not'], [], 0]);
  });

  it("versions applicability and variants per branch, and finds a view's branch by its name", async () => {
    await the.store.createBranch('next');
    const variants = { Basic: { features: ['A', 'B'] }, New: { features: ['ENGINE = JET'] } };
    await the.commit([declare({ variants }), update('not', {}, { applicability: 'C' })], { branch: 'next' });
    const points = [{}, { branch: 'next' }, { branch: 'next', tx: 2 }];
    expect(await Promise.all(points.map((point) => shown('Basic', point)))).to.deep.equal([
      'all not',
      'all both',
      'all not',
    ]);
    expect(await shown('New')).to.equal('all jet');
  });

  it('refuses what would hide an artifact by a slip', async () => {
    await expectRefusal(the.commit(part('x', 'A & D')), 'names no feature or variant D');
    await expectRefusal(the.commit(part('x', 'A & (B')), 'needs ")" at its end');
    await expectRefusal(the.commit(part('x', 'ENGINE = JETT')), 'did you mean ENGINE = JET?');
    await expectRefusal(the.store.read({ view: 'Basik' }), 'did you mean Basic?');
    await expectRefusal(
      the.commit([
        declare({ variants: { Full: { features: [] } } }),
        { op: 'undeclare', kind: 'features', name: 'C' },
      ]),
      'still in use',
    );
    await expectRefusal(the.commit(part('x'), { view: 'Basic' }), 'unknown key view');
  });

  it('has SQL views that an outside tool can join', async () => {
    await the.store.createBranch('next');
    await the.commit(
      [declare({ variants: { Full: { features: ['ENGINE = JET'] } } }), update('all', { mass: 7 })],
      { branch: 'next' },
    );
    const rows = await the.sql(`select a.branch, a.name from ote_artifact a
      join ote_view v on v.branch = a.branch and v.applicability = a.applicability where v.view_name = 'Full' order by 1, 2`);
    expect(rows.map(({ branch, name }) => `${branch} ${name}`)).to.deep.equal([
      'main all',
      'main both',
      'main jet',
      'next all',
      'next jet',
      'next not',
    ]);
    expect(await the.sql("select number_value from ote_attribute where branch = 'next'")).to.deep.equal([
      { number_value: 7 },
    ]);
    expect(
      await the.sql("select b_id from ote_relation where branch = 'next' order by position"),
    ).to.deep.equal([{ b_id: 'both' }, { b_id: 'not' }]);
  });
});
