/** The rules of a trusted verdict, on the virtual clock. Those that need real sockets are in ../transport/. */
import { expect } from 'chai';
import { array, ethernet, NoDataError, StoppedError, uint } from 'ote-runtime';
import { rejection } from '../support/async.js';
import { define } from '../support/messages.js';
import { virtualRig } from '../support/virtual-rig.js';

const N = uint({ byte: 0, bits: 8 });
const wire = { transport: ethernet({ channel: 'in' }), size: 1 };
const PERIODIC = define({ N }, { ...wire, rate: 50 });
const ON_DEMAND = define({ N }, wire);
const GUARDED = define(
  {
    N,
    COUNT: uint({ byte: 1, bits: 8, fill: { kind: 'sequence' } }),
    SUM: uint({ byte: 2, bits: 8, fill: { kind: 'checksum', algorithm: 'sum' } }),
  },
  { ...wire, size: 3 },
);

describe('a verdict', () => {
  let rig;
  beforeEach(async () => (rig = await virtualRig()));

  /** Schedules frames: the keys are times from now, in ms. */
  function send(definition, frames) {
    for (const [ms, value] of Object.entries(frames))
      rig.at(Number(ms), () => rig.arrive(definition, [value].flat()));
  }

  async function pointOf(check, ms) {
    await rig.settle(check, ms);
    return rig.points.at(-1);
  }

  describe('rule 1: a timed check sees every transmission from the call, in order', () => {
    const burst = (values) => values.forEach((value) => rig.arrive(PERIODIC, [value]));

    it('fails checkMaintain on one wrong frame in a burst', async () => {
      const check = rig.reader(PERIODIC).N.checkMaintain(1, 100);
      burst([1, 1, 2, 1, 1]);
      expect(await pointOf(check)).to.include({ passed: false, actual: 2, transmissions: 3 });
    });

    it('passes check on one right frame in a burst', async () => {
      const check = rig.reader(PERIODIC).N.check(2, 100);
      burst([1, 2, 1]);
      expect(await pointOf(check)).to.include({ passed: true, transmissions: 2 });
    });

    it('takes no account of what came and went before the call', async () => {
      const reader = rig.reader(PERIODIC);
      burst([2, 1]);
      expect(await pointOf(reader.N.check(2, 100))).to.include({ passed: false, transmissions: 0 });
    });
  });

  describe('rule 2: arrival time decides', () => {
    it('counts a frame at the very end of the window, and not one just after', async () => {
      send(PERIODIC, { 100: 1, 100.001: 2 });
      const { N: element } = rig.reader(PERIODIC);
      const checks = [element.check(1, 100), element.check(2, 100), element.checkMaintain(1, 100)];
      expect(await rig.settle(Promise.all(checks))).to.deep.equal([true, false, true]);
    });
  });

  describe('rule 3: silence proves nothing', () => {
    const checks = [
      (e) => e.check(0),
      (e) => e.check(0, 100),
      (e) => e.checkNot(1, 100),
      (e) => e.checkNotRange(1, 2, 100),
      (e) => e.checkNotInList([1]),
      (e) => e.checkThat(() => true, 100),
      (e) => e.checkMaintain(0, 100),
      (e) => e.checkMaintainNot(1, 100),
      (e) => e.checkPulse(1, 0),
    ];
    for (const [kind, definition] of Object.entries({ periodic: PERIODIC, 'on-demand': ON_DEMAND })) {
      it(`fails every check of a ${kind} message that was never received, and says so`, async () => {
        for (const begin of checks) {
          expect(await pointOf(begin(rig.reader(definition).N))).to.include({
            passed: false,
            actual: null,
            reason: 'M was never received',
          });
        }
      });
    }

    it('throws from get and getData', () => {
      expect(() => rig.reader(PERIODIC).N.get()).to.throw(
        NoDataError,
        'M.N has no value: M was never received',
      );
      expect(() => rig.reader(PERIODIC).getData()).to.throw(NoDataError);
    });

    it('fails checkMaintain on a periodic message with no transmission in the window', async () => {
      const reader = rig.reader(PERIODIC);
      rig.arrive(PERIODIC, [1]);
      expect(await pointOf(reader.N.checkMaintain(1, 100))).to.include({
        passed: false,
        reason: 'there was no transmission of M in 100 ms',
      });
    });

    it('passes checkMaintain on the held value of an on-demand message', async () => {
      const reader = rig.reader(ON_DEMAND);
      rig.arrive(ON_DEMAND, [1]);
      await rig.advance(60_000);
      expect(await pointOf(reader.N.checkMaintain(1, 100))).to.include({ passed: true, transmissions: 0 });
    });

    for (const [when, frames] of Object.entries({
      'for good': { 20: 1 },
      'for a while': { 20: 1, 1500: 1, 1990: 1 },
    })) {
      it(`fails checkMaintain when the message goes stale ${when}`, async () => {
        send(PERIODIC, frames);
        const point = await pointOf(rig.reader(PERIODIC).N.checkMaintain(1, 2000));
        expect(point.passed).to.equal(false);
        expect(point.reason).to.include('M went stale');
      });
    }

    it('counts a silence that began before the call towards going stale', async () => {
      const reader = rig.reader(PERIODIC);
      rig.arrive(PERIODIC, [1]);
      await rig.advance(900);
      send(PERIODIC, { 800: 1 });
      expect((await pointOf(reader.N.checkMaintain(1, 900))).reason).to.equal(
        'M went stale: no transmission for 1700 ms, up to 800.0 ms',
      );
    });

    it('notes a shorter silence, and fails on it when strict', async () => {
      send(PERIODIC, { 20: 1 });
      const { N: element } = rig.reader(PERIODIC);
      expect(
        await Promise.all([
          element.checkMaintain(1, 900),
          element.checkMaintain(1, { timeout: 900, strict: true }),
        ]),
      ).to.deep.equal([true, false]);
      expect(rig.points[0].notes).to.deep.equal(['no transmission for 880 ms, up to 900.0 ms']);
    });

    it('fails checks of an array item that no frame has', async () => {
      const LIST = define(
        { N, ITEMS: array({ byte: 1, lengthFrom: 'N', of: uint({ bits: 8 }) }) },
        { ...wire, size: 4 },
      );
      const item = rig.reader(LIST).ITEMS.at(1);
      rig.arrive(LIST, [1, 0]);
      for (const check of [item.check(0), item.checkMaintain(0, 100)]) await rig.settle(check);
      expect(rig.points.map(({ passed, reason }) => [passed, reason])).to.deep.equal(
        Array(2).fill([false, 'M.ITEMS[1] is past the end of its array in this frame']),
      );
    });
  });

  describe('rule 4: the held value counts unless it is stale or the check is fresh', () => {
    const ages = [
      [{ rate: 50 }, 1000],
      [{ rate: 0.5 }, 6000],
      [{ staleAfterMs: 50 }, 50],
    ];
    for (const [timing, ms] of ages) {
      it(`holds for ${ms} ms with ${JSON.stringify(timing)}`, async () => {
        const definition = define({ N }, { ...wire, ...timing });
        const reader = rig.reader(definition);
        rig.arrive(definition, [1]);
        await rig.advance(ms);
        expect(await pointOf(reader.N.check(1), 1)).to.include({ passed: true, transmissions: 0 });
        expect(await pointOf(reader.N.check(1))).to.include({
          passed: false,
          reason: `M is stale: last received ${ms + 1} ms ago`,
        });
      });
    }

    it('fails checkMaintain at once on a wrong held value', async () => {
      const reader = rig.reader(PERIODIC);
      rig.arrive(PERIODIC, [2]);
      send(PERIODIC, { 10: 1 });
      expect(await pointOf(reader.N.checkMaintain(1, 100))).to.include({ passed: false, elapsedMs: 0 });
    });

    it('starts from the next transmission when fresh, or when the held value is stale', async () => {
      const reader = rig.reader(PERIODIC);
      rig.arrive(PERIODIC, [2]);
      send(PERIODIC, { 10: 1, 20: 2, 3010: 1 });
      expect(await pointOf(reader.N.checkMaintain(1, { timeout: 15, fresh: true }), 3000)).to.include({
        passed: true,
      });
      expect(await pointOf(reader.N.checkMaintain(1, 15), 20)).to.include({ passed: true });
      expect(await pointOf(reader.N.check(1, { timeout: 15, fresh: true }))).to.include({ passed: false });
    });

    it('does not hand a stale value to a wait', async () => {
      const reader = rig.reader(PERIODIC);
      rig.arrive(PERIODIC, [1]);
      await rig.advance(2000);
      expect(await rig.settle(reader.N.waitForValue(1, 100))).to.equal(undefined);
    });
  });

  describe('rule 5: lost data is never hidden', () => {
    for (const where of ['socket', 'runtime']) {
      it(`fails each check that must see everything when the ${where} drops traffic`, async () => {
        const reader = rig.reader(PERIODIC);
        send(PERIODIC, { 20: 1, 40: 1, 60: 1, 80: 0 });
        rig.at(10, () => rig.lose(PERIODIC, where));
        const checks = [
          reader.N.checkMaintain(1, 70),
          reader.N.checkPulse(1, 0),
          reader.checkRate(50, 80),
          reader.checkForNoTransmissions(15),
        ];
        expect(await rig.settle(Promise.all(checks))).to.deep.equal([false, false, false, false]);
        for (const { reason } of rig.points) expect(reason).to.include(`data was lost: the ${where} dropped`);
      });
    }

    it('lets a check that saw its value pass, with a note', async () => {
      rig.at(10, () => rig.lose(PERIODIC));
      send(PERIODIC, { 20: 1 });
      const point = await pointOf(rig.reader(PERIODIC).N.check(1, 100));
      expect(point.passed).to.equal(true);
      expect(point.notes[0]).to.include('dropped 3 datagrams');
    });

    it('does not trust a held value that lost frames may have replaced', async () => {
      const reader = rig.reader(PERIODIC);
      rig.arrive(PERIODIC, [1]);
      rig.lose(PERIODIC);
      expect(await pointOf(reader.N.check(1), 0)).to.include({
        passed: false,
        reason: 'data was lost after the last M that was read',
      });
      rig.arrive(PERIODIC, [1]);
      expect(await pointOf(reader.N.check(1))).to.include({ passed: true });
    });

    it('counts a short datagram and a bad checksum, and reads neither', async () => {
      send(GUARDED, { 10: [2, 0], 20: [2, 0, 99] });
      const point = await pointOf(rig.reader(GUARDED).N.check(2, 100));
      expect(point).to.include({
        passed: false,
        reason: 'M was never received in a readable form (the checksum M.SUM is 99 and should be 2)',
      });
      expect((await rig.environment.stop()).messages[0]).to.include({ malformed: 2, received: 0 });
    });

    it('notes malformed frames and gaps during checkMaintain, and fails on them when strict', async () => {
      const { N: element } = rig.reader(GUARDED);
      send(GUARDED, { 10: [1, 0, 1], 20: [2, 1, 0], 30: [1, 2, 3] });
      const checks = [
        element.checkMaintain(1, 100),
        element.checkMaintain(1, { timeout: 100, strict: true }),
      ];
      expect(await rig.settle(Promise.all(checks))).to.deep.equal([true, false]);
      expect(rig.points[1].notes).to.have.length(2).and.to.include('the sequence counter went from 0 to 2');
    });

    it('does not call a malformed datagram silence', async () => {
      send(GUARDED, { 10: [1] });
      expect(await pointOf(rig.reader(GUARDED).checkForNoTransmissions(100))).to.include({ passed: false });
    });
  });

  describe('rule 7: checks side by side are independent', () => {
    it('gives each its own window, count and verdict', async () => {
      const { N: element } = rig.reader(PERIODIC);
      send(PERIODIC, { 10: 1, 20: 1, 30: 2, 40: 3 });
      await rig.settle(
        Promise.all([
          element.check(1, 50),
          element.checkMaintain(1, 25),
          element.checkMaintain(1, 50),
          element.check(3, 50),
        ]),
      );
      expect(rig.points.map(({ passed, transmissions }) => [passed, transmissions])).to.deep.equal([
        [true, 1],
        [true, 2],
        [false, 3],
        [true, 4],
      ]);
    });

    it("keeps one predicate's error from the others", async () => {
      const { N: element } = rig.reader(PERIODIC);
      send(PERIODIC, { 10: 1 });
      const broken = rejection(element.checkThat((n) => n.nope.nope, 50));
      expect(await rig.settle(element.check(1, 50))).to.equal(true);
      expect(await broken).to.be.instanceOf(TypeError);
    });
  });

  it('is a failure when the reader is released before the window ends', async () => {
    const check = rejection(rig.reader(PERIODIC).checkForNoTransmissions(100));
    rig.requestor.release();
    expect(await check).to.be.instanceOf(StoppedError);
    expect(rig.points[0]).to.include({
      passed: false,
      reason: 'stopped before it finished: The reader of M was released',
    });
  });
});
