import { script, testCase, type TestContext } from 'ote-runtime';
import { AIR_DATA, AIR_SENSORS, COCKPIT_CONTROLS, COCKPIT_STATUS, TEST_REPORT } from '../messages/cockpit.js';

async function pressTestButton(t: TestContext): Promise<void> {
  const button = t.getMessageWriter(COCKPIT_CONTROLS).START_TEST;
  button.set(true);
  await t.getMessageReader(COCKPIT_STATUS).TEST_STATE.check('RUNNING', 1000);
  button.set(false);
}

script('Built-in test', () => {
  testCase('passes with healthy sensors', { requirements: ['SRS-301', 'SRS-302'] }, async (t) => {
    const report = t.getMessageReader(TEST_REPORT);
    t.getMessageWriter(AIR_SENSORS);

    await pressTestButton(t);
    await Promise.all([
      t.getMessageReader(COCKPIT_STATUS).TEST_STATE.check('PASSED', 1500),
      report.FAULTS.check([], 1500),
    ]);
    await report.checkForNoTransmissions(200);
  });

  testCase('reports silent sensors', { requirements: ['SRS-303'] }, async (t) => {
    t.getMessageWriter(AIR_SENSORS).unschedule();
    await t.getMessageReader(AIR_DATA).VALID.waitForValue(false, 1000);

    await pressTestButton(t);
    await Promise.all([
      t.getMessageReader(COCKPIT_STATUS).TEST_STATE.check('FAILED', 1500),
      t.getMessageReader(TEST_REPORT).FAULTS.check(['NO_SENSOR_DATA'], { timeout: 1500, fresh: true }),
    ]);
  });
});
