import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { importXtce } from '#src/icd/xtce/import.js';
import { throughSource, valuesIn } from '../support/interfaces.js';
import { describeWith } from '../support/needs.js';
import { project } from '../support/project.js';
import { TYPES, compare, container, documentOf, fixed } from '../support/xtce.js';

async function imported(containers, options = {}) {
  const { definitions, notes } = importXtce(documentOf(containers), 'sat.xml', options);
  return { ...(await throughSource(definitions)), notes: notes.join('\n') };
}

describe('XTCE', () => {
  it('gives each type of parameter its value, in a packet that is longer than its container', async () => {
    const { all, notes } = await imported([
      container('all', [
        'LITTLE',
        'LINE',
        'CURVE',
        'REAL',
        'MODE',
        'is-ok',
        'TEXT',
        'BLOB',
        'LIST',
        'PAIR',
        'U8',
        'REST',
      ]),
    ]);
    expect(valuesIn(all, 'feff 03 03 3fc00000 01 02 6869 0102 0304 0506 01 aa bb')).to.deep.equal({
      ...{
        LITTLE: -2,
        LINE: 2.5,
        CURVE: 19,
        REAL: 1.5,
        MODE: "it's on",
        'is-ok': true,
        TEXT: 'hi',
        BLOB: Uint8Array.of(1, 2),
      },
      ...{ LIST: [3, 4], PAIR: { a: 5, b: 4 }, U8: 1, REST: Uint8Array.of(0xaa) },
    });
    expect([all.elements.LINE.units, notes]).to.deep.equal(['V', '']);
  });

  it('follows references, places and repeats, and keeps the last of a repeated parameter', async () => {
    const containers = [
      container('part', ['ID']),
      container('class', [
        ...['U8', '<ContainerRefEntry containerRef="part"/>', 'U8'],
        `<ParameterRefEntry parameterRef="LINE"><LocationInContainerInBits referenceLocation="containerStart"><FixedValue>32</FixedValue></LocationInContainerInBits><RepeatEntry>${fixed('Count', 2)}</RepeatEntry></ParameterRefEntry>`,
      ]),
    ];
    const plain = await imported(containers);
    expect([valuesIn(plain.class, '01 02 03 ff 02 04'), plain.part]).to.deep.equal([
      { ID: 2, U8: 3, LINE: [2, 3] },
      undefined,
    ]);
    expect(
      valuesIn((await imported(containers, { keepRepeats: true })).class, '01 02 03 ff 02 04'),
    ).to.include({ U8_1: 1, U8: 3 });
  });

  it('names what it leaves out, and places nothing after an unknown length', async () => {
    const { M, either, notes } = await imported([
      container('M', [
        'SPLINE',
        'MAGNITUDE',
        'U8',
        '<ParameterRefEntry parameterRef="LINE"><IncludeCondition/></ParameterRefEntry>',
        'ID',
      ]),
      container('either', [], 'M', '<BooleanExpression><ORedConditions/></BooleanExpression>'),
      container('loop', ['U8'], 'loop'),
    ]);
    expect([valuesIn(M, '01 02 03 04 05'), either]).to.deep.equal([{ U8: 3 }, undefined]);
    for (const name of ['SPLINE', 'MAGNITUDE', 'LINE', 'ID', 'the container either', 'the container loop'])
      expect(notes).to.match(new RegExp(`sat.xml:\\d+: ${name} is left out`));
  });

  it('keeps the stride of a repeated record whose last member is left out', async () => {
    const { M } = await imported([
      container('item', ['ID', 'SPLINE']),
      container('M', [
        `<ContainerRefEntry containerRef="item"><RepeatEntry>${fixed('Count', 2)}</RepeatEntry></ContainerRefEntry>`,
      ]),
    ]);
    expect(valuesIn(M, '01 aa 02 bb')).to.deep.equal({ item: [{ ID: 1 }, { ID: 2 }] });
  });

  it('tells packets apart by inherited restrictions, with ranges and labels', async () => {
    const { low, high, on } = await imported([
      container('base', ['ID', 'MODE']),
      container(
        'low',
        ['U8'],
        'base',
        `<ComparisonList>${compare('ID', '&lt;', 3)}${compare('ID', '!=', 0)}</ComparisonList>`,
      ),
      container('high', ['U8'], 'base', compare('ID', '>=', 3)),
      container('on', [], 'high', compare('MODE', '==', "it's on")),
    ]);
    expect([low.identify, high.identify, on.identify]).to.deep.equal([
      { ID: { max: 2, not: [0] } },
      { ID: { min: 3 } },
      { ID: { min: 3 }, MODE: "it's on" },
    ]);
  });

  it('takes thousands of parameters', () => {
    const types = Object.fromEntries(Array.from({ length: 5000 }, (_, i) => [`P${i}`, TYPES.U8]));
    const [{ size, elements }] = importXtce(
      documentOf([container('M', Object.keys(types))], types),
      'sat.xml',
      {},
    ).definitions;
    expect([size, elements.P4999.byte]).to.deep.equal([5000, 4999]);
  });

  it('refuses broken XML with its line, and entities that a document declares', () => {
    expect(() => importXtce('<SpaceSystem>\n<a></b>', 'sat.xml', {})).to.throw(
      'sat.xml:2: this is not well-formed XML',
    );
    expect(() =>
      importXtce('<!DOCTYPE a [<!ENTITY e "x">]><SpaceSystem name="&e;"/>', 'sat.xml', {}),
    ).to.throw('not well-formed');
  });
});

