import type { Field } from '../message/field.js';
import { viewOf } from '../message/framer.js';
import type { Layout } from '../message/layout.js';
import { speaksOfFailures } from '../message/mux-header.js';
import { plural } from '../spelling.js';
import { Cadence } from '../time/cadence.js';
import { NS_PER_MS, toMs, type Cancel, type Clock } from '../time/clock.js';
import type { FrameFault, Injected } from '../transport/faults/fault.js';
import { FrameFaults } from '../transport/faults/frame-faults.js';
import type { Input, Loss } from '../transport/transport.js';
import { RecentFrames } from './recent-frames.js';

/** Something that kept a transmission from being read. */
export interface Anomaly {
  readonly kind: 'lost' | 'malformed' | 'failed' | 'gap';
  readonly timeNs: number;
  readonly text: string;
}

export interface FeedListener {
  /** The feed's `view` holds the frame during the call. */
  transmission(timeNs: number): void;
  anomaly?(anomaly: Anomaly): void;
}

export function staleAfterNs({ definition: { rate, staleAfterMs } }: Layout): number {
  return (staleAfterMs ?? (rate === undefined ? Infinity : Math.max(3000 / rate, 1000))) * NS_PER_MS;
}

/** All that is received of one message: the held frame, those who watch it, and its tally for the run. */
export class Feed {
  readonly layout: Layout;
  readonly input: Input;
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly staleAfterNs: number;
  /** A silence that is worth a note: three periods and at least 100 ms, since real systems hiccup for less. */
  readonly overdueAfterNs: number;
  readonly listeners = new Set<FeedListener>();
  readonly cadence = new Cadence();
  readonly tally = {
    received: 0,
    malformed: 0,
    busErrors: 0,
    sequenceGaps: 0,
    sequenceMissing: 0,
    unknown: 0,
    dropped: 0,
  };
  /** Kept once a script or a program reads the message; a model has no use for them. */
  recent: RecentFrames | undefined;
  /** When the held frame arrived; NaN while there is none. */
  heldSinceNs = NaN;
  #lostSinceHeld = false;
  #lastFault: string | undefined;
  #unknownAtReset = 0;
  readonly #counterModulus: number | undefined;
  #lastCount = NaN;
  readonly #faults: FrameFaults;
  #cancelRelease: Cancel | undefined;
  /** Of a 1553 message: holds the header of every transfer, also of those whose data is not read. */
  readonly #transfers: Feed | undefined;

  constructor(layout: Layout, input: Input, isHeaderOnly = false) {
    const { frameBytes, prefixBytes, filled } = layout.framing;
    const counter = filled.find(({ fill }) => fill.kind === 'sequence');
    this.layout = layout;
    this.input = input;
    this.bytes = new Uint8Array(isHeaderOnly ? prefixBytes : frameBytes);
    this.view = viewOf(this.bytes);
    this.staleAfterNs = staleAfterNs(layout);
    this.overdueAfterNs = Math.min(
      this.staleAfterNs,
      Math.max(3e9 / (layout.definition.rate ?? 0), 100 * NS_PER_MS),
    );
    this.#counterModulus = counter && !isHeaderOnly ? 2 ** counter.place.bits : undefined;
    this.#faults = new FrameFaults(layout.framer, (frame, timeNs) => this.#verify(frame, timeNs));
    this.#transfers = prefixBytes > 0 && !isHeaderOnly ? new Feed(layout, input, true) : undefined;
  }

  keepRecent(): void {
    this.recent ??= new RecentFrames(this.bytes.length);
    this.#transfers?.keepRecent();
  }

  /** The feed that holds an element of this message. */
  holding(field: Field): Feed {
    return this.#transfers && speaksOfFailures(field.endBit) ? this.#transfers : this;
  }

