import { expect } from 'chai';
import fc from 'fast-check';
import { createMessage, defineMessage, local, NoDataError, uint } from 'ote-runtime';
import { EVERYTHING } from '../support/interfaces.js';
import { virtualRig } from '../support/virtual-rig.js';

describe('getValues', () => {
  it('gives for any bytes what get gives for each element', () => {
    const message = createMessage(EVERYTHING);
    const size = message.getData().length;
    fc.assert(
      fc.property(fc.uint8Array({ minLength: size, maxLength: size }), (bytes) => {
        message.setData(bytes);
        expect(message.getValues()).to.deep.equal(
          Object.fromEntries(
            Object.entries(message.elements).map(([name, element]) => [name, element.get()]),
          ),
        );
      }),
      { seed: 1553, numRuns: 200 },
    );
  });

  it('takes any name as text, and on a reader throws until something has come', async () => {
    const names = ['"}); throw 1; //', '__proto__'];
    const definition = defineMessage({
      name: 'M',
      transport: local(),
      size: 2,
      elements: Object.fromEntries(names.map((name, byte) => [name, uint({ byte, bits: 8, default: 7 })])),
    });
    const rig = await virtualRig();
    const reader = rig.reader(definition);
    expect(() => reader.getValues()).to.throw(NoDataError);
    rig.writer(definition).send();
    expect(Object.entries(reader.getValues())).to.deep.equal(names.map((name) => [name, 7]));
  });
});