describeWith('OTE_CONFORMANCE_DIR', 'ote import of the conformance files', () => {
  const pathOf = (name) => join(process.env.OTE_CONFORMANCE_DIR, name);
  const linesOf = (text) => text.trim().split('\n').map(JSON.parse);
  const expectedOf = (name) => linesOf(readFileSync(pathOf(`xtce/${name}.expected.jsonl`), 'utf8'));

  async function decoded(source, name, ...flags) {
    const lab = project({});
    await lab.ote('import', pathOf(`xtce/${source}`), '--out', 'm.ts', ...flags);
    return linesOf(
      (await lab.ote('decode', pathOf(`xtce/${name}.pcap`), '--messages', 'm.ts', '--json')).stdout,
    );
  }

  it('decodes each XTCE capture to exactly its expected lines', async () => {
    const names = readdirSync(pathOf('xtce')).flatMap((file) =>
      file.endsWith('.xml') ? file.slice(0, -4) : [],
    );
    expect(names).not.to.deep.equal([]);
    for (const name of names) expect(await decoded(`${name}.xml`, name)).to.deep.equal(expectedOf(name));
  });

  it('decodes the same values by the sequential table', async () => {
    const bodies = (lines) => lines.map(({ values }) => Object.entries(values).slice(7));
    expect(
      bodies(await decoded('jpss1-geolocation.layout.csv', 'jpss1-geolocation', '--apid', '11')),
    ).to.deep.equal(bodies(expectedOf('jpss1-geolocation')));
  });

  it('writes the same file each time, which type-checks, and does not replace a file of yours', async () => {
    const lab = project({});
    const { stdout } = await lab.ote('import', pathOf('icd/cockpit.csv'), '--out', '-');
    await lab.ote('import', pathOf('icd/cockpit.csv'), '--out', 'm.ts');
    expect(lab.read('m.ts')).to.equal(stdout).and.to.include('/** Static air temperature (°C) */');
    expect(await lab.json('check', 'm.ts')).to.deep.equal([]);
    expect((await lab.ote('import', pathOf('icd/cockpit.csv'), '--out', 'rig.ts')).stderr).to.include(
      '--force',
    );
  });
});

describe('XTCE with a size that no datagram has', () => {
  it('leaves its container out', () => {
    const types = { ...TYPES, VAST: ['Integer', '<IntegerDataEncoding sizeInBits="4294967296"/>'] };
    const { definitions, notes } = importXtce(
      documentOf([container('good', ['U8']), container('bad', ['VAST'])], types),
      'sat.xml',
      {},
    );
    expect([definitions.map(({ name }) => name), notes.join().includes('VAST')]).to.deep.equal([
      ['good'],
      true,
    ]);
  });
});
