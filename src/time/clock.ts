export type Cancel = () => void;

/** The one source of time. Times are nanoseconds since the clock started, and never go back. */
export interface Clock {
  /** The Unix time at which the clock started. */
  readonly epochMs: number;
  nowNs(): number;
  /**
   * Calls back once, at `timeNs` or later, and never from within this call. With `isLast`, that is after all else
   * that happens at that very instant.
   */
  at(timeNs: number, callback: () => void, options?: { isLast: boolean }): Cancel;
  /**
   * Says that the caller waits for time to pass, until it cancels. A virtual clock stands still while nobody does,
   * and while real work is under way unless someone `isImpatient`.
   */
  attend(options?: { isImpatient: boolean }): Cancel;
  /** Says that a callback has settled a promise, whose code must run before time goes on. */
  wake(): void;
}

export const NS_PER_MS = 1e6;

/** Milliseconds as whole nanoseconds, so that equal times stay equal. */
export function toNs(ms: number): number {
  return Math.round(ms * NS_PER_MS);
}

/** Nanoseconds as milliseconds, to the microsecond. */
export function toMs(ns: number): number {
  return Math.round(ns / 1e3) / 1e3;
}

/** Waits, unless the signal stops it first: then it rejects with the signal's reason. */
export function sleep(clock: Clock, ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const stop = (): void => {
      cancel();
      reject(signal?.reason as Error);
    };
    const cancel = clock.at(clock.nowNs() + toNs(ms), () => {
      signal?.removeEventListener('abort', stop);
      clock.wake();
      resolve();
    });
    signal?.addEventListener('abort', stop, { once: true });
  });
}

/** Has the clock run for as long as `work` takes, whatever a script has left going. */
export async function insisting<T>(clock: Clock, work: Promise<T>): Promise<T> {
  const stopWaiting = clock.attend({ isImpatient: true });
  try {
    return await work;
  } finally {
    stopWaiting();
  }
}

/** Waits for `work`, or for the signal if that comes first. */
export async function untilAborted(signal: AbortSignal, work: Promise<unknown>): Promise<void> {
  let giveUp = (): void => undefined;
  const aborted = new Promise<void>((resolve) =>
    signal.addEventListener('abort', (giveUp = () => resolve())),
  );
  try {
    if (!signal.aborted) await Promise.race([work, aborted]);
  } finally {
    signal.removeEventListener('abort', giveUp);
  }
}

/** Whether `work` settles within `ms`. A rejection travels on. */
export function settlesWithin(clock: Clock, ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const cancel = clock.at(clock.nowNs() + toNs(ms), () => resolve(false));
    work.finally(cancel).then(() => resolve(true), reject);
  });
}
