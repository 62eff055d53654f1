/** The unit's behaviour behind the runtime's own writers and readers, in place of its sockets. */
import type { Model } from 'ote-runtime';
import { AIR_DATA, AIR_SENSORS, COCKPIT_CONTROLS, COCKPIT_STATUS, TEST_REPORT } from '../messages/cockpit.js';
import { Cockpit, FRAME_MS } from './cockpit-unit/cockpit.js';
import { parseFaults } from './cockpit-unit/faults.js';

export function cockpitModel(faults: string): Model {
  return {
    name: 'cockpit',
    run(m) {
      const cockpit = new Cockpit(parseFaults(faults));
      const status = m.getMessageWriter(COCKPIT_STATUS);
      const report = m.getMessageWriter(TEST_REPORT);
      // Like the real unit it serves both links, whichever a script uses.
      const airOnEthernet = m.getMessageWriter(AIR_DATA, { via: 'ethernet' });
      const airOnBus = m.getMessageWriter(AIR_DATA, { via: 'mux' });
      status.unschedule();
      airOnEthernet.unschedule();

      for (const via of ['ethernet', 'mux'] as const) {
        m.getMessageReader(COCKPIT_CONTROLS, { via }).transmissions$.subscribe(({ values }) => {
          const light = typeof values.WARNING_LIGHT === 'number' ? 'SPARE' : values.WARNING_LIGHT;
          cockpit.command({ light, brightness: values.BRIGHTNESS, startTest: values.START_TEST });
        });
      }
      m.getMessageReader(AIR_SENSORS).transmissions$.subscribe(({ values }) =>
        cockpit.sense({
          staticHpa: values.STATIC_PRESSURE,
          impactHpa: values.IMPACT_PRESSURE,
          probeCelsius: values.PROBE_TEMP,
        }),
      );

      m.every(FRAME_MS, () => {
        const { status: now, airData, testReport } = cockpit.step();
        status.update({
          LIGHT_MODE: now.light,
          LAMP_LIT: now.lampLit,
          CHIME: now.chime,
          TEST_STATE: now.testState,
          BRIGHTNESS: now.brightness,
        });
        status.send();
        if (airData) {
          const { valid, outsideCelsius, altitudeFeet, mach } = airData;
          const values = {
            VALID: valid,
            OUTSIDE_TEMP: outsideCelsius,
            ALTITUDE: Math.round(altitudeFeet),
            MACH: mach,
            SOURCE: 'ADC-1',
          };
          airOnBus.update(values);
          airOnEthernet.update(values);
          airOnEthernet.send();
        }
        if (testReport) report.FAULTS.setAndSend(testReport);
      });
    },
  };
}
