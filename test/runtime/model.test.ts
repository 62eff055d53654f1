/** The checks beside a model of docs/checks.md that looks at the whole of the traffic at once, and shares no code with them. */
import { expect } from 'chai';
import fc from 'fast-check';
import { defineMessage, ethernet, uint } from 'ote-runtime';
import { virtualRig } from '../support/virtual-rig.js';

const STALE_MS = 25;
const [PERIODIC, ON_DEMAND] = [100, undefined].map((rate) =>
  defineMessage({
    name: 'M',
    transport: ethernet({ channel: 'in' }),
    size: 1,
    rate,
    staleAfterMs: STALE_MS,
    elements: { N: uint({ byte: 0, bits: 8 }) },
  }),
);

const TESTS = {
  '': [[1], (n) => n === 1],
  Not: [[1], (n) => n !== 1],
  Range: [[1, 2], (n) => n >= 1 && n <= 2],
  NotInList: [[[0, 3]], (n) => n !== 0 && n !== 3],
};

/** An event is a value, `lost` or `short`. Calls begin between two milliseconds, so nothing ties with a start. */
function modelOf(events, isPeriodic, { form, test, startMs, timeout, fresh, strict }) {
  const endMs = startMs + timeout;
  const isFrame = ({ what }) => typeof what === 'number';
  const within = events.filter(({ ms }) => ms > startMs && ms <= endMs);
  const latest = events.findLast(({ ms, what }) => ms < startMs && what !== 'short');
  const alive = latest && isFrame(latest) && startMs - latest.ms <= STALE_MS ? [latest] : [];
  const held = fresh ? [] : alive;
  const frames = within.filter(isFrame);
  const seen = [...held, ...frames];
  const isSpoilt = (some) => some.some(({ what }) => what === 'lost' || (strict && what === 'short'));
  if (form === 'check') {
    const match = seen.find(({ what }) => TESTS[test][1](what));
    return match !== undefined && !(strict && isSpoilt(within.filter(({ ms }) => ms <= match.ms)));
  }
  if (form === 'two') return frames.length >= 2;
  if (form === 'none') return within.length === 0;
  if (form === 'pulse') {
    const end = seen.find(({ what }, i) => what === 0 && seen[i - 1]?.what === 1 && seen[i - 2]?.what === 1);
    return end !== undefined && !isSpoilt(within.filter(({ ms }) => ms <= end.ms));
  }
  const gaps = [...alive, ...frames].map(({ ms }, i, all) => (all[i + 1]?.ms ?? endMs) - ms);
  const wentStale =
    gaps.some((gap) => gap > STALE_MS) ||
    (strict && alive.length === 0 && frames[0]?.ms - startMs > STALE_MS);
  const hasEvidence = isPeriodic ? frames.length > 0 : seen.length > 0;
  return hasEvidence && !wentStale && !isSpoilt(within) && seen.every(({ what }) => TESTS[test][1](what));
}

function call(reader, { form, test, timeout, fresh, strict }) {
  if (form === 'two') return reader.checkForTransmissions(2, timeout);
  if (form === 'none') return reader.checkForNoTransmissions(timeout);
  if (form === 'pulse') return reader.N.checkPulse(1, 0, { timeout, fresh, strict });
  return reader.N[form + test](...TESTS[test][0], { timeout, fresh, strict });
}

const traffic = fc.array(
  fc.tuple(
    fc.oneof({ weight: 6, arbitrary: fc.integer({ min: 1, max: 12 }) }, fc.integer({ min: 20, max: 40 })),
    fc.constantFrom(1, 1, 1, 1, 1, 2, 0, 0, 3, 'lost', 'short'),
  ),
  { maxLength: 30, size: 'max' },
);
const checks = fc.array(
  fc.record({
    form: fc.constantFrom('check', 'checkMaintain', 'checkMaintain', 'pulse', 'two', 'none'),
    test: fc.constantFrom(...Object.keys(TESTS)),
    startMs: fc.nat(150).map((ms) => ms + 0.5),
    // Half of the windows end exactly where a frame can arrive.
    timeout: fc.integer({ min: 2, max: 120 }).map((halves) => halves / 2),
    fresh: fc.boolean(),
    strict: fc.boolean(),
  }),
  { minLength: 10, maxLength: 20 },
);

describe('checks that run side by side on random traffic', () => {
  it('each give the verdict of the model', async () => {
    const outcomes = new Set();
    await fc.assert(
      fc.asyncProperty(traffic, checks, fc.boolean(), async (steps, wanted, isPeriodic) => {
        const [rig, message] = [await virtualRig(), isPeriodic ? PERIODIC : ON_DEMAND];
        const reader = rig.reader(message);
        let ms = 0;
        const events = steps.map(([gap, what]) => ({ ms: (ms += gap), what }));
        for (const { ms: at, what } of events)
          rig.at(at, () =>
            what === 'lost' ? rig.lose(message) : rig.arrive(message, what === 'short' ? [] : [what]),
          );
        const verdicts = await Promise.all(
          wanted.map((check) => rig.advance(check.startMs).then(() => call(reader, check))),
        );
        await rig.environment.stop();
        expect(verdicts).to.deep.equal(wanted.map((check) => modelOf(events, isPeriodic, check)));
        wanted.forEach(({ form }, i) => outcomes.add(`${form} ${verdicts[i]}`));
      }),
      { seed: 1553, numRuns: Number(process.env.OTE_MODEL_RUNS ?? 300) },
    );
    expect(outcomes.size).to.equal(10);
  }).timeout(600_000);
});
