import { expect } from 'chai';
import fc from 'fast-check';
import { createMessage, DefinitionError, NoDataError, RigError, uint, UsageError } from 'ote-runtime';
import { rejection } from '../../support/async.js';
import { onBus } from '../../support/mux.js';
import { collect, virtualRig } from '../../support/virtual-rig.js';

const TO = onBus('TO', {}, { rate: 50 });
const FROM = onBus('FROM', { subaddress: 2, direction: 'transmit' }, { rate: 25 });
const ONCE = onBus('ONCE', { subaddress: 3 });
/** 688 µs each, so that 29 fit a 20 ms frame. */
const full = (n, options) =>
  onBus(
    `FULL${n}`,
    { rt: 5 + Math.floor(n / 30), subaddress: 1 + (n % 30) },
    { size: 64, rate: 50, ...options },
  );
const times = (reader) => collect(reader.transmissions$, ({ timeMs }) => timeMs);

describe('a 1553 definition', () => {
  const mistakes = {
    'holds 1 to 64 bytes, not 66': [{}, { size: 66 }],
    'rt must be a whole number from 0 to 31, not 32': [{ rt: 32 }],
    'subaddress must be a whole number from 1 to 30, not 0': [{ subaddress: 0 }],
    "direction must be 'receive' or 'transmit'": [{ direction: 'in' }],
    'broadcast, which cannot transmit': [{ rt: 31, direction: 'transmit' }],
    'another terminal': [{ from: { rt: 5, subaddress: 1 } }],
    'mode code 1 carries 0 bytes, not 2': [{ modeCode: 1 }, { size: 2 }],
    'did you mean subaddress?': [{ subAddress: 1 }],
  };
  for (const [text, [address, options]] of Object.entries(mistakes)) {
    it(`is refused with: ${text}`, () =>
      expect(() => onBus('M', address, options)).to.throw(DefinitionError, text));
  }

  it('has its command word as a header element that is not among its bytes, and cannot be set', () => {
    const SUM = uint({ byte: 1, bits: 8, fill: { kind: 'checksum', algorithm: 'sum' } });
    const message = createMessage(
      onBus('M', {}, { elements: { A: uint({ byte: 0, bits: 8, default: 7 }), SUM } }),
    );
    expect(message.MUX_COMMAND.get()).to.deep.equal({
      WORD: 0x2821,
      RT: 5,
      TRANSMIT: false,
      SUBADDRESS: 1,
      WORD_COUNT: 1,
    });
    expect([...message.getFrame()]).to.deep.equal([7, 7]);
    expect(() => message.MUX_COMMAND.RT.set(6)).to.throw(UsageError, 'the bus fills it in');
  });
});

