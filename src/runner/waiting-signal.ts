/**
 * Node.js hands a signal to its listeners on the event loop, so one that comes while a script spins only waits: libuv's
 * handler has written it to a pipe, as a pointer and the signal's number. On Linux that pipe can be found and read.
 */
import {
  constants as files,
  existsSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  readSync,
  writeSync,
} from 'node:fs';
import { arch, constants, endianness } from 'node:os';

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
export type StopSignal = (typeof STOP_SIGNALS)[number];

const [RECORD_BYTES, NUMBER_AT] = [16, 8];

export function canSeeSignals(): boolean {
  return (
    process.platform === 'linux' &&
    arch().endsWith('64') &&
    endianness() === 'LE' &&
    existsSync('/proc/self/fdinfo')
  );
}

/** The two ends of each pipe that this process has made for itself, and that does not block. */
function ownPipes(): [read: number, write: number][] {
  const ends = new Map<string, number[]>();
  for (const name of readdirSync('/proc/self/fd')) {
    try {
      const target = readlinkSync(`/proc/self/fd/${name}`);
      const flags = parseInt(
        /flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${name}`, 'latin1'))?.[1] ?? '',
        8,
      );
      if (target.startsWith('pipe:') && flags & files.O_NONBLOCK)
        ends.set(target, Object.assign(ends.get(target) ?? [], { [flags & 1]: Number(name) }));
    } catch {
      // It was closed since the listing.
    }
  }
  return [...ends.values()].flatMap(([read, write]) =>
    read === undefined || write === undefined ? [] : [[read, write]],
  );
}

/** It leaves the signal where it is, for its listeners. */
export function findWaitingSignal(): StopSignal | undefined {
  const numbers = ownPipes().flatMap(([read, write]) => {
    const records = Buffer.alloc(256 * RECORD_BYTES);
    try {
      const length = writeSync(write, records.subarray(0, readSync(read, records)));
      return Array.from({ length: length / RECORD_BYTES }, (_, i) =>
        records.readInt32LE(i * RECORD_BYTES + NUMBER_AT),
      );
    } catch {
      return []; // It is empty.
    }
  });
  return STOP_SIGNALS.find((signal) => numbers.includes(constants.signals[signal]));
}
