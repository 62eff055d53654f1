import { expect } from 'chai';
import {
  array,
  bool,
  bytes,
  createMessage,
  int,
  NoDataError,
  record,
  uint,
  UsageError,
  ValueError,
} from 'ote-runtime';
import { define, fromHex, hex } from '../support/messages.js';

const byte = (at, options = {}) => uint({ byte: at, bits: 8, ...options });

describe('a message with no transport', () => {
  const plain = () =>
    createMessage(
      define({ ID: byte(0), A: byte(1, { default: 9 }), B: byte(2) }, { size: 3, identify: { ID: 7 } }),
    );

  it('starts from its defaults and identifying values', () => {
    expect(hex(plain().getData())).to.equal('070900');
  });

  it('hands out a copy of its data', () => {
    const message = plain();
    message.getData().fill(0);
    expect(message.A.get()).to.equal(9);
  });

  it('refuses data of another length', () => {
    expect(() => plain().setData(new Uint8Array(2))).to.throw(
      ValueError,
      'it has 2 bytes and the body has 3',
    );
    expect(() => plain().setData(new Uint8Array(4))).to.throw(ValueError, 'it has 4 bytes');
  });

  it('takes all of an update or none', () => {
    const message = plain();
    expect(() => message.update({ A: 1, B: 300 })).to.throw(ValueError);
    expect(() => message.update({ A: 1, C: 1 })).to.throw(UsageError, 'M has no element C');
    expect(hex(message.getData())).to.equal('070900');
  });

  it('keeps its identifying values when zeroized', () => {
    const message = plain();
    message.zeroize();
    expect(hex(message.getData())).to.equal('070000');
  });

  it('has an element that is named like one of its members under `elements` only', () => {
    const message = createMessage(
      define({ update: byte(0), elements: byte(1), ['__proto__']: byte(2) }, { size: 3 }),
    );
    message.update(
      Object.fromEntries([
        ['update', 1],
        ['elements', 2],
        ['__proto__', 3],
      ]),
    );
    expect(Object.values(message.elements).map((element) => element.get())).to.deep.equal([1, 2, 3]);
  });

  it('refuses assignment to an element', () => {
    expect(() => (plain().A = 1)).to.throw(TypeError);
  });
});

describe('arrays and records', () => {
  const WAYPOINT = record({
    elements: {
      VALID: bool({ byte: 0 }),
      OFFSETS: array({ byte: 0, msb: 4, length: 2, of: int({ bits: 6 }) }),
    },
  });
  const route = () =>
    createMessage(
      define(
        { ROUTE: record({ byte: 1, elements: { LEGS: array({ byte: 0, length: 2, of: WAYPOINT }) } }) },
        { size: 5 },
      ),
    );

  it('nest, and are read and written whole', () => {
    const message = route();
    const value = {
      LEGS: [
        { VALID: true, OFFSETS: [1, -1] },
        { VALID: false, OFFSETS: [0, 2] },
      ],
    };
    message.ROUTE.set(value);
    expect([hex(message.getData()), message.ROUTE.get()]).to.deep.equal(['00807f0002', value]);
  });

  it('give an element for each part, which errors name in full', () => {
    const message = route();
    const part = message.ROUTE.LEGS.at(1).OFFSETS.at(0);
    part.set(-32);
    expect(hex(message.getData())).to.equal('0000000800');
    expect(() => part.set(32)).to.throw('M.ROUTE.LEGS[1].OFFSETS[0] cannot hold 32');
    expect(() => message.ROUTE.LEGS.at(2)).to.throw(UsageError, 'its items are 0 to 1');
  });

  it('refuse a value of another shape, and change nothing', () => {
    const message = route();
    expect(() => message.ROUTE.LEGS.set([{ VALID: true, OFFSETS: [1, 1] }])).to.throw(
      ValueError,
      'an array of 2 items',
    );
    expect(() => message.ROUTE.LEGS.at(0).set({ VALID: true })).to.throw(
      ValueError,
      'exactly VALID, OFFSETS',
    );
    expect(() => message.ROUTE.LEGS.at(0).set({ VALID: true, OFFSETS: [1, 99] })).to.throw(ValueError);
    expect(hex(message.getData())).to.equal('0000000000');
  });
});

describe('a trailing element with lengthFrom', () => {
  const samples = () =>
    createMessage(
      define({ N: byte(0), S: array({ byte: 1, lengthFrom: 'N', of: uint({ bits: 12 }) }) }, { size: 7 }),
    );

  it('sets the count, and with it the length of the message', () => {
    const message = samples();
    expect(hex(message.getData())).to.equal('00');
    message.S.set([0xabc, 0x123, 0x456]);
    expect(hex(message.getData())).to.equal('03abc1234560');
    message.S.set([1]);
    expect(hex(message.getData())).to.equal('010010');
    expect(() => message.S.set([1, 2, 3, 4, 5])).to.throw(ValueError, 'up to 4 items');
  });

  it('reads as many items as the count says', () => {
    const message = samples();
    message.setFrame(fromHex('01 abc123'));
    expect(message.S.get()).to.deep.equal([0xabc]);
    expect(() => message.S.at(1).get()).to.throw(NoDataError, 'past the end');
  });

  it('refuses a frame whose count is more than it holds, or than fits', () => {
    expect(() => samples().setFrame(fromHex('02 abc1'))).to.throw('it has 3 bytes and its layout needs 4');
    expect(() => samples().setFrame(fromHex('05 0000000000000000'))).to.throw(
      'N is 5, more than the 4 that fit',
    );
  });

  it('may be a byte string', () => {
    const message = createMessage(define({ N: byte(0), B: bytes({ byte: 1, lengthFrom: 'N' }) }));
    message.B.set(fromHex('c0ffee'));
    expect([hex(message.getData()), hex(message.B.get())]).to.deep.equal(['03c0ffee', 'c0ffee']);
  });
});
