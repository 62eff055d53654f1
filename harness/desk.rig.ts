import { defineRig } from 'ote-runtime';
import { AIR_DATA, COCKPIT_STATUS, TEST_REPORT } from '../messages/cockpit.js';

/** The first of three ports. */
const port = Number(process.env.COCKPIT_PORT ?? 47001);
/** Names from cockpit-unit/faults.ts, with commas between. */
const faults = process.env.COCKPIT_FAULTS ?? '';

export default defineRig({
  name: 'desk',
  ethernet: {
    commands: { send: `127.0.0.1:${port}` },
    status: { listen: `127.0.0.1:${port + 1}` },
    sensors: { send: `127.0.0.1:${port + 2}` },
  },
  messages: [COCKPIT_STATUS, AIR_DATA, TEST_REPORT],
  units: [
    {
      name: 'cockpit',
      command: process.execPath,
      args: [
        '--import',
        'ote-runtime/register',
        'cockpit-unit/main.ts',
        `--port=${port}`,
        `--faults=${faults}`,
      ],
      ready: { output: 'cockpit unit ready', timeoutMs: 30_000 },
    },
  ],
});
