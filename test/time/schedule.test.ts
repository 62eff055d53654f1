import { expect } from 'chai';
import { Cadence } from '#src/time/cadence.js';
import { RealClock } from '#src/time/real-clock.js';
import { Schedule } from '#src/time/schedule.js';

const MS = 1e6;

/** Serves each slot as soon as it may be, from `fromMs` on, and gives the times. */
function serve(schedule, count, fromMs = 0) {
  let nowNs = fromMs * MS;
  return Array.from({ length: count }, () => {
    nowNs = Math.max(nowNs, schedule.nextDueNs);
    return { ...schedule.take(nowNs), ms: nowNs / MS };
  });
}

function scheduleOf(timing, nowMs = 0) {
  const schedule = new Schedule();
  schedule.set('A', timing, nowMs * MS);
  return schedule;
}

describe('the schedule', () => {
  for (const rateHz of [12.5, 60, 400, 2500]) {
    it(`does not drift at ${rateHz} Hz`, () => {
      expect(serve(scheduleOf({ rateHz }), rateHz * 100 + 1).at(-1).ms).to.equal(100_000);
    });
  }

  it('serves nothing before its time', () => {
    expect(scheduleOf({ rateHz: 50 }, 7).take(7 * MS - 1)).to.equal(undefined);
  });

  it('puts a phase on the grid that starts with the clock', () => {
    expect(serve(scheduleOf({ rateHz: 50, phaseMs: 5 }, 47), 2).map(({ ms }) => ms)).to.deep.equal([65, 85]);
  });

  it('skips and counts the slots of a stall, and sends no two close together', () => {
    const slots = serve(scheduleOf({ rateHz: 100 }), 3, 109);
    expect(slots.map(({ ms, missed }) => [ms, missed])).to.deep.equal([
      [109, 10],
      [114, 0],
      [120, 0],
    ]);
  });

  it('makes up for a wake-up that is a little late by a twentieth of each period, and for a later one by half', () => {
    const slots = serve(scheduleOf({ rateHz: 1000 }), 70, 4);
    expect(slots.slice(0, 5).map(({ ms }) => ms)).to.deep.equal([4, 4.5, 5, 5.95, 6.9]);
    expect([slots.at(-1).ms, slots.some(({ missed }) => missed > 0)]).to.deep.equal([69, false]);
  });

  it('is crowded by many slow items, unless a fast one is among them', () => {
    const schedule = new Schedule();
    const seen = [100, 1].map(
      (items) => (
        Array.from({ length: items }, (_, i) => schedule.set(i, { rateHz: items > 1 ? 50 : 1000 }, 0)),
        schedule.isCrowded
      ),
    );
    schedule.delete(0);
    expect([...seen, schedule.isCrowded]).to.deep.equal([true, false, true]);
  });

  it('counts a new rate from the last slot', () => {
    const schedule = scheduleOf({ rateHz: 10 });
    serve(schedule, 1);
    schedule.set('A', { rateHz: 20 }, 30 * MS);
    expect(serve(schedule, 2).map(({ ms }) => ms)).to.deep.equal([50, 100]);
  });

  it('serves items in order of time, and not those that were deleted', () => {
    const schedule = scheduleOf({ rateHz: 50, phaseMs: 10 });
    schedule.set('B', { rateHz: 100, phaseMs: 1 }, 0);
    for (let i = 0; i < 200; i++) schedule.set('C', { rateHz: 1000 + i }, 0);
    schedule.delete('C');
    expect(
      serve(schedule, 5)
        .map(({ item }) => item)
        .join(''),
    ).to.equal('BABBA');
  });
});

describe('a cadence', () => {
  it('gives the mean rate and the standard deviation of its intervals', () => {
    const cadence = new Cadence();
    expect([cadence.rateHz, cadence.jitterUs]).to.deep.equal([null, null]);
    for (const ms of [19, 21, 19, 21]) cadence.add(ms * MS);
    expect([cadence.rateHz, cadence.jitterUs]).to.deep.equal([50, 1000]);
  });
});

describe('the real clock', () => {
  it('never calls back early, however far off the time is', async () => {
    const clock = new RealClock();
    let hasFired = false;
    const cancel = clock.at(2 ** 32 * MS, () => (hasFired = true));
    for (let i = 0; i < 20; i++) {
      const dueNs = clock.nowNs() + 1.9 * MS;
      await new Promise((resolve) => clock.at(dueNs, resolve));
      expect(clock.nowNs()).to.be.at.least(dueNs);
    }
    cancel();
    expect(hasFired).to.equal(false);
  });
});
