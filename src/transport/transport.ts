import type { RigError } from '../errors.js';
import type { Layout } from '../message/layout.js';
import type { SharedFrame } from '../message/shared-frame.js';
import type { Cancel } from '../time/clock.js';
import type { Timing } from '../time/schedule.js';

/** Moves the frames of one environment. Nothing above it knows of sockets or threads. */
export interface Transport {
  /** Throws a `RigError` if the rig gives the message no way out. Periodic frames are copied from `frame`. */
  openOutput(layout: Layout, frame: SharedFrame): Output;
  /** Throws a `RigError` if the rig gives the message no way in. Messages that share a way in get the same input. */
  inputFor(layout: Layout): Input;
  /** Delivers at once whatever has arrived and is still queued. */
  poll(): void;
  /** Its first word is not zero whenever `poll` may have work. It lets `get` cost no more than a read of memory. */
  readonly pending: Int32Array;
  /** Stops all traffic, and says what there was. */
  close(): Promise<TransportReport>;
}

export interface Output {
  /** Sends the frame as it is now. */
  send(): void;
  /** Starts periodic sending, changes it, or with `undefined` stops it. */
  setTiming(timing: Timing | undefined): void;
  /** Stops it, after any `send` that is still queued. */
  close(): void;
}

/** One stream of arriving frames, such as a listening socket. */
export interface Input {
  /** The rig's channel, if it has one. */
  readonly channel?: string;
  /** False where a frame's stamp is when it was read, so that it may have arrived some time before. */
  readonly exactTimes: boolean;
  /** Calls back, in order with the frames, once all that arrived by `timeNs` is delivered or reported lost. */
  fence(timeNs: number, callback: () => void): Cancel;
}

/** Traffic that arrived, or may have, and that nobody will see. */
export interface Loss {
  readonly frames: number;
  /** When it happened or, for a socket, when it was noticed. */
  readonly timeNs: number;
  readonly where: 'socket' | 'runtime';
}

/** Where a transport delivers. */
export interface Receiver {
  /** `bytes` are valid only during the call. */
  frame(input: Input, bytes: Uint8Array, timeNs: number): void;
  loss(input: Input, loss: Loss): void;
  warning(text: string): void;
  /** The transport has stopped working for good. */
  fault(error: RigError): void;
}

export interface SendTally {
  readonly sent: number;
  readonly missedSlots: number;
  readonly sendErrors: number;
  /** Of the periodic transmissions. */
  readonly rateHz: number | null;
  readonly jitterUs: number | null;
}

/** What a listening socket was given by the system. */
export interface SocketFacts {
  readonly channel: string;
  readonly address: string;
  readonly receiveBufferBytes: number;
  /** Whether the system says how many datagrams the socket dropped. */
  readonly countsDrops: boolean;
}

export interface TransportReport {
  readonly sends: ReadonlyMap<Layout, SendTally>;
  readonly sockets: readonly SocketFacts[];
}

/** Numbers the messages of a transport, since only numbers cross to a thread. */
export class MessageIds {
  readonly #layouts: Layout[] = [];
  readonly #ids = new Map<Layout, number>();

  idOf(layout: Layout): number {
    if (!this.#ids.has(layout)) this.#ids.set(layout, this.#layouts.push(layout) - 1);
    return this.#ids.get(layout) as number;
  }

  layoutOf(id: number): Layout {
    return this.#layouts[id] as Layout;
  }
}
