import { NS_PER_MS, type Cancel, type Clock } from './clock.js';

/** When a real clock started. Another thread that is given it reads the same times. */
export interface Origin {
  readonly epochMs: number;
  readonly hrtime: readonly [number, number];
}

/** `setTimeout` fires at once for a delay beyond 32 bits. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The system's monotonic clock. Stepping the wall clock does not move it. */
export class RealClock implements Clock {
  readonly origin: Origin;
  readonly epochMs: number;

  constructor(origin: Origin = { epochMs: Date.now(), hrtime: process.hrtime() }) {
    this.origin = origin;
    this.epochMs = origin.epochMs;
  }

  nowNs(): number {
    const now = process.hrtime();
    const start = this.origin.hrtime;
    return (now[0] - start[0]) * 1e9 + (now[1] - start[1]);
  }

  at(timeNs: number, callback: () => void): Cancel {
    const arm = (): NodeJS.Timeout =>
      setTimeout(
        fire,
        Math.max(0, Math.min(Math.ceil((timeNs - this.nowNs()) / NS_PER_MS), LONGEST_TIMER_MS)),
      );
    // Node.js timers count whole milliseconds, so one can fire early.
    const fire = (): void => {
      if (this.nowNs() >= timeNs) callback();
      else timer = arm();
    };
    let timer = arm();
    return () => clearTimeout(timer);
  }

  attend(): Cancel {
    return () => undefined;
  }

  wake(): void {
    // Real time waits for nobody.
  }
}
