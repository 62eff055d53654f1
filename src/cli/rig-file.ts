import type { Survey } from '../capture/survey.js';
import { messageOf, RigError, UsageError } from '../errors.js';
import { importFile } from '../runner/loader.js';
import { validateRig, type Rig } from '../runtime/rig.js';

export const NO_RIG = 'No rig was given; use --rig FILE, or name one in ote.config.ts';

export async function loadRig(path: string): Promise<Rig> {
  const rig = (await importFile(path, 'rig file')).default as Rig | undefined;
  if (rig === undefined)
    throw new UsageError(`${path} has no default export; write export default defineRig({ … })`);
  try {
    validateRig(rig);
  } catch (cause) {
    throw new RigError(`${path}: ${messageOf(cause)}`, { cause });
  }
  return rig;
}

/** The links of the rig that made a recording. It is only for reading that recording: nothing is sent on it. */
export function recordedRig({ run, channels, buses }: Survey): Rig | undefined {
  if (!run) return undefined;
  const ethernet = channels.map(({ name, has, send, listen }) => [
    name,
    { ...(has.includes('send') && { send }), ...(has.includes('listen') && { listen }) },
  ]);
  // A bridge that is never opened stands for whatever the external controller came through.
  const mux = buses.map(({ name, options }) => [
    name,
    { ...options, card: undefined, bridge: '127.0.0.1:1' },
  ]);
  return {
    name: run.rig,
    prefer: run.prefer,
    ethernet: Object.fromEntries(ethernet) as unknown,
    mux: Object.fromEntries(mux) as unknown,
  } as Rig;
}
