import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { ROOT } from '../support/project.js';

const PRELUDE = `
  import * as ote from 'ote-runtime';
  import { array, bigUint, bool, defineMessage, enumeration, fixed, local, record, text, uint } from 'ote-runtime';
  const M = defineMessage({
    name: 'M', transport: local(), size: 32, headers: [ote.ccsdsPrimaryHeader({ apid: 1 })],
    elements: {
      LIGHT: enumeration({ byte: 0, bits: 2, values: { OFF: 0, BLINK: 2 } }),
      COUNT: uint({ byte: 1, bits: 8 }),
      WIDE: bigUint({ byte: 2, bits: 64 }),
      FLAG: bool({ byte: 10 }),
      NAME: text({ byte: 11, length: 4 }),
      send: uint({ byte: 15, bits: 8 }),
      LEGS: array({ byte: 16, length: 2, of: record({ elements: { X: fixed({ byte: 0, bits: 8, resolution: 1 }) } }) }),
      OWN: ote.defineElementType<Date>('date', { decode: (raw) => new Date(Number(raw)), encode: (date) => BigInt(+date) })({ byte: 20, bits: 48 }),
    },
  });
  const B = defineMessage({ name: 'B', transport: ote.mux({ bus: 'b', rt: 1, subaddress: 1, direction: 'receive' }), size: 4, elements: {
    LAMP: enumeration({ byte: 0, bits: 2, values: { OFF: 0, BLINK: 1 } }), COUNT: fixed({ byte: 1, bits: 8, resolution: 2 }), ONLY: bool({ byte: 2 }) } });
  const L = ote.defineLogicalMessage({ name: 'L', associated: [M, { message: B, rename: { LAMP: 'LIGHT' } }] });
  const MODEL = ote.defineStoreModel({ artifacts: { Item: { attributes: { tags: { kind: 'string', max: 'many' } } },
    Part: { extends: 'Item', attributes: { count: { kind: 'integer' }, grade: { kind: 'enumeration', values: ['A', 'B'] } } } },
    relations: { Needs: { a: { type: 'Part' }, b: { type: 'Part' } } } });
  declare const store: ote.Store<typeof MODEL>, loose: ote.Store, snapshot: ote.StoreSnapshot<typeof MODEL>;
  declare const t: ote.TestContext;
  const w = t.getMessageWriter(M), r = t.getMessageReader(M), m = ote.createMessage(M);
  type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
  const is = <Expected>() => <Actual>(value: Actual, ...proof: Same<Expected, Actual> extends true ? [] : [never]) => value;
`;

const COMPILES = [
  "store.commit([{ op: 'create', type: 'Part', name: 'p', attributes: { count: 1, tags: ['x'], grade: { value: 'A', applicability: 'X' } } }])",
  "store.commit([{ op: 'create', type: 'Requirement', name: 'R', attributes: { title: 't' } }]); snapshot.find({ type: 'Test Point' })",
  "loose.commit([{ op: 'create', type: 'Any', name: 'p', attributes: { any: new Date() } }])",
  "snapshot.find({ type: 'Part' }).then(({ artifacts: [a] }) => [is<'A' | 'B' | undefined>()(a.attributes.grade), is<readonly string[] | undefined>()(a.attributes.tags)])",
  "const l = t.getMessageWriter(L, { via: 'mux' }); l.LIGHT.set('BLINK'); l.update({ COUNT: 1, ONLY: true }); t.inject(l, { kind: 'drop', count: 1 })",
  "const l = t.getMessageReader(L); is<number>()(l.COUNT.get()); is<'OFF' | 'BLINK' | number>()(l.LIGHT.get()); l.LEGS.at(0).X.check(1)",
  "const b = t.getMessageReader(B); is<boolean>()(b.MUX_STATUS.BUSY.get()); b.MUX_BUS.check('B')",
  "w.LIGHT.set('BLINK'); w.WIDE.set(1n); w.FLAG.toggle(); w.LIGHT.toggle('OFF', 'BLINK')",
  "w.update({ COUNT: 1, LIGHT: 'OFF', LEGS: [{ X: 1 }, { X: 2 }] })",
  'w.send(); w.elements.send.set(1); m.send.set(1)',
  "is<'OFF' | 'BLINK' | number>()(r.LIGHT.get())",
  'is<bigint>()(m.WIDE.get()); is<string>()(r.NAME.get()); is<Date>()(r.OWN.get()); is<number>()(r.APID.get())',
  'is<number>()(r.LEGS.at(0).X.get()); is<number>()(r.LEGS.get()[0]!.X)',
  "is<Promise<boolean>>()(r.LIGHT.checkMaintain('OFF', { timeout: 5, fresh: true }))",
  'is<Promise<number | undefined>>()(r.COUNT.waitForRange(1, 2, 5))',
  'r.transmissions$.subscribe(({ values }) => is<boolean>()(values.FLAG)); r.COUNT.values$.subscribe((n) => is<number>()(n))',
  'const helper = (writer: ote.MessageWriter<typeof M>) => writer.COUNT.set(1); helper(w)',
];

