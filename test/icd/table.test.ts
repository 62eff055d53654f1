import { expect } from 'chai';
import { createMessage, defineLogicalMessage, defineMessage, mux } from 'ote-runtime';
import { tableOf } from '#src/icd/table/export.js';
import { layoutOf } from '#src/message/layout.js';
import { leavesOf } from '#src/message/leaves.js';
import * as cockpit from '../../messages/cockpit.js';
import { rejection } from '../support/async.js';
import { EVERYTHING, PACKET, readTable, throughSource, valuesIn } from '../support/interfaces.js';
import { expectRefusal } from '../support/store-model.js';
import { workbook } from '../support/workbook.js';

const HEADER =
  'Message Name,Message Type,Rate,Size,RT,Subaddress,Direction,Element Name,Byte,MSB,LSB,Type,Resolution,Offset,Units';
const CLEAN = `${HEADER}
PUMP,1553 Mux,12.5,4,17,2,Transmit,MODE,0,1,2,"Enumeration (0 = OFF, 2 = FAST)",,,
PUMP,1553 Mux,12.5,4,17,2,Transmit,HEAT,0,4,15,Signed Fixed,0.125,-10,°C
PUMP,1553 Mux,12.5,4,17,2,Transmit,COUNT,2,0,15,Unsigned,,,
`;

/** What a definition means, however its positions are spelt. */
function meaningOf(definition) {
  if (definition.associated)
    return definition.associated.map((part) => [(part.message ?? part).name, part.rename]);
  const layout = layoutOf(definition);
  const { transport, size, rate, phaseMs, description } = definition;
  const leaves = leavesOf(layout).map(({ label, field, arrays }) => {
    const spelling = ['byte', 'msb', 'lsb', 'bitOffset', 'bits', 'length', 'wordBytes'];
    const options = Object.entries(field.element).filter(
      ([key, value]) => value !== undefined && !spelling.includes(key),
    );
    return [label, field.ranges(), arrays, Object.fromEntries(options)];
  });
  const limits = layout.identity.limits.map(({ min, max, not }) => [min, max, not]);
  return {
    transport,
    size,
    rate,
    phaseMs,
    description,
    leaves,
    limits,
    bytes: layout.identity.bytes,
    template: layout.template,
  };
}

