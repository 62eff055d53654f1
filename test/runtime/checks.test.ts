import { expect } from 'chai';
import { array, bigUint, enumeration, fixed, float32, uint, UsageError, ValueError } from 'ote-runtime';
import { rejection } from '../support/async.js';
import { define } from '../support/messages.js';
import { virtualRig } from '../support/virtual-rig.js';

const M = define({
  N: uint({ byte: 0, bits: 8, max: 200 }),
  MODE: enumeration({ byte: 1, bits: 8, values: { OFF: 0, BLINK: 2 } }),
  REAL: float32({ byte: 2 }),
  TENTHS: fixed({ byte: 6, bits: 8, resolution: 0.1 }),
  WIDE: bigUint({ byte: 7, bits: 64 }),
  PAIR: array({ byte: 15, length: 2, of: uint({ bits: 8 }) }),
});

/** Begins a check, and then sends the values 10 ms apart, from 10 ms on. */
async function play(element, values, begin) {
  const rig = await virtualRig();
  const [writer, reader] = [rig.writer(M), rig.reader(M)];
  values.forEach((value, i) => rig.at(10 * (i + 1), () => writer[element].setAndSend(value)));
  const result = await rig.settle(begin(reader[element], reader));
  return { result, points: rig.points };
}

describe('each check', () => {
  // The call, values that pass it, and values that fail it.
  const checks = [
    [(N) => N.check(5, 100), [1, 5, 1], [1, 4, 6]],
    [(N) => N.check(5, { timeout: 100, tolerance: 1 }), [6], [3, 7]],
    [(N) => N.checkNot(5, 100), [5, 6], [5, 5]],
    [(N) => N.checkRange(5, 7, 100), [4, 7], [4, 8]],
    [(N) => N.checkRange(5, 7, { timeout: 100, exclusiveMin: true, exclusiveMax: true }), [6], [5, 7]],
    [(N) => N.checkNotRange(5, 7, 100), [5, 8], [5, 7]],
    [(N) => N.checkInList([2, 4], 100), [3, 4], [1, 3]],
    [(N) => N.checkNotInList([2, 4], 100), [2, 3], [2, 4]],
    [(N) => N.checkThat((n) => n % 2 === 0, 100), [1, 2], [1, 3]],
    [(N) => N.checkMaintain(5, 100), [5, 5], [5, 6, 5]],
    [(N) => N.checkMaintainNot(5, 100), [4, 6], [4, 5, 6]],
    [(N) => N.checkMaintainRange(5, 7, 100), [5, 7], [5, 8, 7]],
    [(N) => N.checkMaintainNotRange(5, 7, 100), [4, 8], [4, 7, 8]],
    [(N) => N.checkMaintainInList([2, 4], 100), [2, 4], [2, 3, 4]],
    [(N) => N.checkMaintainNotInList([2, 4], 100), [1, 3], [1, 4, 3]],
    [(N) => N.checkMaintainThat((n) => n < 5, 100), [1, 4], [1, 5, 4]],
    [(N) => N.checkPulse(1, 0), [0, 1, 1, 0], [0, 1, 0, 1, 0]],
    [(N) => N.checkPulse(1, 0, 100), [1, 0, 1, 1, 1, 0], [1, 1, 1]],
    [(N) => N.checkPulse(1, 0, 45), [1, 1, 1, 0], [1, 1, 1, 1, 0]],
    [(N) => N.checkPulse(1, 0, { count: 3 }), [1, 1, 1, 0], [1, 1, 2, 1, 0]],
    [(N) => N.checkPulse(1, 0, { maxCount: 2 }), [0, 1, 1, 0], [0, 1, 1, 1, 2, 1, 1, 0]],
    [(N) => N.checkPulse(1, 0, { count: 2, maxCount: 3 }), [1, 1, 0, 1, 1, 0], [1, 1, 0]],
    [(_, m) => m.checkRate(25, 400), undefined, Array(11).fill(1)],
    [(_, m) => m.checkForTransmission(100), [1], []],
    [(_, m) => m.checkForTransmissions(3, 100), [1, 1, 1], [1, 1]],
    [(_, m) => m.checkForNoTransmissions(100), [], [1]],
    [(_, m) => m.checkRate(100, 100), Array(10).fill(1), Array(5).fill(1)],
    [(_, m) => m.checkRate(90, { timeout: 100, tolerance: 10 }), Array(10).fill(1), [1]],
  ];
  for (const [begin, passing, failing] of checks) {
    for (const [values, passed] of [
      [passing, true],
      [failing, false],
    ]) {
      if (!values) continue;
      it(`${String(begin).replace(/^.*?=> /, '')} ${passed ? 'passes' : 'fails'} on [${values}]`, async () => {
        const { result, points } = await play('N', values, begin);
        expect([result, points.map((point) => point.passed)]).to.deep.equal([passed, [passed]]);
      });
    }
  }

  it('logs what it expected, what it saw, when, and where it was called', async () => {
    const { points } = await play('MODE', ['BLINK', 'BLINK', 'OFF'], (MODE) =>
      MODE.checkMaintain('BLINK', 500),
    );
    const { location, ...point } = points[0];
    expect(location).to.match(/^test\/runtime\/checks\.test\.ts:\d+$/);
    expect(point).to.deep.equal({
      ...{
        name: 'M.MODE',
        message: 'M',
        check: 'checkMaintain',
        expected: 'BLINK',
        actual: 'OFF',
        passed: false,
      },
      ...{ timeMs: 0, elapsedMs: 30, transmissions: 3 },
      expectation: 'BLINK throughout 500 ms',
      observation: 'OFF at 30.0 ms (transmission 3)',
      plot: {
        bands: [['BLINK', 'BLINK']],
        samples: [
          [10, 'BLINK'],
          [20, 'BLINK'],
          [30, 'OFF'],
        ],
      },
      history: [
        { value: 'BLINK', count: 2 },
        { value: 'OFF', count: 1 },
      ],
    });
  });

  it('compares arrays item by item', async () => {
    expect(
      (
        await play(
          'PAIR',
          [
            [1, 3],
            [1, 2],
          ],
          (PAIR) => PAIR.check([1, 2], 100),
        )
      ).points[0],
    ).to.include({ passed: true, transmissions: 2 });
  });

  it('compares 64-bit integers exactly, and logs them as decimal strings', async () => {
    const { points } = await play('WIDE', [2n ** 63n], (WIDE) => WIDE.check(2n ** 63n + 1n, 100));
    expect(points[0]).to.include({
      passed: false,
      expected: '9223372036854775809',
      actual: '9223372036854775808',
    });
  });

  const misuses = [
    [(N) => N.checkMaintain(5), 'needs a time in ms above 0'],
    [(N) => N.checkMaintain(5, 0), 'needs a time in ms above 0'],
    [(N) => N.check(5, -1), 'needs a time in ms from 0'],
    [(N) => N.check(5, NaN), 'not NaN'],
    [(N) => N.check(5, { timout: 100 }), 'did you mean timeout?'],
    [(N) => N.check(5, 100, { fresh: true }), 'a time or options, not both'],
    [(N) => N.check(5, { fresh: true }), 'fresh needs a timeout'],
    [(N) => N.checkNotInList([], 100), 'one or more values'],
    [(N) => N.checkPulse(1, 1), 'must differ'],
    [(N) => N.checkThat(async () => false, 100), 'must return true or false'],
    [(_, m) => m.MODE.checkRange(0, 1), 'has no order'],
    [(_, m) => m.checkForTransmissions(0, 100), 'whole count from 1'],
    [(_, m) => m.checkRate(50, 100, { tolerance: 1 }), 'a time or options, not both'],
    [(_, m) => m.checkRate(10, 100), 'needs two periods'],
  ];
  for (const [begin, text] of misuses) {
    it(`${String(begin).replace(/^.*?=> /, '')} is an error`, async () => {
      expect(await rejection(play('N', [5], begin)))
        .to.be.instanceOf(UsageError)
        .with.property('message')
        .that.includes(text);
    });
  }
});

