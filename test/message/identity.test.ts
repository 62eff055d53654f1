import { expect } from 'chai';
import fc from 'fast-check';
import { createMessage, defineMessage, ethernet, polynomial, startEnvironment, uint } from 'ote-runtime';
import { areConfusable, identifies } from '#src/message/identity.js';
import { layoutOf } from '#src/message/layout.js';

const message = (name, identify, elements = { N: uint({ byte: 0, bits: 3 }) }) =>
  defineMessage({ name, transport: ethernet({ channel: 'c' }), size: 1, identify, elements });

describe('identifying ranges', () => {
  it('send each frame to the most specific message, and a writer stays within its own', async () => {
    const definitions = [
      message('ANY'),
      message('HIGH', { N: { min: 2, not: [5] } }),
      message('SIX', { N: 6 }),
    ];
    const environment = await startEnvironment({ name: 'r', clock: 'virtual', ethernet: { c: {} } });
    const requestor = environment.messageManager.createMessageRequestor('test');
    const seen = definitions.map(() => []);
    definitions.forEach((definition, i) =>
      requestor.getMessageReader(definition).N.values$.subscribe((n) => seen[i].push(n)),
    );
    for (let n = 0; n < 8; n++) requestor.getMessageWriter(definitions[0]).N.setAndSend(n);
    requestor.getMessageWriter(definitions[1]).zeroize();
    requestor.getMessageWriter(definitions[1]).send();
    await environment.wait(10);
    await environment.stop();
    expect(seen).to.deep.equal([[0, 1, 5], [2, 3, 4, 7, 2], [6]]);
  });

  it('are confusable when they share a value and neither lies within the other', () => {
    const range = fc
      .tuple(fc.nat(7), fc.nat(7))
      .filter(([min, max]) => min < max && max - min < 7)
      .map(([min, max]) => ({ min, max }));
    const property = fc.property(range, fc.oneof(range, fc.nat(7)), (...both) => {
      const [a, b] = both.map((N) => layoutOf(message('M', { N })).identity);
      const [inA, inB] = [a, b].map((identity) =>
        [0, 1, 2, 3, 4, 5, 6, 7].filter((n) => identifies(identity, Uint8Array.of(n << 5))),
      );
      const shared = inA.filter((n) => inB.includes(n)).length;
      expect(areConfusable(a, b)).to.equal(shared > 0 && (shared === inA.length) === (shared === inB.length));
    });
    fc.assert(property, { seed: 8, numRuns: 300 });
  });
});

describe('a polynomial', () => {
  it('is set to the raw value that comes nearest, as trying each shows', () => {
    const coefficients = fc
      .array(fc.integer({ min: -9, max: 9 }), { minLength: 2, maxLength: 5 })
      .filter((list) => list.slice(1).some(Boolean));
    const property = fc.property(coefficients, fc.nat(1000), (list, share) => {
      const { X } = createMessage(
        message('M', {}, { X: polynomial({ byte: 0, bits: 5, signed: true, coefficients: list }) }),
      );
      const all = Array.from({ length: 32 }, (_, raw) => (X.setRaw(raw), X.get()));
      const value = Math.min(...all) + Math.floor(((Math.max(...all) - Math.min(...all)) * share) / 1000);
      X.set(value);
      expect(Math.abs(X.get() - value)).to.equal(Math.min(...all.map((each) => Math.abs(each - value))));
      expect(() => X.set(Math.max(...all) + 1)).to.throw('cannot hold');
    });
    fc.assert(property, { seed: 9, numRuns: 200 });
  });
});