describe('an interface table', () => {
  it('gives definitions that read the right values', async () => {
    const { PUMP } = await throughSource(await readTable(CLEAN));
    expect([PUMP.transport, PUMP.rate]).to.deep.equal([
      { kind: 'mux', bus: 'avionics', rt: 17, subaddress: 2, direction: 'transmit' },
      12.5,
    ]);
    expect(valuesIn(PUMP, '4f fc 01 02')).to.include({ MODE: 'FAST', HEAT: -10.5, COUNT: 258 });
  });

  const forms = {
    'with semicolons, decimal commas, hex, a title, and the message on its first row alone': [
      `Pump ICD\n\n${HEADER.replaceAll(',', ';')}\nPUMP;MIL-STD-1553B;12,5 Hz;4;0x11;2;T;MODE;0;1;2;enum (0x0 = OFF, 0x2 = FAST)\n;;;;;;;HEAT;0;4;15;signed fixed;0,125;−10;°C\n\n;;;;;;;COUNT;2;0;15;UINT;-;n/a\nConfidential`,
    ],
    'with other headings in another order, a period, widths, fractions and binary codes': [
      'signal,data type,start bit,width,byte offset,scale,bias,unit,states,MSG,period (ms),word count,RT address,SA,T/R\n' +
        'MODE,discrete,1,2,0,,,,00 = OFF; 10 = FAST,PUMP,80,2,17,2,tx\nHEAT,int,4,12,0,1/8,-10,°C,,PUMP\nCOUNT,uint16,0,16,2,1,0,,,PUMP',
    ],
    'in words from 1, with bits from the least significant': [
      'Message,Rate,RT,SA,Dir,Word,Bit,Name,Type,LSB value,Offset,Units\nPUMP,12.5,17,2,RT-BC,1,14-13,MODE,"Enum(OFF=0, FAST=2)"\n,,,,,1,11..0,HEAT,Signed,2^-3,-10,°C\n,,,,,2,15:0,COUNT,Unsigned',
      { lsb0: true, first: 1 },
    ],
    'as a workbook with merged cells, a row for each label, and a sheet for its name': [
      workbook(
        {
          Notes: [['Revision C']],
          PUMP: [
            [
              'Rate',
              'RT',
              'SA',
              'Direction',
              'Element',
              'Byte',
              'MSB',
              'LSB',
              'Type',
              'Values',
              'Resolution',
              'Offset',
              'Units',
            ],
            [12.5, 17, 2, 'T', 'MODE', 0, 1, 2, 'Enum', '0 = OFF'],
            [null, null, null, null, null, null, null, null, null, '2 = FAST'],
            [null, null, null, null, 'HEAT', null, 4, 15, 'Signed', null, 0.125, -10, '°C'],
            [null, null, null, null, 'COUNT', 2, 0, 15, 'Unsigned'],
          ],
        },
        { PUMP: ['E2:E3', 'F2:F4'] },
      ),
      { name: 'PUMP' },
    ],
  };
  for (const [form, [content, options]] of Object.entries(forms))
    it(`reads the same ${form}`, async () =>
      expect((await readTable(content, options)).map(meaningOf)).to.deep.equal(
        (await readTable(CLEAN)).map(meaningOf),
      ));

  it('lays elements without positions one after another, with their repeated spares and arrays', async () => {
    const table =
      'name,data_type,bit_length\nA,uint,4\nSPARE,fill,3\nSPARE,fill,1\nB,int(2),8\nC,float,32\nD,str,16\nE,uint,64';
    const { M } = await throughSource(await readTable(table, { name: 'M' }));
    expect(valuesIn(M, '9f ff01 3fc00000 6869 ffffffffffffffff')).to.deep.equal({
      A: 9,
      SPARE: 7,
      SPARE_2: 1,
      B: [-1, 1],
      C: 1.5,
      D: 'hi',
      E: 2n ** 64n - 1n,
    });
  });

  it('lists every error at once, with its sheet, row and column', async () => {
    const rows = [
      ['Message', 'Size', 'Element', 'Byte', 'MSB', 'LSB', 'Type'],
      ['M', 2, 'A', 0, 0, 3, 'Unsigned'],
      ['M', 2, 'B', 0, 3, 4, 'Unsigned'],
      ['M', 2, 'C', 'x', 0, 1, 'Unsinged'],
      ['M', 2, 'D', 1, 4, 11, 'Unsigned'],
      ['M', 3, 'A', 1, 0, 0, 'Boolean'],
      ['N', 4, 'F', 0, 0, 15, 'Float'],
    ];
    const { message } = await rejection(readTable(workbook({ ICD: rows })));
    const places = [...message.matchAll(/sheet ICD, row (\d), column (\w)/g)].map(
      ([, row, column]) => column + row,
    );
    expect(places).to.deep.equal(['D3', 'D4', 'G4', 'D5', 'B6', 'C6', 'G7']);
    expect(message)
      .to.include('B overlaps A')
      .and.include('out of bounds')
      .and.include('float32 takes 32 bits');
  });

  const questions = {
    'pump is nearly the name PUMP': CLEAN.replace(/PUMP(?=.*COUNT)/, 'pump'),
    'the wrong way round': 'Field,Bit,Type\nA,15:8,uint\nB,7:0,uint',
    '"Length" can mean several things': 'Field,Byte,Bit,Length,Type\nA,0,0,8,uint',
    '--column "Offset=msb|offset"': 'Field,Word,Offset,Bits,Type\nA,0,4,12,uint',
    '--first-bit 0 or --first-bit 1': 'Field,Word,MSB,LSB,Type\nA,0,1,16,uint',
    'B has no type': 'Field,Type\nA,uint8\nB,\nC,uint8',
    'is no list of labels': 'Field,Bits,Type,Values\nA,2,enum,0 - OFF 1 - ON',
    'could be binary or decimal': 'Field,Bits,Type,Values\nA,4,enum,"00=A, 01=B, 10=C"',
    'a boolean of 15 bits': 'Field,Word,Bits,Type\nA,0,15,bool',
    'this is a range, not a width': 'Field,Byte,Bits,Type\nA,0,0-7,uint',
    '10.000 could have': 'Field;Bits;Type;Max\nA;16;uint;10.000',
    'the units of "Rate (rpm)"': 'Field,Bits,Type,Rate (rpm)\nA,8,uint,60',
    'use --lsb0': 'Element,Byte,MSB,LSB,Type\nA,0,7,0,Unsigned',
    '--first 0 or --first 1': 'Element,Word,MSB,LSB,Type\nA,1,0,15,Unsigned',
    '--decimal comma or point': 'Element;Byte;Bits;Type;Resolution\nA;0;8;Unsigned;1,024',
    '--column "Length=bits|bytes|size"': 'Element,Byte,Length,Type\nA,0,8,Unsigned',
    '--column "Offset=byte|word|bit-offset|offset"': 'Element,Offset,Bits,Type\nA,0,8,Unsigned',
    'does not say whether it is signed': 'Element,Byte,Bits,Type,Resolution\nA,0,8,Fixed,2',
  };
  for (const [question, table] of Object.entries(questions))
    it(`asks, and does not guess: ${question}`, () => expectRefusal(readTable(table), question));

  it('takes bit offsets within bytes, units below the headings, inverted booleans and reserved ranges', async () => {
    const table = `Name,Byte Offset,Bit Offset,Bit Length,Type,Rate,Scale,Values\n,,,,,(ms),(deg/bit),
      A,0,4,4,uint,20,2^3/16,\nB,1,0,1,bool,,,"0 = TRUE, 1 = FALSE"\nC,1,5,3,uint,,,"0: OFF, 1: ON, 2..7 Reserved"`;
    const [definition] = await readTable(table);
    expect([definition.rate, valuesIn(definition, 'f3 01'), definition.elements.C.values]).to.deep.equal([
      50,
      { A: 1.5, B: 'TRUE', C: 'ON' },
      { OFF: 0, ON: 1 },
    ]);
  });

  it('counts bits from 1 when it is told, and asks at which end an element starts with --lsb0', async () => {
    const [definition] = await readTable('Field,Word,MSB,LSB,Type\nA,1,1,16,uint', { first: 1, firstBit: 1 });
    const table = 'Signal,Byte,Start Bit,Bit Length,Type\nA,0,4,2,uint';
    await expectRefusal(readTable(table, { lsb0: true }), '--column "Start Bit=lsb|msb"');
    const [other] = await readTable(table, { lsb0: true, column: ['Start Bit=lsb'] });
    expect([valuesIn(definition, '0102'), valuesIn(other, '30')]).to.deep.equal([{ A: 258 }, { A: 3 }]);
  });

  it('takes the answers', async () => {
    const [{ elements }] = await readTable('Element;Offset;Length;Type;Resolution\nA;0;2;Unsigned;1,024', {
      column: ['offset=byte', 'Length=bytes'],
      decimal: 'comma',
    });
    expect(elements.A).to.include({ byte: 0, msb: 0, lsb: 15, resolution: 1.024 });
  });

  it('imports back the same as it was exported, and the same again from its source code', async () => {
    const SYNC = defineMessage({
      name: 'SYNC',
      transport: mux({ bus: 'b', rt: 31, modeCode: 1, line: 'B' }),
      size: 0,
      elements: {},
    });
    const RENAMED = defineLogicalMessage({
      name: 'L',
      associated: [{ message: PACKET, rename: { COUNT: 'N' } }],
    });
    const physical = Object.values(cockpit).filter((each) => each.elements && each.transport);
    const definitions = [EVERYTHING, PACKET, SYNC, ...physical, RENAMED];
    const table = tableOf(definitions);
    const back = await throughSource(await readTable(table));
    expect(definitions.map(({ name }) => meaningOf(back[name]))).to.deep.equal(definitions.map(meaningOf));
    expect(createMessage(back['every thing']).WIDE.get()).to.equal(2n ** 64n - 1n);
    expect(table).not.to.match(/(^|,)"?=/m);
  });
});