  /** Calls back once all that arrived by `timeNs` is delivered or reported lost. */
  fence(timeNs: number, callback: () => void): Cancel {
    return this.input.fence(timeNs, () => {
      if (!this.#faults.isEmpty) this.#faults.release(timeNs);
      callback();
    });
  }

  /** Returns what lifts the fault. */
  inject(injected: Injected<FrameFault>, clock: Clock): Cancel {
    this.#faults.add(injected);
    return () => {
      this.#faults.lift(injected.id, clock.nowNs());
      this.#awaitDelayed();
    };
  }

  get name(): string {
    return this.layout.definition.name;
  }

  /** Forgets the held frame, so that the next reader starts from nothing. The tally stays. */
  reset(): void {
    this.heldSinceNs = NaN;
    this.#lastCount = NaN;
    this.#lastFault = undefined;
    this.#unknownAtReset = this.tally.unknown;
    this.recent?.forget();
    this.#transfers?.reset();
  }

  accept(frame: Uint8Array, timeNs: number): void {
    if (this.#transfers) this.#transfers.#hold(frame, timeNs);
    if (this.#faults.isEmpty) return this.#verify(frame, timeNs);
    this.#faults.release(timeNs);
    this.#faults.pass(Uint8Array.from(frame), timeNs);
    this.#awaitDelayed();
  }

  /** For a 1553 transfer that brought no good data. */
  fail(header: Uint8Array, timeNs: number, reason: string): void {
    this.tally.busErrors++;
    this.#lastFault = reason;
    if (this.#transfers) this.#transfers.#hold(header, timeNs);
    this.#tell({ kind: 'failed', timeNs, text: reason });
  }

  reject(fault: string, timeNs: number): void {
    this.tally.malformed++;
    this.#lastFault = fault;
    this.#tell({ kind: 'malformed', timeNs, text: `a malformed datagram was not read: ${fault}` });
  }

  /** The lost frames may have been of any message of the input, so each takes them as its own. */
  lose(loss: Loss): void {
    const { frames, timeNs, where } = loss;
    this.#transfers?.lose(loss);
    this.tally.dropped += frames;
    this.#lostSinceHeld = true;
    const dropped =
      this.layout.definition.transport.kind === 'mux'
        ? `the bus lost ${plural(frames, 'transfer')}`
        : `the socket dropped ${plural(frames, 'datagram')} (see receiveBufferBytes)`;
    const cause =
      where === 'capture'
        ? 'the recording is damaged or incomplete here'
        : where === 'socket'
          ? dropped
          : 'the runtime dropped datagrams while the script was busy (see receiveQueueBytes)';
    this.#tell({ kind: 'lost', timeNs, text: `data was lost: ${cause}` });
  }

  /** Why the held frame says nothing about the present, if that is so. */
  findHeldProblem(nowNs: number): string | undefined {
    if (Number.isNaN(this.heldSinceNs)) {
      const malformed = this.#lastFault === undefined ? '' : ` in a readable form (${this.#lastFault})`;
      const unknown = this.tally.unknown - this.#unknownAtReset;
      const others =
        unknown > 0 ? `; ${plural(unknown, 'datagram')} on its channel had other identifying values` : '';
      return `${this.name} was never received${malformed}${others}`;
    }
    if (this.#lostSinceHeld) return `data was lost after the last ${this.name} that was read`;
    const ageNs = nowNs - this.heldSinceNs;
    return ageNs > this.staleAfterNs
      ? `${this.name} is stale: last received ${Math.round(toMs(ageNs))} ms ago`
      : undefined;
  }

  #verify(frame: Uint8Array, timeNs: number): void {
    const fault = this.layout.framer.findFault(frame);
    if (fault === undefined) this.#hold(frame, timeNs);
    else this.reject(fault, timeNs);
  }

  #hold(frame: Uint8Array, timeNs: number): void {
    const { bytes } = this;
    // Up to this size, a loop is quicker than the call to `set`.
    if (bytes.length <= 48)
      for (let i = 0; i < bytes.length; i++) bytes[i] = i < frame.length ? (frame[i] as number) : 0;
    else
      bytes.fill(0, frame.length).set(frame.length > bytes.length ? frame.subarray(0, bytes.length) : frame);
    if (!Number.isNaN(this.heldSinceNs)) this.cadence.add(timeNs - this.heldSinceNs);
    this.heldSinceNs = timeNs;
    this.#lostSinceHeld = false;
    this.tally.received++;
    this.recent?.add(bytes, timeNs);
    if (this.#counterModulus)
      this.#follow(this.layout.framer.counterIn(this.view) ?? NaN, this.#counterModulus, timeNs);
    for (const listener of this.listeners) listener.transmission(timeNs);
  }

  /** A fence, and not a timer, keeps a delayed frame in its place among the others. */
  #awaitDelayed(): void {
    const dueNs = this.#faults.nextDueNs;
    this.#cancelRelease?.();
    this.#cancelRelease = dueNs < Infinity ? this.fence(dueNs, () => this.#awaitDelayed()) : undefined;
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
