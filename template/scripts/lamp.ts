import { script, testCase } from 'ote-runtime';
import { LAMP_COMMAND, LAMP_STATUS } from '../messages/lamp.js';

script('Lamp', () => {
  testCase('lights on command', { requirements: ['LAMP-1'] }, async (t) => {
    const command = t.getMessageWriter(LAMP_COMMAND);
    const status = t.getMessageReader(LAMP_STATUS);

    command.update({ MODE: 'ON', BRIGHTNESS: 50 });
    await status.MODE.check('ON', 1000);
    await status.CURRENT.checkMaintainRange(95, 105, 500);
  });
});
