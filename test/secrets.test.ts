import { expect } from 'chai';
import fc from 'fast-check';
import { hidePasswords } from '#src/secrets.js';

const piece = fc.constantFrom(
  'pg://u:',
  '://',
  '@',
  '?token=',
  "password: '",
  "'",
  '"',
  '\\',
  '\n',
  ' ',
  'x',
);
const text = fc.array(piece).map((pieces) => pieces.join(''));

describe('hiding passwords', () => {
  it('leaves JSON as JSON of the same shape', () => {
    fc.assert(
      fc.property(text, text, (a, b) => {
        expect(JSON.parse(hidePasswords(JSON.stringify({ a, b })))).to.have.keys('a', 'b');
      }),
      { seed: 1553, numRuns: 5000 },
    );
  });
});