describe('a 1553 bus', () => {
  let rig;
  const start = async (bus = {}, more = {}) =>
    (rig = await virtualRig({ mux: { bus: { minorFrameHz: 50, terminals: [5, 6, 7], ...bus } }, ...more }));
  beforeEach(() => start());

  it('stamps each transfer by its word, response and gap times, in frames built from the rates', async () => {
    rig.writer(FROM);
    rig.writer(TO);
    const [to, from] = [times(rig.reader(TO)), times(rig.reader(FROM))];
    await rig.advance(50);
    expect([to, from]).to.deep.equal([
      [0.066, 20.066, 40.066],
      [0.134, 40.134],
    ]);
    expect((await rig.environment.stop()).buses).to.deep.equal([
      {
        name: 'bus',
        transfers: 5,
        failed: 0,
        onBusB: 0,
        retries: 0,
        loadPercent: 0.567,
        peakLoadPercent: 0.68,
      },
    ]);
  });

  it("follows the rig's response and gap times, and a phase", async () => {
    await start({ responseUs: 12, gapUs: 100 });
    const phased = onBus('PHASED', { subaddress: 9 }, { rate: 12.5, phaseMs: 40 });
    [TO, phased].forEach((definition) => rig.writer(definition));
    const seen = times(rig.reader(phased));
    await rig.advance(130);
    expect(seen).to.deep.equal([40.238, 120.238]);
  });

  it('sends in the next minor frame, the bytes as they were, and never older values after newer', async () => {
    const [once, to] = [rig.writer(ONCE), rig.writer(TO)];
    const seen = [ONCE, TO].map((definition) =>
      collect(rig.reader(definition).transmissions$, ({ timeMs, values }) => [Math.floor(timeMs), values.N]),
    );
    await rig.advance(5);
    for (const { N } of [once, to]) {
      N.setAndSend(1);
      N.set(2);
    }
    await rig.advance(20);
    expect(seen).to.deep.equal([
      [[20, 1]],
      [
        [0, 0],
        [20, 1],
        [20, 2],
      ],
    ]);
  });

  it('carries sends over to later frames when one is full, and sends them all before it stops', async () => {
    const writer = rig.writer(full(0, { rate: undefined }));
    for (let i = 0; i < 100; i++) writer.send();
    const { buses, messages } = await rig.environment.stop();
    expect([
      messages[0].sent,
      Math.floor(rig.environment.now() / 20),
      buses[0].peakLoadPercent,
    ]).to.deep.equal([100, 3, 99.76]);
  });

  it('shows scripts the command and status words', async () => {
    rig.writer(FROM).N.set(9);
    const reader = rig.reader(FROM);
    await reader.waitForTransmission(100);
    const values = [
      reader.N,
      reader.MUX_COMMAND.WORD,
      reader.MUX_STATUS.WORD,
      reader.MUX_STATUS.BUSY,
      reader.MUX_BUS,
      reader.MUX_RESULT,
    ];
    expect(values.map((element) => element.get())).to.deep.equal([9, 0x2c41, 0x2800, false, 'A', 'OK']);
  });

  it('shows terminal-to-terminal data to the readers of both ends', async () => {
    const direct = onBus('DIRECT', { rt: 6, from: { rt: 5, subaddress: 2 } });
    const readers = [onBus('AT6', { rt: 6 }), onBus('AT5', { subaddress: 2, direction: 'transmit' })].map(
      (end) => rig.reader(end),
    );
    rig.writer(direct).N.setAndSend(7);
    await rig.advance(1);
    expect(readers.map(({ N, MUX_STATUS }) => [N.get(), MUX_STATUS.RT.get()])).to.deep.equal([
      [7, 6],
      [7, 5],
    ]);
  });

  it('gives a terminal-to-terminal reader nothing that came from another source', async () => {
    const seen = times(rig.reader(onBus('RELAY', { subaddress: 3, from: { rt: 6, subaddress: 1 } })));
    rig.writer(ONCE).send();
    await rig.advance(50);
    expect(seen).to.deep.equal([]);
  });

  it('lets a model hear what its terminal took, though the status word was spoilt', async () => {
    const heard = [];
    const run = (m) => m.getMessageReader(ONCE).N.values$.subscribe((n) => heard.push(n));
    await start({ retry: false }, { models: [{ name: 'm', run }] });
    for (const [n, word] of [
      [1, 'data'],
      [2, 'status'],
    ]) {
      rig.inject('bus', { kind: 'parity', word, count: 1 });
      rig.writer(ONCE).N.setAndSend(n);
      await rig.advance(50);
    }
    expect(heard).to.deep.equal([2]);
  });

  it('reads a busy answer to a mode code as busy, and does not retry it', async () => {
    const SYNC = onBus('SYNC', { modeCode: 1 });
    const check = rig.reader(SYNC).MUX_RESULT.check('BUSY', 100);
    rig.inject('bus', { kind: 'busy' });
    rig.writer(SYNC).send();
    expect([await check, (await rig.environment.stop()).buses[0].retries]).to.deep.equal([true, 0]);
  });

  it('faults a send as of the call, though the fault is lifted before its frame', async () => {
    const seen = collect(rig.reader(ONCE).transmissions$, ({ values }) => values.N);
    const fault = rig.inject(rig.writer(ONCE), { kind: 'drop' });
    rig.writer(ONCE).N.setAndSend(1);
    fault.lift();
    rig.writer(ONCE).N.setAndSend(2);
    await rig.advance(50);
    expect(seen).to.deep.equal([2]);
  });

  it("is clear of one script's sends before the next begins", async () => {
    for (let n = 0; n < 1000; n++) rig.writer(ONCE).send();
    rig.requestor.release();
    await rig.environment.clear();
    const next = rig.environment.messageManager.createMessageRequestor('next');
    expect(await next.getMessageReader(ONCE).checkForNoTransmissions(100)).to.equal(true);
  });

  it('sends broadcasts and mode codes, and has no status for a broadcast', async () => {
    const [all, status] = [onBus('ALL', { rt: 31 }), onBus('STATUS', { modeCode: 2 })];
    const readers = { all: rig.reader(all), status: rig.reader(status) };
    rig.writer(all).N.setAndSend(3);
    rig.writer(status).send();
    expect(await readers.status.MUX_STATUS.BROADCAST_RECEIVED.check(true, 50)).to.equal(true);
    expect(readers.all.N.get()).to.equal(3);
    expect(() => readers.all.MUX_STATUS.BUSY.get()).to.throw(NoDataError, 'had no status word');
  });

  for (const direction of ['receive', 'transmit']) {
    it(`times out on a ${direction} terminal that is not there, and gives no reader its data`, async () => {
      const absent = onBus('ABSENT', { rt: 9, direction }, { rate: 50 });
      rig.writer(absent);
      const reader = rig.reader(absent);
      const checks = [
        reader.N.check(0, 50),
        reader.MUX_STATUS.BUSY.check(false, 50),
        reader.MUX_RESULT.checkMaintain('NO_RESPONSE', 50),
      ];
      expect(await Promise.all(checks)).to.deep.equal([false, false, true]);
      expect(rig.points[0].reason)
        .to.include('never received')
        .and.to.include('terminal 9 on bus B ended in NO_RESPONSE');
      expect(rig.warnings).to.include('Terminal 9 did not answer on the bus bus');
      expect((await rig.statistics()).ABSENT).to.include({
        sent: 0,
        sendErrors: 3,
        received: 0,
        busErrors: 6,
      });
    });
  }

  it('polls for a reader alone, and makes up no data for a subaddress that nobody writes', async () => {
    const reader = rig.reader(FROM);
    expect(
      await Promise.all([reader.N.check(0, 100), reader.MUX_STATUS.MESSAGE_ERROR.check(true, 100)]),
    ).to.deep.equal([false, true]);
    rig.requestor.release();
    await rig.advance(500);
    expect((await rig.environment.stop()).buses[0].transfers).to.equal(3);
  });

  it('shows a busy status though no data comes', async () => {
    const [reader, writer] = [rig.reader(FROM), rig.writer(FROM)];
    rig.inject(writer, { kind: 'busy' });
    expect(
      await Promise.all([reader.MUX_STATUS.BUSY.check(true, 100), reader.checkForTransmission(100)]),
    ).to.deep.equal([true, false]);
  });

  for (const [retry, expected] of [
    [true, ['B', 'A']],
    [false, ['A']],
  ]) {
    it(`${retry ? 'retries' : 'can be told not to retry'} on the other bus`, async () => {
      await start({ retry });
      rig.writer(TO);
      rig.inject('bus', { kind: 'dead-bus', line: 'A', count: 1 });
      const lines = collect(rig.reader(TO).MUX_BUS.values$);
      await rig.advance(30);
      expect(lines).to.deep.equal(expected);
    });
  }

  it('keeps several buses apart', async () => {
    await start({}, { mux: { bus: { terminals: [5] }, other: { minorFrameHz: 100, terminals: [5] } } });
    const other = onBus('OTHER', { bus: 'other' }, { rate: 100 });
    rig.writer(TO).N.set(1);
    rig.writer(other).N.set(2);
    const seen = [TO, other].map((definition) => collect(rig.reader(definition).N.values$));
    await rig.advance(25);
    expect(seen).to.deep.equal([
      [1, 1],
      [2, 2, 2],
    ]);
  });

  it('serves all 31 terminals', async () => {
    const addresses = [...Array(31).keys()];
    await start({ terminals: addresses });
    const checks = addresses.map((rt) => {
      const definition = onBus(`RT${rt}`, { rt, direction: 'transmit' }, { rate: 50 });
      rig.writer(definition).N.set(rt);
      return rig.reader(definition).N.check(rt, 20);
    });
    expect(await Promise.all(checks)).to.deep.equal(Array(31).fill(true));
  });

  describe('refuses, with the numbers,', () => {
    const OVERLOAD =
      'it takes 688 µs, and with the 29 other messages the fullest minor frame would need 20640 µs of its 20000 µs (103.2%)';

    it('a rate that the frame cannot carry, at the start and at changeRate', () => {
      expect(() => rig.writer(onBus('M', {}, { rate: 30 }))).to.throw(
        RigError,
        'cannot carry M at 30 Hz: with minor frames at 50 Hz, a rate must be 50 divided by a whole number, such as 25 or 50',
      );
      for (const definition of [TO, ONCE])
        expect(() => rig.writer(definition).changeRate(100)).to.throw(RigError, 'at 100 Hz');
      rig.writer(TO).changeRate(16.667);
    });

    it('a schedule that cannot fit, when a writer is obtained', () => {
      for (let n = 0; n < 29; n++) rig.writer(full(n));
      expect(() => rig.writer(full(29))).to.throw(RigError, OVERLOAD);
    });

    it("a schedule that cannot fit, at the start, for the rig's messages", async () => {
      expect(
        (await rejection(start({}, { messages: Array.from({ length: 30 }, (_, n) => full(n)) }))).message,
      ).to.include(OVERLOAD);
    });

    it('a changeRate that cannot fit, and goes on at the old rate', async () => {
      for (let n = 0; n < 28; n++) rig.writer(full(n));
      const [slow] = [28, 29].map((n) => rig.writer(full(n, { rate: 25 })));
      expect(() => slow.changeRate(50)).to.throw(RigError, OVERLOAD);
      expect([
        slow.getRate(),
        await rig.reader(slow.definition).checkRate(25, { timeout: 1000, tolerance: 0 }),
      ]).to.deep.equal([25, true]);
    });
  });

  it('gives every message that it accepts its exact rate, within frames that never overrun', async () => {
    const demand = fc.record({
      size: fc.integer({ min: 2, max: 64 }),
      rate: fc.constantFrom(200, 100, 50, 40, 25),
    });
    const property = fc.asyncProperty(
      fc.array(demand, { minLength: 1, maxLength: 60, size: 'max' }),
      async (demands) => {
        await start({ minorFrameHz: 200 });
        const accepted = demands
          .map((options, n) => full(n, options))
          .filter((definition) => {
            try {
              return rig.writer(definition);
            } catch (error) {
              expect(error.message).to.include('µs of its 5000 µs');
              return false;
            }
          });
        await rig.advance(199.999);
        const { messages, buses } = await rig.environment.stop();
        expect(messages.filter(({ sent }) => sent > 0).map(({ sent }) => sent)).to.deep.equal(
          accepted.map(({ rate }) => rate / 5),
        );
        expect(buses[0].peakLoadPercent).to.be.at.most(100);
      },
    );
    await fc.assert(property, { seed: 1553, numRuns: 25 });
  });
});
