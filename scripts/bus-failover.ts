import { script, teardown, testCase } from 'ote-runtime';
import { COCKPIT_CONTROLS, COCKPIT_MUX, COCKPIT_STATUS } from '../messages/cockpit.js';

script('Bus fail-over', { needs: [COCKPIT_MUX] }, () => {
  teardown(async (t) => {
    t.getMessageWriter(COCKPIT_CONTROLS).WARNING_LIGHT.set('OFF');
    await t.getMessageReader(COCKPIT_STATUS).LIGHT_MODE.waitForValue('OFF', 1000);
  });

  testCase('obeys on bus B when bus A is dead', { requirements: ['SRS-401'] }, async (t) => {
    const onBus = t.getMessageReader(COCKPIT_MUX);
    const controls = t.getMessageWriter(COCKPIT_CONTROLS);
    await onBus.MUX_BUS.check('A', 1000);

    const deadBus = t.inject('avionics', { kind: 'dead-bus', line: 'A' });
    await onBus.MUX_RESULT.check('NO_RESPONSE', 1000);
    controls.WARNING_LIGHT.set('ON');
    await t.getMessageReader(COCKPIT_STATUS).LIGHT_MODE.check('ON', 1000);
    await onBus.MUX_BUS.checkMaintain('B', 200);

    deadBus.lift();
    await onBus.MUX_BUS.check('A', 1000);
  });

  testCase('ignores a command with a parity error', { requirements: ['SRS-402'] }, async (t) => {
    const controls = t.getMessageWriter(COCKPIT_CONTROLS);
    const light = t.getMessageReader(COCKPIT_STATUS).LIGHT_MODE;
    controls.WARNING_LIGHT.set('ON');
    await light.check('ON', 1000);

    t.inject(controls, { kind: 'parity', word: 'data' }); // lifted when the case ends
    await t.getMessageReader(COCKPIT_MUX).MUX_RESULT.check('INVALID_WORD', 1000);
    controls.WARNING_LIGHT.set('BLINK');
    await light.checkMaintain('ON', 300);
  });
});
