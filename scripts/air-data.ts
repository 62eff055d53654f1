import { script, setup, testCase } from 'ote-runtime';
import { AIR_DATA, AIR_SENSORS } from '../messages/cockpit.js';

/** Pressures of the standard atmosphere. */
const LEVELS = [
  { feet: 10_000, hPa: 696.82 },
  { feet: 35_000, hPa: 238.42 },
];

script('Air data', () => {
  setup(async (t) => {
    t.getMessageWriter(AIR_SENSORS); // starts to send its defaults
    await t.getMessageReader(AIR_DATA).VALID.check(true, 1000);
  });

  for (const { feet, hPa } of LEVELS) {
    testCase(`gives the pressure altitude at ${feet} ft`, { requirements: ['SRS-201'] }, async (t) => {
      t.getMessageWriter(AIR_SENSORS).STATIC_PRESSURE.set(hPa);
      await t.getMessageReader(AIR_DATA).ALTITUDE.check(feet, { timeout: 1000, tolerance: 10 });
    });
  }

  testCase('gives Mach number and outside temperature', { requirements: ['SRS-202'] }, async (t) => {
    const air = t.getMessageReader(AIR_DATA);

    t.getMessageWriter(AIR_SENSORS).update({
      STATIC_PRESSURE: 238.42,
      IMPACT_PRESSURE: 125,
      PROBE_TEMP: -26.25,
    });
    await air.MACH.checkRange(0.795, 0.805, 1000);
    await air.OUTSIDE_TEMP.check(-54.25, { tolerance: 0.25 });
    await air.SOURCE.check('ADC-1', 1000);
  });

  testCase('is sent at 12.5 Hz', { requirements: ['SRS-203'] }, async (t) => {
    await t.getMessageReader(AIR_DATA).checkRate(12.5, { timeout: 1200, tolerance: 1.25 });
  });

  testCase('is invalid while the sensors are silent', { requirements: ['SRS-204'] }, async (t) => {
    const sensors = t.getMessageWriter(AIR_SENSORS);
    const air = t.getMessageReader(AIR_DATA);

    sensors.unschedule();
    await air.VALID.check(false, 1000);
    sensors.schedule();
    await air.VALID.check(true, 1000);
  });
});