describe('each wait', () => {
  const waits = [
    [(N) => N.waitForValue(5, 100), [1, 5, 6], 5],
    [(N) => N.waitForValue(5, 100), [1, 2], 2],
    [(N) => N.waitForValue(5, 100), [], undefined],
    [(N) => N.waitForNotValue(5, 100), [5, 6, 7], 6],
    [(N) => N.waitForRange(5, 7, 100), [1, 6, 7], 6],
    [(N) => N.waitForNotRange(5, 7, 100), [6, 8, 9], 8],
    [(_, m) => m.waitForTransmission(100), [1], true],
    [(_, m) => m.waitForTransmissions(2, 100), [1], false],
  ];
  for (const [begin, values, result] of waits) {
    it(`${String(begin).replace(/^.*?=> /, '')} gives ${result} on [${values}], and logs no point`, async () => {
      expect(await play('N', values, begin)).to.deep.equal({ result, points: [] });
    });
  }
});

describe('rule 6: expected values are rounded as the element would store them', () => {
  const rounded = [
    ['REAL', 0.1, (e) => e.check(0.1, 100), true],
    ['REAL', 0.1, (e) => e.checkNot(0.1, 100), false],
    ['REAL', 0.1, (e) => e.checkRange(0, 0.1, 100), true],
    ['REAL', 0.1, (e) => e.checkRange(0.1, 1, { timeout: 100, exclusiveMin: true }), false],
    ['REAL', 0.1, (e) => e.checkInList([0.1], 100), true],
    ['TENTHS', 0.3, (e) => e.check(0.31, 100), true],
    ['TENTHS', 0.3, (e) => e.checkRange(0.1, 0.3, 100), true],
    ['TENTHS', 0.3, (e) => e.checkRange(0.1, 0.26, 100), false],
    ['TENTHS', 1.1, (e) => e.check(1, { timeout: 100, tolerance: 0.1 }), true],
    ['TENTHS', 1.1, (e) => e.check(1.06, { timeout: 100, tolerance: 0.01 }), false],
    ['REAL', 0.1, (e) => e.check(0.1, { timeout: 100, tolerance: 1e-12 }), true],
    ['REAL', NaN, (e) => e.checkRange(-Infinity, Infinity, 100), false],
    ['REAL', NaN, (e) => e.checkMaintainRange(0, 1, 100), false],
    ['REAL', NaN, (e) => e.check(1, { timeout: 100, tolerance: 1e30 }), false],
    ['REAL', NaN, (e) => e.check(NaN, 100), true],
    ['N', 5, (e) => e.checkNot(255, 100), true],
  ];
  for (const [element, value, begin, passed] of rounded) {
    it(`${element} ${value}: ${String(begin).replace(/^.*?=> e\./, '')} is ${passed}`, async () => {
      expect((await play(element, [value], begin)).result).to.equal(passed);
    });
  }

  const unholdable = [
    (m) => m.N.checkNot(256, 100),
    (m) => m.N.check(1.5, 100),
    (m) => m.MODE.checkMaintainNot('BLNK', 100),
    (m) => m.N.checkNotInList([1, -1], 100),
    (m) => m.N.checkNotRange(300, 400, 100),
    (m) => m.N.checkNotRange(7, 5, 100),
    (m) => m.N.checkNotRange(0.2, 0.8, 100),
    (m) => m.TENTHS.checkNotRange(0.11, 0.19, 100),
    (m) => m.REAL.checkNotRange(NaN, 5, 100),
  ];
  for (const begin of unholdable) {
    it(`${String(begin).replace(/^.*?=> m\./, '')} is an error, and no pass`, async () => {
      expect(await rejection(play('N', [5], (_, m) => begin(m)))).to.be.instanceOf(ValueError);
    });
  }
});
