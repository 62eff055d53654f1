import { constants } from 'node:os';
import type { Halt } from '../runner/halt.js';
import { STOP_SIGNALS } from '../runner/waiting-signal.js';

/** npm and other wrappers pass on a Ctrl-C that the terminal has already delivered. */
const ECHO_MS = 500;

/** Turns the first signal into an orderly abort, and a second into a hurried one. Returns the exit status to use. */
export function abortOnSignals(halt: Halt, doing: string, onSignal?: () => void): () => number | undefined {
  let first: { status: number; atMs: number } | undefined;
  for (const signal of STOP_SIGNALS) {
    process.on(signal, () => {
      onSignal?.();
      const reason = `the run was aborted by ${signal}`;
      if (!first) {
        first = { status: 128 + constants.signals[signal], atMs: performance.now() };
        process.stderr.write(`\n${signal}: ${doing}\n`);
        halt.stop('aborted', reason);
      } else if (performance.now() - first.atMs > ECHO_MS) {
        halt.force(reason);
      }
    });
  }
  return () => first?.status;
}

/** Gives the exit status to use. A later signal ends the process at once. */
export function nextSignal(): Promise<number> {
  let firstMs: number | undefined;
  return new Promise((resolve) => {
    for (const signal of STOP_SIGNALS) {
      process.on(signal, () => {
        resolve(128 + constants.signals[signal]);
        if (performance.now() - (firstMs ??= performance.now()) <= ECHO_MS) return;
        process.removeAllListeners(signal).kill(process.pid, signal);
      });
    }
  });
}
