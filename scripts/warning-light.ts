import { script, teardownEach, testCase } from 'ote-runtime';
import { COCKPIT_CONTROLS, COCKPIT_STATUS } from '../messages/cockpit.js';

script('Warning light', () => {
  teardownEach(async (t) => {
    t.getMessageWriter(COCKPIT_CONTROLS).WARNING_LIGHT.set('OFF');
    await t.getMessageReader(COCKPIT_STATUS).LIGHT_MODE.waitForValue('OFF', 1000);
  });

  testCase('blinks on command', { requirements: ['SRS-101'] }, async (t) => {
    const controls = t.getMessageWriter(COCKPIT_CONTROLS);
    const status = t.getMessageReader(COCKPIT_STATUS);

    controls.WARNING_LIGHT.set('BLINK');
    await status.LIGHT_MODE.check('BLINK', 1000);
    await Promise.all([
      status.LIGHT_MODE.checkMaintain('BLINK', 500),
      status.LAMP_LIT.checkPulse(true, false, { timeout: 1500, count: 10, maxCount: 10 }),
    ]);
  });

  testCase('lights at the commanded brightness', { requirements: ['SRS-102'] }, async (t) => {
    const status = t.getMessageReader(COCKPIT_STATUS);

    t.getMessageWriter(COCKPIT_CONTROLS).update({ WARNING_LIGHT: 'ON', BRIGHTNESS: 35 });
    await t.checkAll('steady at 35%', () => [
      status.LIGHT_MODE.check('ON', 1000),
      status.LAMP_LIT.check(true, 1000),
      status.BRIGHTNESS.check(35, 1000),
    ]);
  });

  testCase('chimes once when it comes on', { requirements: ['SRS-103'] }, async (t) => {
    const status = t.getMessageReader(COCKPIT_STATUS);

    t.getMessageWriter(COCKPIT_CONTROLS).WARNING_LIGHT.set('ON');
    await status.CHIME.checkPulse(true, false, { count: 5, maxCount: 5 });
    await status.CHIME.checkMaintain(false, 300);
  });

  testCase('ignores the spare code', { requirements: ['SRS-104'] }, async (t) => {
    t.getMessageWriter(COCKPIT_CONTROLS).WARNING_LIGHT.set('SPARE');
    await t.getMessageReader(COCKPIT_STATUS).LIGHT_MODE.checkMaintain('OFF', 400);
  });
});
