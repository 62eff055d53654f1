import { sleep } from '../time/clock.js';
import { requireDuration } from './checks/options.js';
import type { Services } from './handle.js';

/** A script's wait, whose start and end a replay lines up with the recorded ones. */
export async function cuedWait(
  { clock, timeline, attend }: Pick<Services, 'clock' | 'timeline' | 'attend'>,
  ms: number,
  signal: AbortSignal,
): Promise<void> {
  requireDuration('wait', ms);
  const cue = timeline.cue(() => `wait ${ms}`);
  const stopWaiting = attend();
  try {
    await sleep(clock, ms, signal);
  } finally {
    stopWaiting();
    cue.end();
  }
}
