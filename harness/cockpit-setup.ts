/** What the example rigs have in common. */
import type { Rig } from 'ote-runtime';
import { AIR_DATA, COCKPIT_CONTROLS, COCKPIT_STATUS, TEST_REPORT } from '../messages/cockpit.js';

/** The first of four ports. */
export const port = Number(process.env.COCKPIT_PORT ?? 47001);
/** Names from cockpit-unit/faults.ts, with commas between. */
export const faults = process.env.COCKPIT_FAULTS ?? '';

export const messages = [COCKPIT_CONTROLS, COCKPIT_STATUS, AIR_DATA, TEST_REPORT];

export const ethernet = {
  commands: { send: `127.0.0.1:${port}` },
  status: { listen: `127.0.0.1:${port + 1}` },
  sensors: { send: `127.0.0.1:${port + 2}` },
};

export function cockpitProcess(...args: string[]): NonNullable<Rig['units']>[0] {
  return {
    name: 'cockpit',
    command: process.execPath,
    args: [
      '--import',
      'ote-runtime/register',
      'cockpit-unit/main.ts',
      `--port=${port}`,
      `--faults=${faults}`,
      ...args,
    ],
    ready: { output: 'cockpit unit ready', timeoutMs: 30_000 },
  };
}
