/** Every element of a message into one object, beside binary-parser on the same bytes. */
import { randomBytes } from 'node:crypto';
import { Parser } from 'binary-parser';
import { expect } from 'chai';
import { createMessage, defineMessage, float32, float64, int, local, uint } from 'ote-runtime';
import { median, printTable, target } from './report.js';

const CALLS = 500_000;
/** Each field as its size in bits, its element, and binary-parser's method. */
const BYTES = [
  [8, uint, 'uint8'],
  [8, int, 'int8'],
  [16, uint, 'uint16be'],
  [32, int, 'int32be'],
  [32, float32, 'floatbe'],
  [64, float64, 'doublebe'],
];
const BITS = [1, 2, 5, 12, 4, 8].map((bits) => [bits, uint, `bit${bits}`]);
const SHAPES = {
  '6 bit fields': BITS,
  '24 whole-byte fields': Array(4).fill(BYTES).flat(),
  '48 fields of both kinds': Array(4)
    .fill([...BITS, ...BYTES])
    .flat(),
};

function nsPerCall(decode) {
  // Code of its own, so that what one case has taught the compiler does not slow the next.
  const loop = new Function(
    'decode',
    'kept',
    `for (let i = 0; i < ${CALLS}; i++) kept[i & 15] = decode(); // ${Math.random()}`,
  );
  const times = Array.from({ length: 9 }, () => {
    const start = performance.now();
    loop(decode, []);
    return ((performance.now() - start) * 1e6) / CALLS;
  });
  return median(times);
}

export function run() {
  const rows = Object.entries(SHAPES).map(([shape, fields]) => {
    const [parser, elements] = [new Parser(), {}];
    let bitOffset = 0;
    for (const [i, [bits, element, method]] of fields.entries()) {
      parser[method](`F${i}`);
      elements[`F${i}`] = element({ bitOffset, bits });
      bitOffset += bits;
    }
    const [message, bytes] = [
      createMessage(defineMessage({ name: 'M', transport: local(), size: bitOffset / 8, elements })),
      randomBytes(bitOffset / 8),
    ];
    message.setData(bytes);
    expect(message.getValues()).to.deep.equal(parser.parse(bytes));
    const [theirs, ours] = [nsPerCall(() => parser.parse(bytes)), nsPerCall(() => message.getValues())];
    return {
      message: shape,
      '`binary-parser`': `${theirs.toFixed(0)} ns`,
      '`getValues`': `${ours.toFixed(0)} ns`,
      speed: `${(theirs / ours).toFixed(1)}×`,
      target: target(theirs >= 5 * ours),
    };
  });
  printTable('Decoding a whole message (target: 5× the speed of binary-parser)', rows);
}