const REFUSED = [
  "store.commit([{ op: 'create', type: 'Prat', name: 'p' }])",
  "store.commit([{ op: 'create', type: 'Part', name: 'p', attributes: { count: '1' } }])",
  "store.commit([{ op: 'create', type: 'Item', name: 'p', attributes: { count: 1 } }])",
  "store.commit([{ op: 'update', id: 'p', attributes: { grade: 'C' } }])",
  "store.commit([{ op: 'relate', type: 'Neds', aId: 'a', bId: 'b' }])",
  "snapshot.find({ type: 'Prat' })",
  "t.getMessageWriter(L).LIGHT.set('BLNK')",
  't.getMessageWriter(L).LIGHT.set(2)',
  "t.getMessageWriter(L).LAMP.set('OFF')",
  "t.getMessageReader(L).COUNT.check('1')",
  't.getMessageReader(L).COUNT.set(1)',
  'r.MUX_STATUS.get()',
  "t.inject(w, { kind: 'delay' })",
  "t.inject('b', { kind: 'dead-bus' })",
  'ote.createMessage(L)',
  "w.LIGHT.set('BLNK')",
  'w.LIGHT.set(2)',
  "w.COUNT.set('1')",
  'w.WIDE.set(1)',
  'w.COUNT.toggle()',
  'w.NOPE.set(1)',
  'w.update({ NOPE: 1 })',
  "w.update({ LIGHT: 'ON' })",
  "w.LEGS.at(0).X.set('1')",
  'w.COUNT.check(1)',
  'r.COUNT.set(1)',
  'r.LEGS.at(0).X.set(1)',
  'r.send()',
  "r.LIGHT.check('BLNK')",
  "r.LIGHT.checkInList(['OFF', 'BLNK'])",
  "r.LIGHT.checkRange('OFF', 'BLINK')",
  'r.COUNT.checkMaintain(1)',
  'r.COUNT.check(1, { timout: 5 })',
  'r.COUNT.checkThat(async (n) => n > 1)',
  "enumeration({ byte: 0, bits: 2, values: { OFF: 0 }, default: 'ON' })",
  "defineMessage({ name: 'N', transport: local(), size: 1, identify: { B: 1 }, elements: { A: uint({ byte: 0, bits: 8 }) } })",
  'is<string>()(r.COUNT.get())',
];

describe('the compiler, given the published types', () => {
  const snippets = [...COMPILES, ...REFUSED];
  const errors = new Map();

  before(() => {
    const file = join(ROOT, 'snippets.ts');
    const source = [PRELUDE.replaceAll('\n', ' '), ...snippets.map((snippet) => `{ ${snippet}; }`)].join(
      '\n',
    );
    const options = {
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      types: [],
      module: ts.ModuleKind.NodeNext,
      target: ts.ScriptTarget.ES2022,
    };
    const host = ts.createCompilerHost(options);
    const { readFile } = host;
    host.readFile = (name) => (join(name) === file ? source : readFile(name));
    for (const { file: where, start, messageText } of ts.getPreEmitDiagnostics(
      ts.createProgram([file], options, host),
    )) {
      const text = ts.flattenDiagnosticMessageText(messageText, '\n');
      const snippet = where && snippets[where.getLineAndCharacterOfPosition(start).line - 1];
      if (!snippet) throw new Error(text);
      errors.set(snippet, text);
    }
  });

  for (const snippet of COMPILES)
    it(`accepts ${snippet}`, () => expect(errors.get(snippet)).to.equal(undefined));
  for (const snippet of REFUSED)
    it(`refuses ${snippet}`, () => expect(errors.get(snippet)).to.be.a('string'));
});
