import { expect } from 'chai';
import fc from 'fast-check';
import * as ote from 'ote-runtime';
import { fromHex, hex, messageWith } from '../support/messages.js';

const {
  bcd,
  bigInt,
  bigUint,
  bisci16,
  bool,
  bytes,
  dec32,
  enumeration,
  fixed,
  float1750a,
  float32,
  int,
  text,
  uint,
} = ote;
const LIGHT = { OFF: 0, ON: 1, BLINK: 2 };

describe('element types', () => {
  const examples = [
    ['an enumeration', enumeration({ byte: 0, msb: 1, lsb: 2, values: LIGHT }), 'BLINK', '40'],
    [
      'a signed enumeration',
      enumeration({ byte: 0, bits: 8, signed: true, values: { BACK: -1 } }),
      'BACK',
      'ff',
    ],
    ['a wide bool', bool({ byte: 0, bits: 64 }), true, '0000000000000001'],
    ['a little-endian uint', uint({ byte: 0, bits: 24, endian: 'little' }), 0x010203, '030201'],
    ['a word-swapped uint', uint({ byte: 0, bits: 32, endian: 'word-swapped' }), 0x01020304, '03040102'],
    [
      'bits of a little-endian word',
      uint({ byte: 0, msb: 4, lsb: 15, endian: 'little', wordBytes: 2 }),
      0xabc,
      'bc0a',
    ],
    ['the greatest uint', uint({ byte: 0, msb: 3, bits: 53 }), 2 ** 53 - 1, '1fffffffffffff'],
    ['the least bigInt', bigInt({ byte: 0, bits: 64 }), -(2n ** 63n), '8000000000000000'],
    ['a fixed with an offset', fixed({ byte: 0, bits: 16, resolution: 0.125, offset: -100 }), 15, '0398'],
    ['the greatest 64-bit fixed', fixed({ byte: 0, bits: 64, resolution: 1 }), 2 ** 64, 'ffffffffffffffff'],
    ['text', text({ byte: 0, length: 4 }), '°C', 'c2b04300'],
    ['Latin-1 text', text({ byte: 0, length: 2, encoding: 'latin1' }), '°C', 'b043'],
    ['bcd', bcd({ byte: 0, bits: 16 }), 1553, '1553'],
    ['bcd with a short top digit', bcd({ byte: 0, msb: 2, lsb: 7 }), 39, '39'],
    ['bisci16', bisci16({ byte: 0 }), -32768, '8001'],
    ['dec32', dec32({ byte: 0 }), 1, '40800000'],
    ...[
      [2 ** 126, '4000007f'],
      [10, '50000004'],
      [1, '40000001'],
      [0.25, '400000ff'],
      [2 ** -129, '40000080'],
      [0, '00000000'],
      [-1, '80000000'],
      [-12, 'a0000004'],
    ].map(([value, bits]) => [`the 1750A float ${value}`, float1750a({ byte: 0 }), value, bits]),
    ['an extended 1750A float', float1750a({ byte: 0, bits: 48 }), 1 + 2 ** -38, '400000010001'],
    ['a negative extended 1750A float', float1750a({ byte: 0, bits: 48 }), -0.375, 'a00000ff0000'],
  ];
  for (const [what, element, value, bits] of examples) {
    it(`holds ${what} as ${bits}`, () => {
      const [written, read] = [0, 1].map(() => messageWith(element, bits.length / 2));
      written.X.set(value);
      read.setData(fromHex(bits));
      expect([hex(written.getData()), read.X.get()]).to.deep.equal([bits, value]);
    });
  }

  const misfits = [
    [uint({ byte: 0, bits: 8 }), 256, 'M.X cannot hold 256: it takes whole numbers from 0 to 255'],
    [uint({ byte: 0, bits: 8 }), -1, '0 to 255'],
    [uint({ byte: 0, bits: 8 }), 1.5, 'cannot hold 1.5'],
    [uint({ byte: 0, bits: 8 }), '7', "cannot hold '7'"],
    [uint({ byte: 0, bits: 8 }), NaN, 'cannot hold NaN'],
    [uint({ byte: 0, bits: 8, min: 10, max: 100 }), 101, 'values from 10 to 100'],
    [int({ byte: 0, bits: 4 }), 8, '-8 to 7'],
    [bigUint({ byte: 0, bits: 64 }), 2n ** 64n, '0n to 18446744073709551615n'],
    [bigUint({ byte: 0, bits: 64 }), 5, 'bigints'],
    [bool({ byte: 0 }), 1, 'true or false'],
    [enumeration({ byte: 0, bits: 2, values: LIGHT }), 'BLNK', 'did you mean BLINK?'],
    [enumeration({ byte: 0, bits: 2, values: LIGHT }), 2, 'choose from OFF, ON, BLINK'],
    [enumeration({ byte: 0, bits: 2, values: LIGHT }), 'toString', 'one of its labels'],
    [fixed({ byte: 0, bits: 8, resolution: 0.5 }), 127.75, '0 to 127.5'],
    [fixed({ byte: 0, bits: 8, resolution: 0.5 }), NaN, 'cannot hold NaN'],
    [float32({ byte: 0 }), 1e39, 'cannot hold 1e+39'],
    [dec32({ byte: 0 }), 1e38, 'cannot hold 1e+38'],
    [text({ byte: 0, length: 2 }), 'a°', 'up to 2 bytes'],
    [text({ byte: 0, length: 4 }), 'a\0b', 'without NUL'],
    [text({ byte: 0, length: 4, encoding: 'latin1' }), '€', 'latin1'],
    [bytes({ byte: 0, length: 2 }), new Uint8Array(3), 'Uint8Array of 2 bytes'],
    [bcd({ byte: 0, bits: 6 }), 40, '0 to 39'],
    [bisci16({ byte: 0 }), 2 ** 72, 'cannot hold'],
    [float1750a({ byte: 0 }), 2 ** 127, 'cannot hold'],
    [float1750a({ byte: 0 }), NaN, 'cannot hold NaN'],
  ];
  for (const [element, value, error] of misfits) {
    it(`refuses ${JSON.stringify(String(value))} for ${element.type} (${error}), and changes nothing`, () => {
      const message = messageWith(element, 8);
      message.setData(fromHex('0102030405060708'));
      expect(() => message.X.set(value)).to.throw(ote.ValueError, error);
      expect(hex(message.getData())).to.equal('0102030405060708');
    });
  }

  function read(element, bits) {
    const message = messageWith(element, bits.length / 2);
    message.setData(fromHex(bits));
    return message.X.get();
  }

  it('reads an unknown enumeration code as its number', () => {
    expect(read(enumeration({ byte: 0, bits: 2, values: LIGHT }), 'c0')).to.equal(3);
  });

  it('reads any bool that is not zero as true', () => {
    expect(read(bool({ byte: 0, bits: 8 }), '40')).to.equal(true);
  });

  it('reads text up to the first NUL', () => {
    expect(read(text({ byte: 0, length: 4 }), '41004243')).to.equal('A');
  });

  it('reads a bcd digit above 9 as NaN', () => {
    expect(read(bcd({ byte: 0, bits: 8 }), '1a')).to.deep.equal(NaN);
  });

  it('takes its labels from a TypeScript enum', () => {
    enum Gear {
      UP,
      DOWN,
    }
    expect(read(enumeration({ byte: 0, bits: 8, values: Gear }), '01')).to.equal('DOWN');
  });

  it('rounds a fixed to the nearest step, and halves away from zero', () => {
    const { X } = messageWith(fixed({ byte: 0, bits: 8, resolution: 0.5, signed: true }));
    expect([0.74, 0.75, -0.75].map((value) => (X.set(value), X.get()))).to.deep.equal([0.5, 1, -1]);
  });

  it('writes back the very bits of any normalised 1750A float', () => {
    const property = fc.property(fc.bigInt(0n, 2n ** 48n - 1n), fc.constantFrom(32, 48), (random, bits) => {
      const raw = Number(random >> BigInt(48 - bits));
      fc.pre([1, 2].includes(Math.floor(raw / 2 ** (bits - 2))));
      const { X } = messageWith(float1750a({ byte: 0, bits }));
      X.setRaw(raw);
      X.set(X.get());
      expect(X.getRaw()).to.equal(raw);
    });
    fc.assert(property, { seed: 1750, numRuns: 1000 });
  });

  it('writes any pattern with setRaw, past min and max, but not one wider than the element', () => {
    const { X } = messageWith(uint({ byte: 0, bits: 8, max: 100 }));
    X.setRaw(255);
    expect(X.get()).to.equal(255);
    expect(() => X.setRaw(256)).to.throw(ote.ValueError, 'raw bit patterns from 0 to 255');
  });

  it("takes a type of the user's own, and names the element when that refuses a value", () => {
    const gray = ote.defineElementType('gray', {
      encode: (value) => BigInt(value ^ (value >> 1)),
      decode: (raw) => [0, 1, 2, 3].reduce((value, shift) => value ^ (Number(raw) >> shift), 0),
    });
    const message = messageWith(gray({ byte: 0, bits: 4 }), 1);
    message.X.set(7);
    expect([hex(message.getData()), message.X.get()]).to.deep.equal(['40', 7]);
    expect(() => message.X.set(16)).to.throw(ote.ValueError, 'M.X cannot hold 16');
  });
});
