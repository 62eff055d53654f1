import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import * as ote from 'ote-runtime';
import { fromHex, hex, messageWith } from '../support/messages.js';
import { describeWith } from '../support/needs.js';

describeWith('OTE_CONFORMANCE_DIR', "elements, against the output of Eclipse OTE's classes", () => {
  const text = readFileSync(join(process.env.OTE_CONFORMANCE_DIR, 'elements.jsonl'), 'utf8');
  const lines = text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

  for (const kind of new Set(lines.map(({ type }) => type))) {
    const cases = lines.filter(({ type }) => type === kind);
    it(`reads and writes all ${cases.length} ${kind} lines`, () => {
      for (const line of cases) {
        const { type, before, read, write, after, ...options } = line;
        const isWide = ['int', 'uint'].includes(type) && options.lsb - options.msb >= 53;
        const make = isWide
          ? { int: ote.bigInt, uint: ote.bigUint }[type]
          : type === 'string'
            ? ote.text
            : ote[type];
        const convert = isWide
          ? BigInt
          : ['int', 'uint', 'bisci16'].includes(type)
            ? Number
            : (value) => value;
        const message = messageWith(make(options), before.length / 2);
        message.setData(fromHex(before));
        expect(message.X.get(), JSON.stringify(line)).to.equal(convert(read));
        message.X.set(convert(write));
        expect(hex(message.getData()), JSON.stringify(line)).to.equal(after);
      }
    });
  }
});
