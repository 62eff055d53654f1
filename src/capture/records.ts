/** What a capture holds, whatever its format. */
import type { BusTransfer } from '../transport/mux/card.js';
import type { Datagram } from './read/datagram.js';

/** Two numbers, since a double cannot hold the nanoseconds since 1970. In Chapter 10, it is the recorder's counter. */
export interface Stamp {
  seconds: number;
  nanos: number;
}

/** Its stamp is the end of the transfer. */
export interface BusRecord extends Stamp, Omit<BusTransfer, 'startNs' | 'endNs'> {
  /** The recorder's number for the bus. */
  readonly channel: number;
  readonly durationNs: number;
  /** The 10 MHz counter, as a Chapter 10 file has it. */
  readonly rtc?: number;
}

/** What the runtime notes in its own recordings, beside the traffic. This is part of their format. */
export type Mark =
  /** The first record. Its stamp is the start of the environment's clock. */
  | {
      readonly kind: 'run';
      readonly format: number;
      readonly rig: string;
      readonly prefer?: readonly string[];
    }
  /** The addresses under which a channel's datagrams are recorded, and which of the two the rig really has. */
  | {
      readonly kind: 'channel';
      readonly name: string;
      readonly send: readonly string[];
      readonly listen: string;
      readonly has: readonly string[];
    }
  | { readonly kind: 'bus'; readonly name: string; readonly channel: number; readonly options: object }
  /** The start of a script's setup, one of its cases, or its teardown. */
  | { readonly kind: 'case'; readonly script: string; readonly role: string; readonly name: string }
  /** The start and the end of a check, a wait, or another call whose moment matters. `n` counts within the case. */
  | { readonly kind: 'cue'; readonly label: string }
  | { readonly kind: 'done'; readonly n: number; readonly note?: number }
  /** Traffic that the run did not see, or that only the recording lacks. */
  | {
      readonly kind: 'loss';
      readonly link: string;
      readonly isBus: boolean;
      readonly frames: number;
      readonly where: 'socket' | 'runtime' | 'recording';
    }
  /** The last case asked for this message's writer. */
  | { readonly kind: 'writer'; readonly message: string }
  /** A unit, a model or a link failed the run. */
  | { readonly kind: 'fault'; readonly text: string }
  | { readonly kind: 'end' };

export const RECORDING_FORMAT = 1;

/** A datagram and its bytes are valid only during the call. */
export interface Visitor {
  datagram?(datagram: Datagram): void;
  transfer?(record: BusRecord): void;
  mark?(mark: Mark, stamp: Stamp): void;
  /** Traffic was there and cannot be read: for one port, or with `undefined` for anything. */
  damage?(port: number | undefined, stamp: Stamp): void;
}

export function nanosBetween(from: Stamp, to: Stamp): number {
  return (to.seconds - from.seconds) * 1e9 + (to.nanos - from.nanos);
}

export function decimalNanos({ seconds, nanos }: Stamp): string {
  if (seconds > 0) return seconds + String(1e9 + nanos).slice(1);
  return String(BigInt(seconds) * 1_000_000_000n + BigInt(nanos));
}
