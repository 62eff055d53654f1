import type { BusTransfer } from '../../transport/mux/card.js';

/** Encodes the records of one file. Times are on the environment's clock. */
export interface RecordingFormat {
  readonly mostFrameBytes: number;
  /** What the file begins with. */
  start(): Uint8Array;
  frame(frame: Uint8Array, timeNs: number, details: { isOutbound?: boolean; comment?: string }): Uint8Array;
  transfer(channel: number, transfer: BusTransfer): Uint8Array;
}

/** Channels 0 to 2 of a Chapter 10 file are its setup, time and Ethernet. pcapng numbers its buses the same. */
export const FIRST_BUS_CHANNEL = 3;
