import { Parser } from 'binary-parser';
import { expect } from 'chai';
import fc from 'fast-check';
import { bigInt, bigUint, bytes, createMessage, float32, float64, int, uint } from 'ote-runtime';
import { define, hex, messageWith } from '../support/messages.js';

const SIZE = 24;
const RUNS = { seed: 1553, numRuns: 1500 };
const anyData = fc.uint8Array({ minLength: SIZE, maxLength: SIZE });

function anyPosition(widths) {
  const shape = {
    byte: fc.nat(8),
    msb: fc.nat(20),
    bits: widths,
    spare: fc.nat(1),
    endian: fc.constantFrom('big', 'little', 'word-swapped'),
  };
  return fc.record(shape).map(({ byte, msb, bits, spare, endian }) => {
    const unit = endian === 'word-swapped' ? 2 : 1;
    const wordBytes = (Math.ceil((msb + bits) / (8 * unit)) + spare) * unit;
    return { byte, msb, lsb: msb + bits - 1, endian, wordBytes };
  });
}

/** The model: put the word in big-endian order, and take it as one big integer. */
function reorder(word, endian) {
  if (endian === 'big') return word;
  return endian === 'little' ? word.reverse() : word.reverse().swap16();
}

function modelRead(data, { byte, msb, lsb, endian, wordBytes }) {
  const word = BigInt(`0x${hex(reorder(Buffer.from(data.subarray(byte, byte + wordBytes)), endian))}`);
  return BigInt.asUintN(lsb - msb + 1, word >> BigInt(wordBytes * 8 - 1 - lsb));
}

function modelWrite(data, position, raw) {
  const { byte, lsb, endian, wordBytes } = position;
  const word = BigInt(`0x${hex(reorder(Buffer.from(data.subarray(byte, byte + wordBytes)), endian))}`);
  const changed = word ^ ((modelRead(data, position) ^ raw) << BigInt(wordBytes * 8 - 1 - lsb));
  const result = Buffer.from(data);
  reorder(Buffer.from(changed.toString(16).padStart(wordBytes * 2, '0'), 'hex'), endian).copy(result, byte);
  return result;
}

const bytesOf = (raw, bits) => Buffer.from(raw.toString(16).padStart(bits / 4, '0'), 'hex');

describe('bit access, against big-integer arithmetic', () => {
  const upTo = (max) => fc.integer({ min: 1, max });
  const types = {
    uint: [uint, upTo(53), (raw) => Number(raw)],
    int: [int, upTo(53), (raw, bits) => Number(BigInt.asIntN(bits, raw))],
    bigUint: [bigUint, upTo(64), (raw) => raw],
    bigInt: [bigInt, upTo(64), (raw, bits) => BigInt.asIntN(bits, raw)],
    float32: [float32, fc.constant(32), (raw) => bytesOf(raw, 32).readFloatBE()],
    float64: [float64, fc.constant(64), (raw) => bytesOf(raw, 64).readDoubleBE()],
    bytes: [bytes, upTo(8).map((length) => length * 8), (raw, bits) => new Uint8Array(bytesOf(raw, bits))],
  };

  for (const [name, [make, widths, valueOf]] of Object.entries(types)) {
    it(`reads and writes ${name} at any position and byte order, and touches no other bit`, () => {
      const property = fc.property(anyPosition(widths), anyData, anyData, (position, data, other) => {
        const bits = position.lsb - position.msb + 1;
        const message = messageWith(make(position));
        message.setData(data);
        expect(message.X.get()).to.deep.equal(valueOf(modelRead(data, position), bits));

        const raw = modelRead(other, position);
        fc.pre(!Number.isNaN(valueOf(raw, bits)));
        message.X.set(valueOf(raw, bits));
        expect(hex(message.getData())).to.equal(hex(modelWrite(data, position, raw)));
      });
      fc.assert(property, RUNS);
    });
  }

  it('reads and writes the raw bits of a signed element as an unsigned number', () => {
    const property = fc.property(anyPosition(upTo(53)), anyData, anyData, (position, data, other) => {
      const message = messageWith(int(position));
      message.setData(data);
      expect(message.X.getRaw()).to.equal(Number(modelRead(data, position)));
      message.X.setRaw(modelRead(other, position));
      expect(hex(message.getData())).to.equal(hex(modelWrite(data, position, modelRead(other, position))));
    });
    fc.assert(property, RUNS);
  });

  it('takes { bitOffset, bits } as the same place as { byte, msb, lsb }', () => {
    const property = fc.property(fc.nat(130), upTo(53), anyData, (bitOffset, bits, data) => {
      const message = messageWith(uint({ bitOffset, bits }));
      message.setData(data);
      const position = { byte: 0, msb: bitOffset, lsb: bitOffset + bits - 1, endian: 'big', wordBytes: SIZE };
      expect(message.X.get()).to.equal(Number(modelRead(data, position)));
    });
    fc.assert(property, RUNS);
  });
});

describe('bit access, against binary-parser', () => {
  it('agrees on rows of packed bit fields', () => {
    const property = fc.property(
      fc.array(fc.integer({ min: 1, max: 8 }), { minLength: 1, maxLength: 4 }),
      anyData,
      (widths, data) => {
        const parser = new Parser();
        const elements = {};
        widths.reduce((bitOffset, bits, i) => {
          parser[`bit${bits}`](`F${i}`);
          elements[`F${i}`] = uint({ bitOffset, bits });
          return bitOffset + bits;
        }, 0);
        const message = createMessage(define(elements));
        message.setData(data);
        for (const [name, value] of Object.entries(parser.parse(data)))
          expect(message[name].get()).to.equal(value);
      },
    );
    fc.assert(property, { ...RUNS, numRuns: 300 });
  });

  it('agrees on whole numbers and floats in both byte orders', () => {
    const kinds = [
      ...[16, 32].flatMap((bits) => [
        [`uint${bits}`, uint, bits],
        [`int${bits}`, int, bits],
      ]),
      ...[
        ['uint64', bigUint, 64],
        ['int64', bigInt, 64],
        ['float', float32, 32],
        ['double', float64, 64],
      ],
    ];
    const property = fc.property(
      fc.constantFrom(...kinds),
      fc.boolean(),
      fc.nat(15),
      anyData,
      ([method, make, bits], little, byte, data) => {
        const message = messageWith(make({ byte, bits, endian: little ? 'little' : 'big' }));
        message.setData(data);
        const parser = new Parser().seek(byte);
        expect(message.X.get()).to.deep.equal(parser[method + (little ? 'le' : 'be')]('x').parse(data).x);
      },
    );
    fc.assert(property, { ...RUNS, numRuns: 500 });
  });
});
