/** What an onlooker is told of a rig. All of it is JSON. */
import type { TransportKind } from '../../message/bindings.js';
import type { Line, MuxResult } from '../../message/mux-header.js';
import type { Json } from '../../message/values.js';
import type { Sample } from '../journal.js';

export interface ElementOutline {
  /** Within its message, such as `LEGS[2].HEADING`. */
  readonly path: string;
  readonly type: string;
  readonly units?: string;
  readonly description?: string;
  /** What it can be set to. Wide integers are decimal strings. */
  readonly min?: Json;
  readonly max?: Json;
  readonly labels?: readonly string[];
  /** Its bits in the frame, each run as `[start, end)`. */
  readonly bits: readonly (readonly [number, number])[];
  /** The runtime fills it in, so it cannot be set. */
  readonly isFilled?: true;
  /** The elements of logical messages that it stands for on this rig, as `MESSAGE.ELEMENT`. */
  readonly aliases?: readonly string[];
}

export interface MessageOutline {
  readonly name: string;
  readonly kind: TransportKind;
  /** Its channel or bus. */
  readonly link: string | null;
  readonly description?: string;
  readonly rateHz: number | null;
  readonly staleAfterMs: number | null;
  readonly headerBytes: number;
  readonly canWrite: boolean;
  /** A terminal outside the runtime sends it, so a writer decides only when it is polled. */
  readonly isPolled?: true;
  readonly elements: readonly ElementOutline[];
  /** It has more elements than are listed. */
  readonly isCut?: true;
}

/** How a message has been coming. One that was never seen has none. */
export interface Pulse {
  readonly direction: 'sent' | 'received' | 'bus' | 'local';
  readonly count: number;
  /** Over the last second or so. */
  readonly rateHz: number;
  readonly ageMs: number;
  /** By the rule of a check's held value. */
  readonly isStale: boolean;
  /** Frames that were malformed, failed on the bus, or were lost. */
  readonly faults: number;
}

/** The latest frame of a message. An element that it lacks is left out. */
export interface Reading {
  readonly hex: string;
  readonly values: Readonly<Record<string, Json>>;
  /** In hexadecimal. */
  readonly raw: Readonly<Record<string, string>>;
}

export interface SubaddressActivity {
  readonly rt: number;
  readonly subaddress: number;
  /** As the terminal sees it. */
  readonly direction: 'receive' | 'transmit';
  readonly transfers: number;
  readonly errors: number;
  readonly onBusB: number;
  /** Of the latest transfer, as are those below. */
  readonly ageMs: number;
  readonly line: Line;
  readonly result: MuxResult;
  /** The names of the bits that were set, or `null` without a status word. */
  readonly status: readonly string[] | null;
  readonly data: readonly number[];
}

export interface BusActivity {
  readonly name: string;
  readonly minorFrameHz: number;
  /** Of the latest minor frames, oldest first. */
  readonly loadPercent: readonly number[];
  readonly subaddresses: readonly SubaddressActivity[];
}

export interface Overview {
  readonly messages: Readonly<Record<string, Pulse>>;
  readonly buses: readonly BusActivity[];
}

/** Elements are `MESSAGE.PATH`. */
export interface Interest {
  readonly messages: readonly string[];
  readonly elements: readonly string[];
}

export interface Values {
  /** When the rig's clock started. It does so anew for each run. */
  readonly epochMs: number;
  readonly timeMs: number;
  readonly messages: Readonly<Record<string, Reading>>;
  /** Every transmission since the last, or of very many their extremes. */
  readonly samples: Readonly<Record<string, readonly Sample[]>>;
}

/** What an operator can do to a message. */
export type Order =
  | { readonly kind: 'set'; readonly values: Readonly<Record<string, unknown>> }
  | { readonly kind: 'send' | 'release' }
  | { readonly kind: 'pace'; readonly isScheduled?: boolean; readonly rateHz?: number };

/** A message that an operator has taken. */
export interface WriterState {
  readonly values: Readonly<Record<string, Json>>;
  readonly isScheduled: boolean;
  readonly rateHz: number | null;
}
