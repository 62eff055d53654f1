import { expect } from 'chai';
import * as ote from 'ote-runtime';
import { define } from '../support/messages.js';

const { array, bool, bytes, defineHeader, enumeration, fixed, float32, record, text, uint } = ote;
const byte = (at, options = {}) => uint({ byte: at, bits: 8, ...options });
const crc = (at, options) =>
  uint({ byte: at, bits: 16, fill: { kind: 'checksum', algorithm: 'crc16', ...options } });

describe('a definition', () => {
  const header = defineHeader({ name: 'H', size: 1, elements: { A: byte(0) } });
  const mistakes = {
    'M.A: it is out of bounds: it reaches byte 24, past the end of the 24-byte body': [
      { A: uint({ byte: 23, bits: 9 }) },
    ],
    'M.A: it is out of bounds': [{ A: uint({ byte: 22, bits: 4, endian: 'little', wordBytes: 4 }) }],
    'M.R.A: it is out of bounds: it reaches byte 2, past the end of the 2-byte record': [
      { R: record({ byte: 0, size: 2, elements: { A: byte(2) } }) },
    ],
    'M.A: it is out of bounds: it reaches byte 24': [
      { A: array({ byte: 0, length: 25, of: uint({ bits: 8 }) }) },
    ],
    'B overlaps A at byte 0, bit 7': [{ A: byte(0), B: uint({ byte: 0, msb: 7, lsb: 8 }) }],
    'B overlaps A at byte 1, bit 0': [
      { A: uint({ byte: 0, bits: 4, endian: 'little', wordBytes: 2 }), B: bool({ byte: 1 }) },
    ],
    'B overlaps A at byte 2': [{ A: array({ byte: 0, length: 4, of: uint({ bits: 8 }) }), B: byte(2) }],
    'C overlaps B': [{ A: byte(0), B: byte(0, { overlaps: 'A' }), C: byte(0, { overlaps: 'A' }) }],
    'overlaps names Z': [{ A: byte(0, { overlaps: 'Z' }) }],
    'duplicate name A': [{ A: byte(0) }, { headers: [header] }],
    'the rate must be above 0 and at most 20000 Hz, not 0': [{}, { rate: 0 }],
    'not -5': [{}, { rate: -5 }],
    'not NaN': [{}, { rate: NaN }],
    'not Infinity': [{}, { rate: Infinity }],
    "not '50'": [{}, { rate: '50' }],
    'phaseMs must be from 0 to below the period of 20 ms': [{}, { rate: 50, phaseMs: 20 }],
    'phaseMs and scheduled need a rate': [{}, { phaseMs: 1 }],
    'size must be a whole number': [{}, { size: 1e9 }],
    'transport must be': [{}, { transport: 'udp' }],
    'unknown option rat; did you mean rate?': [{}, { rat: 50 }],
    'unknown option endain; did you mean endian?': [{ A: byte(0, { endain: 'little' }) }],
    'lsb 0 comes before msb 7': [{ A: uint({ byte: 0, msb: 7, lsb: 0 }) }],
    'it has no width': [{ A: uint({ byte: 0 }) }],
    'it has no position': [{ A: uint({ bits: 8 }) }],
    'not a mix': [{ A: uint({ byte: 0, bitOffset: 8, bits: 8 }) }],
    'byte must be a whole number': [{ A: byte(-1) }],
    'uint takes 1 to 53 bits (bigUint and bigInt take 64), not 54 bits': [{ A: uint({ byte: 0, bits: 54 }) }],
    'float32 takes 32 bits, not 16': [{ A: float32({ byte: 0, bits: 16 }) }],
    'text takes whole bytes': [{ A: text({ byte: 0, bits: 12 }) }],
    'wordBytes must say': [{ A: uint({ byte: 0, bits: 12, endian: 'little' }) }],
    'whole 16-bit words': [{ A: uint({ byte: 0, bits: 24, endian: 'word-swapped' }) }],
    'C = 4 does not fit 2 bits': [{ A: enumeration({ byte: 0, bits: 2, values: { C: 4 } }) }],
    'ON and BLINK both have the code 1': [
      { A: enumeration({ byte: 0, bits: 2, values: { ON: 1, BLINK: 1 } }) },
    ],
    'resolution must be a number other than 0': [{ A: fixed({ byte: 0, bits: 8, resolution: 0 }) }],
    'min 5 and max 1 make no range': [{ A: byte(0, { min: 5, max: 1 }) }],
    'wrong default or identifying value: M.A cannot hold 300': [{ A: byte(0, { default: 300 }) }],
    'identify names B': [{ A: byte(0) }, { identify: { B: 1 } }],
    'is not an element': [{ A: 5 }],
    'it must come last': [{ A: bytes({ byte: 0, length: 4, lengthFrom: 'N' }), N: byte(4) }],
    'lengthFrom names no element; did you mean COUNT?': [
      { COUNT: byte(0), A: bytes({ byte: 1, lengthFrom: 'CONT' }) },
    ],
    'fill cannot be used inside': [
      { R: record({ byte: 0, elements: { A: byte(0, { fill: { kind: 'sequence' } }) } }) },
    ],
    'crc32 takes 32 bits, not 16': [{ A: crc(0, { algorithm: 'crc32' }) }],
    "fill's algorithm must be": [{ A: crc(0, { algorithm: 'md5' }) }],
    'it covers M.B': [{ A: crc(0), B: crc(2) }],
    'the length 24 does not fit its 4 bits': [{ A: uint({ byte: 0, bits: 4, fill: { kind: 'length' } }) }],
  };
  for (const [error, [elements, options]] of Object.entries(mistakes)) {
    it(`is refused with: ${error}`, () => {
      expect(() => define(elements, options)).to.throw(ote.DefinitionError, error);
    });
  }

  it('may overlap where either element says so', () => {
    const { WORD, HIGH } = ote.createMessage(
      define({ WORD: uint({ byte: 0, bits: 16, overlaps: true }), HIGH: byte(0) }),
    );
    WORD.set(0x1234);
    expect(HIGH.get()).to.equal(0x12);
  });

  it('may interleave two arrays', () => {
    const every = (at) => array({ byte: at, length: 2, strideBits: 16, of: uint({ bits: 8 }) });
    const message = ote.createMessage(define({ I: every(0), Q: every(1) }, { size: 4 }));
    message.update({ I: [1, 2], Q: [3, 4] });
    expect([...message.getData()]).to.deep.equal([1, 3, 2, 4]);
  });

  it('is plain data, and works the same after a trip through JSON', () => {
    const copy = JSON.parse(
      JSON.stringify(define({ B: byte(0, { default: 7 }) }, { size: 1, headers: [header] })),
    );
    expect([...ote.createMessage(copy).getFrame()]).to.deep.equal([0, 7]);
  });
});

describe('nested elements', () => {
  it('go 32 deep, and no deeper', () => {
    const nested = (depth) =>
      depth === 0
        ? ote.uint({ byte: 0, bits: 8 })
        : ote.record({ byte: 0, elements: { R: nested(depth - 1) } });
    const define = (depth) =>
      ote.defineMessage({ name: 'M', transport: ote.local(), size: 1, elements: { R: nested(depth) } });
    expect(JSON.stringify(ote.createMessage(define(32)).getValues()).match(/R/g)).to.have.length(33);
    expect(() => define(33)).to.throw('at most 32 deep');
  });
});
