import { expect } from 'chai';
import { DefinitionError, ethernet, NoDataError, uint, UsageError } from 'ote-runtime';
import { lastValueFrom, toArray } from 'rxjs';
import { define } from '../support/messages.js';
import { virtualRig } from '../support/virtual-rig.js';

const byte = (at, options) => uint({ byte: at, bits: 8, ...options });
const on = (name, identify, more = {}) =>
  define(
    { ID: byte(0), SUB: byte(1), N: byte(2, more) },
    { name, identify, size: 3, transport: ethernet({ channel: 'in' }) },
  );
const [A, A2, B] = [on('A', { ID: 1 }), on('A2', { ID: 1, SUB: 2 }), on('B', { ID: 2 })];

describe('a reader', () => {
  let rig;
  beforeEach(async () => (rig = await virtualRig()));

  it('gets only its own frames from a shared channel, the most specific message winning', async () => {
    const readers = [A, A2, B].map((definition) => rig.reader(definition));
    for (const frame of [
      [1, 0, 10],
      [1, 2, 20],
      [2, 2, 30],
      [3, 0, 40],
    ])
      rig.arrive(A, frame);
    expect(readers.map(({ N }) => N.get())).to.deep.equal([10, 20, 30]);
    expect((await rig.statistics()).A).to.include({ received: 1, unknown: 1 });
  });

  it('does not take the frames of a message that the rig lists for its own', async () => {
    rig = await virtualRig({ messages: [A2, B] });
    const reader = rig.reader(A);
    for (const frame of [
      [1, 2, 20],
      [2, 0, 30],
    ])
      rig.arrive(A, frame);
    expect(() => reader.N.get()).to.throw(NoDataError);
    expect((await rig.statistics()).A).to.include({ received: 0, unknown: 0 });
  });

  it('is refused beside one whose frames cannot be told from its own', () => {
    rig.reader(A);
    expect(() => rig.reader(on('C', { SUB: 5 }))).to.throw(
      DefinitionError,
      'C and A cannot be told apart on in',
    );
    expect(() => rig.reader(on('D', { ID: 1 }))).to.throw(DefinitionError);
  });

  it('reads a datagram that is longer than its layout', () => {
    const reader = rig.reader(A);
    rig.arrive(A, [1, 0, 5, 9, 9]);
    expect([...reader.getData()]).to.deep.equal([1, 0, 5]);
  });

  it('counts a datagram too short to identify as malformed', async () => {
    rig.reader(A2);
    rig.arrive(A, [1]);
    expect((await rig.statistics()).A2).to.include({ malformed: 1, unknown: 0 });
  });

  it('counts gaps and missing frames across the wrap of a counter, and measures rate and jitter', async () => {
    const COUNTED = on('COUNTED', {}, { fill: { kind: 'sequence' } });
    rig.reader(COUNTED);
    [254, 255, 0, 3, 3].forEach((count, i) =>
      rig.at([0, 9, 20, 29, 40][i], () => rig.arrive(COUNTED, [0, 0, count])),
    );
    await rig.advance(40);
    expect((await rig.statistics()).COUNTED).to.include({
      received: 5,
      sequenceGaps: 2,
      sequenceMissing: 2,
      rateHz: 100,
      jitterUs: 1000,
    });
  });

  it('streams every transmission of a burst, and completes on release', async () => {
    const reader = rig.reader(A);
    const [values, transmissions] = [reader.N.values$, reader.transmissions$].map((stream) =>
      lastValueFrom(stream.pipe(toArray())),
    );
    for (const value of [5, 5, 6]) rig.arrive(A, [1, 0, value]);
    rig.requestor.release();
    expect(await values).to.deep.equal([5, 5, 6]);
    expect((await transmissions)[0]).to.deep.equal({
      timeMs: 0,
      message: 'A',
      data: Uint8Array.of(1, 0, 5),
      values: { ID: 1, SUB: 0, N: 5 },
    });
  });

  it('holds nothing from before its release, and the released one refuses to work', () => {
    const old = rig.reader(A);
    rig.arrive(A, [1, 0, 5]);
    expect(old.N.get()).to.equal(5);
    rig.requestor.release();
    expect(() => rig.reader(A).N.get()).to.throw(NoDataError);
    expect(() => old.N.get()).to.throw(UsageError, 'The reader of A was released');
  });
});
