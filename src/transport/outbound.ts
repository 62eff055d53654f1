import { Framer } from '../message/framer.js';
import type { Framing } from '../message/framing.js';
import { SharedFrame } from '../message/shared-frame.js';
import { Cadence } from '../time/cadence.js';
import type { Clock } from '../time/clock.js';
import { VirtualClock } from '../time/virtual-clock.js';
import type { FrameFault, Injected } from './faults/fault.js';
import { FrameFaults } from './faults/frame-faults.js';
import type { SendTally } from './transport.js';

/** What every sender is told about a message. Plain data, so that it can cross to a thread. */
export type OutboundCommand =
  | { kind: 'open'; id: number; framing: Framing; memory: SharedArrayBuffer }
  | { kind: 'inject'; id: number; injected: Injected<FrameFault> }
  | { kind: 'lift'; id: number; faultId: number };

/**
 * The sending side of one message: it completes frames, applies faults and keeps the tally. It outlives the
 * message's writers, so that its counter runs on from one script to the next.
 */
export class Outbound {
  readonly faults: FrameFaults;
  /** The present writer's. */
  frame: SharedFrame;
  missedSlots = 0;
  readonly #framer: Framer;
  readonly #epochMs: number;
  /** On virtual time the writer is on this thread, and frames are used up as they are emitted. */
  readonly #mayLend: boolean;
  readonly #cadence = new Cadence();
  #completed = 0;
  #sent = 0;
  #lastSentNs = NaN;
  #lastDueNs = NaN;

  /** In real time, `emit` may keep the frame. */
  constructor(
    framing: Framing,
    memory: SharedArrayBuffer,
    clock: Clock,
    emit: (frame: Uint8Array, timeNs: number) => void,
  ) {
    this.frame = new SharedFrame(memory);
    this.#framer = new Framer(framing);
    this.#epochMs = clock.epochMs;
    this.#mayLend = clock instanceof VirtualClock && framing.filled.length === 0;
    this.faults = new FrameFaults(this.#framer, (frame, timeNs) => {
      this.#sent++;
      emit(frame, timeNs);
    });
  }

  apply(command: OutboundCommand, nowNs: number): void {
    if (command.kind === 'open') this.frame = new SharedFrame(command.memory);
    else if (command.kind === 'inject') this.faults.add(command.injected);
    else this.faults.lift(command.faultId, nowNs);
  }

  /** The writer's bytes, for `transmit`, unless the writer is stuck in the middle of a change. */
  snapshot(): Uint8Array | undefined {
    if (this.#mayLend && this.faults.isEmpty) return this.frame.bytes;
    const buffer = Buffer.allocUnsafe(this.frame.bytes.length);
    return this.frame.copyTo(buffer) ? buffer : undefined;
  }

  /** It changes `buffer`, and may keep it. */
  transmit(buffer: Uint8Array, timeNs: number): void {
    this.faults.pass(
      this.#framer.complete(buffer, this.#completed++, { timeNs, epochMs: this.#epochMs }),
      timeNs,
    );
  }

  notePeriodic(sentNs: number, dueNs: number): void {
    if (!Number.isNaN(this.#lastSentNs))
      this.#cadence.add(sentNs - this.#lastSentNs, dueNs - this.#lastDueNs);
    this.#lastSentNs = sentNs;
    this.#lastDueNs = dueNs;
  }

  /** The next periodic transmission does not continue the series of those before. */
  breakSeries(): void {
    this.#lastSentNs = NaN;
  }

  /** `sent` counts every frame emitted. Only the owner knows which of them failed. */
  get tally(): SendTally {
    const { rateHz, jitterUs } = this.#cadence;
    return { sent: this.#sent, missedSlots: this.missedSlots, sendErrors: 0, rateHz, jitterUs };
  }
}

export function withFailures(tally: SendTally, sendErrors: number): SendTally {
  return { ...tally, sent: tally.sent - sendErrors, sendErrors };
}
