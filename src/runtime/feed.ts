import { accessorFor } from '../message/bits.js';
import { viewOf } from '../message/framer.js';
import type { Layout } from '../message/layout.js';
import { Cadence } from '../time/cadence.js';
import { NS_PER_MS, toMs } from '../time/clock.js';
import type { Input, Loss } from '../transport/transport.js';

/** Something that kept a transmission from being read. */
export interface Anomaly {
  readonly kind: 'lost' | 'malformed' | 'gap';
  readonly timeNs: number;
  readonly text: string;
}

export interface FeedListener {
  /** The feed's `view` holds the frame during the call. */
  transmission(timeNs: number): void;
  anomaly?(anomaly: Anomaly): void;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

function staleAfterNs({ definition: { rate, staleAfterMs } }: Layout): number {
  return (staleAfterMs ?? (rate === undefined ? Infinity : Math.max(3000 / rate, 1000))) * NS_PER_MS;
}

/** All that is received of one message: the held frame, those who watch it, and its tally for the run. */
export class Feed {
  readonly layout: Layout;
  readonly input: Input;
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly staleAfterNs: number;
  readonly listeners = new Set<FeedListener>();
  readonly cadence = new Cadence();
  readonly tally = { received: 0, malformed: 0, sequenceGaps: 0, sequenceMissing: 0, unknown: 0, dropped: 0 };
  /** When the held frame arrived; NaN while there is none. */
  heldSinceNs = NaN;
  #lostSinceHeld = false;
  #lastFault: string | undefined;
  readonly #counter: { readonly read: () => number; readonly modulus: number } | undefined;
  #lastCount = NaN;

  constructor(layout: Layout, input: Input) {
    this.layout = layout;
    this.input = input;
    this.bytes = new Uint8Array(layout.framing.frameBytes);
    this.view = viewOf(this.bytes);
    this.staleAfterNs = staleAfterNs(layout);
    const place = layout.framing.filled.find(({ fill }) => fill.kind === 'sequence')?.place;
    if (place) {
      const { read } = accessorFor(place, 'uint');
      this.#counter = { read: () => read(this.view, place.byte) as number, modulus: 2 ** place.bits };
    }
  }

  get name(): string {
    return this.layout.definition.name;
  }

  /** Forgets the held frame, so that the next reader starts from nothing. The tally stays. */
  reset(): void {
    this.heldSinceNs = NaN;
    this.#lastCount = NaN;
    this.#lastFault = undefined;
  }

  accept(frame: Uint8Array, timeNs: number): void {
    const fault = this.layout.framer.findFault(frame);
    if (fault !== undefined) return this.reject(fault, timeNs);
    const { bytes } = this;
    bytes.set(frame.length > bytes.length ? frame.subarray(0, bytes.length) : frame);
    if (frame.length < bytes.length) bytes.fill(0, frame.length);
    if (!Number.isNaN(this.heldSinceNs)) this.cadence.add(timeNs - this.heldSinceNs);
    this.heldSinceNs = timeNs;
    this.#lostSinceHeld = false;
    this.tally.received++;
    if (this.#counter) this.#follow(this.#counter.read(), this.#counter.modulus, timeNs);
    for (const listener of this.listeners) listener.transmission(timeNs);
  }

  reject(fault: string, timeNs: number): void {
    this.tally.malformed++;
    this.#lastFault = fault;
    this.#tell({ kind: 'malformed', timeNs, text: `a malformed datagram was not read: ${fault}` });
  }

  /** The lost frames may have been of any message of the input, so each takes them as its own. */
  lose({ frames, timeNs, where }: Loss): void {
    this.tally.dropped += frames;
    this.#lostSinceHeld = true;
    const cause =
      where === 'socket'
        ? `the socket dropped ${plural(frames, 'datagram')} (see receiveBufferBytes)`
        : 'the runtime dropped datagrams while the script was busy (see receiveQueueBytes)';
    this.#tell({ kind: 'lost', timeNs, text: `data was lost: ${cause}` });
  }

  /** Why the held frame says nothing about the present, if that is so. */
  findHeldProblem(nowNs: number): string | undefined {
    if (Number.isNaN(this.heldSinceNs)) {
      const malformed = this.#lastFault === undefined ? '' : ` in a readable form (${this.#lastFault})`;
      return `${this.name} was never received${malformed}`;
    }
    if (this.#lostSinceHeld) return `data was lost after the last ${this.name} that was read`;
    const ageNs = nowNs - this.heldSinceNs;
    return ageNs > this.staleAfterNs
      ? `${this.name} is stale: last received ${Math.round(toMs(ageNs))} ms ago`
      : undefined;
  }

  #follow(count: number, modulus: number, timeNs: number): void {
    const last = this.#lastCount;
    this.#lastCount = count;
    const skipped = (count - last - 1 + modulus) % modulus;
    if (!(skipped > 0)) return;
    this.tally.sequenceGaps++;
    // More than half the way round is a repeat, a step back or a restart, not that many frames missing.
    if (skipped < modulus / 2) this.tally.sequenceMissing += skipped;
    this.#tell({ kind: 'gap', timeNs, text: `the sequence counter went from ${last} to ${count}` });
  }

  #tell(anomaly: Anomaly): void {
    for (const listener of this.listeners) listener.anomaly?.(anomaly);
  }
}
