import { setTimeout as pause } from 'node:timers/promises';

export { pause };

/** The error that a promise rejects with. */
export function rejection(promise) {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected a rejection, and got ${JSON.stringify(value)}`)),
    (error) => error,
  );
}

export async function until(condition, what = String(condition)) {
  for (const end = performance.now() + 60_000; !(await condition()); await pause(5)) {
    if (performance.now() > end) throw new Error(`Gave up waiting for ${what}`);
  }
}

/** Keeps this thread from its event loop, as a busy script does. */
export function block(ms) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}
