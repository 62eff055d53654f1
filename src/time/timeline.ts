import type { Clock } from './clock.js';

/** A script's setup, one of its cases, or its teardown. */
export interface Part {
  readonly script: string;
  readonly role: string;
  readonly name: string;
}

/** The moment of one call of a script. */
export interface Cue {
  readonly startNs: number;
  /** In a replay: whether the recorded run made the same call here, and what it noted at its end. */
  readonly isRecorded?: boolean;
  readonly note?: number;
  /** In a replay: when the recorded call ended. Frames of its window can be released as late as that. */
  readonly endedNs?: number;
  /** Just before the script hears of the call's result. */
  end(note?: number): void;
}

/**
 * When a script does what. A recording marks these moments, and a replay moves its clock to them, so that each
 * check has the very window that it had.
 */
export interface Timeline {
  /** Past this time nothing is known of the traffic. */
  readonly endNs: number;
  /** Returns why the part cannot run, if it cannot. */
  enter(part: Part): string | undefined;
  /** Delivers what has arrived by now. */
  cue(label: () => string): Cue;
  /** The script has asked for the writer of this physical message. */
  drive?(message: string): void;
}

export function liveTimeline(clock: Clock, poll: () => void): Timeline {
  const end = (): void => undefined;
  return {
    endNs: Infinity,
    enter: () => undefined,
    cue: () => {
      poll();
      return { startNs: clock.nowNs(), end };
    },
  };
}

/** Names and labels go in marks, which must fit one frame. */
export const shorten = (text: string): string => text.slice(0, 500);
