export type Cancel = () => void;

/** The one source of time. Times are nanoseconds since the clock started, and never go back. */
export interface Clock {
  /** The Unix time at which the clock started. */
  readonly epochMs: number;
  nowNs(): number;
  /** Calls back once, at `timeNs` or later, and never from within this call. */
  at(timeNs: number, callback: () => void): Cancel;
  /** Says that the caller waits for time to pass, until it cancels. A virtual clock stands still while nobody does. */
  attend(): Cancel;
  /** Says that a callback has settled a promise, whose code must run before time goes on. */
  wake(): void;
}

export const NS_PER_MS = 1e6;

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
    const cancel = clock.at(clock.nowNs() + ms * NS_PER_MS, () => {
      signal?.removeEventListener('abort', stop);
      clock.wake();
      resolve();
    });
    signal?.addEventListener('abort', stop, { once: true });
  });
}

/** Has the clock run for as long as `work` takes. */
export async function attending<T>(clock: Clock, work: Promise<T>): Promise<T> {
  const stopWaiting = clock.attend();
  try {
    return await work;
  } finally {
    stopWaiting();
  }
}

/** Whether `work` settles within `ms`. A rejection travels on. */
export function settlesWithin(clock: Clock, ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const cancel = clock.at(clock.nowNs() + ms * NS_PER_MS, () => resolve(false));
    work.finally(cancel).then(() => resolve(true), reject);
  });
}
