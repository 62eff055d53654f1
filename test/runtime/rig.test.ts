import { expect } from 'chai';
import { defineRig, RigError, startEnvironment } from 'ote-runtime';

describe('a rig', () => {
  const mistakes = [
    [{ name: undefined }, 'name: expected string'],
    [{ ethernet: { a: { send: '127.0.0.1' } } }, 'ethernet.a.send: expected an address and a port'],
    [{ ethernet: { a: { send: '127.0.0.1:70000' } } }, 'ethernet.a.send'],
    [{ ethernet: { a: { listen: '127.0.0.256:5' } } }, 'ethernet.a.listen'],
    [{ ethernet: { a: { listen: '::1:5000' } } }, "'[::1]:47001'"],
    [{ ethernet: { a: { lisen: '127.0.0.1:5' } } }, /needs send, listen or both\n.*did you mean listen\?/],
    [{ units: [{ name: 'u', command: ['node'] }] }, 'units[0].command: expected string'],
    [{ units: Array(2).fill({ name: 'u', command: 'node' }) }, 'two are named u'],
  ];
  for (const [options, error] of mistakes) {
    it(`is refused with: ${error}`, () => {
      expect(() => defineRig({ name: 'lab', ...options })).to.throw(RigError, error);
    });
  }

  it('starts with a warning about a key that it does not know', async () => {
    const warnings = [];
    await (
      await startEnvironment({ name: 'lab', unit: [] }, { onWarning: (text) => warnings.push(text) })
    ).stop();
    expect(warnings).to.deep.equal(['Rig lab: unknown key unit is ignored; did you mean units?']);
  });
});
