import type { RigError } from '../errors.js';
import type { Layout } from '../message/layout.js';
import type { SharedFrame } from '../message/shared-frame.js';
import type { Cancel } from '../time/clock.js';
import type { Timing } from '../time/schedule.js';
import type { FrameFault, Injected } from './faults/fault.js';
import type { BusTransfer } from './mux/card.js';
import type { Endpoint } from './udp/endpoint.js';

export type Role = 'writer' | 'reader';

/** Scripts and a rig's programs stand at one end of the links, and models of units at the other. */
export type Side = 'script' | 'model';

/** Carries the messages of some kinds of transport. It is asked only about messages that the rig can serve. */
export interface Link {
  /** Rejects with a `RigError` if it cannot start. It must still be closed. */
  readonly ready?: Promise<unknown>;
  openOutput(layout: Layout, frame: SharedFrame, side: Side): Output;
  inputFor(layout: Layout, side: Side): Input;
  /** Sends bytes that are no message's, on a channel. */
  sendRaw?(channel: string, bytes: Uint8Array): void;
  close(): Promise<LinkReport>;
}

export interface Output {
  /** Sends the frame as it is now. */
  send(): void;
  /** Starts periodic sending, changes it, or with `undefined` stops it. A `RigError` leaves all as it was. */
  setTiming(timing: Timing | undefined): void;
  /** Throws a `RigError` for a rate that the link could never carry. */
  checkRate(rateHz: number): void;
  /** Returns what lifts the fault. */
  readonly inject: (injected: Injected<FrameFault>) => Cancel;
  /** Stops it, after any `send` that is still queued. */
  close(): void;
}

/** One stream of arriving frames, such as a listening socket. */
export interface Input {
  /** The rig's channel or bus, if it has one. */
  readonly channel?: string;
  /** False where a frame's stamp is when it was read, so that it may have arrived some time before. */
  readonly exactTimes: boolean;
  /** Calls back, in order with the frames, once all that arrived by `timeNs` is delivered or reported lost. */
  fence(timeNs: number, callback: () => void): Cancel;
  /** Says that a script reads the message, until it is cancelled. Where data must be asked for, that has it polled. */
  watch?(layout: Layout): Cancel;
}

/** Traffic that arrived, or may have, and that nobody will see. */
export interface Loss {
  readonly frames: number;
  /** When it happened or, for a socket, when it was noticed. */
  readonly timeNs: number;
  readonly where: 'socket' | 'runtime' | 'capture';
}

/** Where a transport delivers. */
export interface Receiver {
  /** `bytes` are valid only during the call. */
  frame(input: Input, bytes: Uint8Array, timeNs: number): void;
  /** A 1553 transfer whose data must not be read. `header` says how it ended. */
  failure(input: Input, header: Uint8Array, timeNs: number, reason: string): void;
  loss(input: Input, loss: Loss): void;
  warning(text: string): void;
  /** A link has stopped working for good. If that `isContained`, the others can still be used. */
  fault(error: RigError, options?: { isContained?: boolean }): void;
}

/** Hears all the traffic of a rig's channels and buses, on the script's thread. `bytes` are valid only during the call. */
export interface Tap {
  sent(channel: string, bytes: Uint8Array, timeNs: number, from?: Endpoint): void;
  received(channel: string, bytes: Uint8Array, timeNs: number, from?: Endpoint): void;
  transfer(bus: string, transfer: BusTransfer): void;
  /** `isOnlyRecording` is true where no reader is the worse for it. */
  lost(link: { name: string; isBus: boolean }, loss: Loss, isOnlyRecording: boolean): void;
}

export function bothTaps(a: Tap | undefined, b: Tap | undefined): Tap | undefined {
  if (!a || !b) return a ?? b;
  return {
    sent: (...heard) => (a.sent(...heard), b.sent(...heard)),
    received: (...heard) => (a.received(...heard), b.received(...heard)),
    transfer: (...heard) => (a.transfer(...heard), b.transfer(...heard)),
    lost: (...heard) => (a.lost(...heard), b.lost(...heard)),
  };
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

/** The traffic of one 1553 bus. */
export interface BusStatistics {
  readonly name: string;
  /** Retries included. */
  readonly transfers: number;
  /** Those whose data was not read as values. */
  readonly failed: number;
  readonly retries: number;
  readonly onBusB: number;
  /** Bus time used, gaps included, from the minor frame of the first transfer to that of the last. */
  readonly loadPercent: number;
  /** Of the fullest minor frame. */
  readonly peakLoadPercent: number;
}

export type LinkReport = Pick<TransportReport, 'sends'> & Partial<TransportReport>;

export interface TransportReport {
  readonly sends: ReadonlyMap<Layout, SendTally>;
  readonly sockets: readonly SocketFacts[];
  readonly buses: readonly BusStatistics[];
}

/** Numbers the messages of a transport, since only numbers cross to a thread. */
export class MessageIds {
  readonly #layouts: Layout[] = [];
  readonly #ids = new Map<Layout, number>();

  idOf(layout: Layout): number {
    if (!this.#ids.has(layout)) this.#ids.set(layout, this.#layouts.push(layout) - 1);
    return this.#ids.get(layout) as number;
  }

  byLayout<T>(byId: Iterable<readonly [number, T]>): Map<Layout, T> {
    return new Map([...byId].map(([id, value]) => [this.#layouts[id] as Layout, value]));
  }
}
