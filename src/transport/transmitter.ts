import { Framer } from '../message/framer.js';
import type { Framing } from '../message/framing.js';
import { SharedFrame } from '../message/shared-frame.js';
import { Cadence } from '../time/cadence.js';
import type { Clock } from '../time/clock.js';
import { Schedule, type Slot, type Timing } from '../time/schedule.js';
import type { SendTally } from './transport.js';

/** Plain data, so that it can cross to a thread. `route` is the transport's own number for a way out. */
export type TransmitterCommand =
  | { kind: 'open'; id: number; route: number; framing: Framing; memory: SharedArrayBuffer }
  | { kind: 'time'; id: number; timing: Timing | undefined };

/** Takes a completed frame, and may keep it. */
export type Emit = (route: number, id: number, frame: Uint8Array, timeNs: number) => void;

/** Outlives its writers, so that a message's counter and tally run on from one script to the next. */
interface Outgoing {
  readonly id: number;
  readonly route: number;
  readonly framer: Framer;
  readonly cadence: Cadence;
  frame: SharedFrame;
  sent: number;
  missedSlots: number;
  /** The last periodic transmission, while the next one continues its series. */
  lastSentNs: number;
  lastDueNs: number;
}

function newOutgoing(id: number, route: number, framer: Framer, frame: SharedFrame): Outgoing {
  return {
    id,
    route,
    framer,
    frame,
    cadence: new Cadence(),
    sent: 0,
    missedSlots: 0,
    lastSentNs: NaN,
    lastDueNs: NaN,
  };
}

/** Turns commands and deadlines into completed frames. Its owner calls it at the right times, on any thread. */
export class Transmitter {
  readonly #clock: Clock;
  readonly #emit: Emit;
  readonly #messages = new Map<number, Outgoing>();
  readonly #schedule = new Schedule<Outgoing>();

  constructor(clock: Clock, emit: Emit) {
    this.#clock = clock;
    this.#emit = emit;
  }

  apply(command: TransmitterCommand): void {
    const { id } = command;
    if (command.kind === 'open') {
      const frame = new SharedFrame(command.memory);
      const earlier = this.#messages.get(id);
      if (earlier) earlier.frame = frame;
      else this.#messages.set(id, newOutgoing(id, command.route, new Framer(command.framing), frame));
      return;
    }
    const message = this.#messages.get(id) as Outgoing;
    message.lastSentNs = NaN;
    if (command.timing) this.#schedule.set(message, command.timing, this.#clock.nowNs());
    else this.#schedule.delete(message);
  }

  /** Sends a copy of `bytes`, outside the schedule. */
  send(id: number, bytes: Uint8Array): void {
    this.#transmit(this.#messages.get(id) as Outgoing, Buffer.from(bytes));
  }

  get nextDueNs(): number {
    return this.#schedule.nextDueNs;
  }

  get isNextFast(): boolean {
    return this.#schedule.isNextFast;
  }

  /**
   * Serves the earliest slot that has come, and says whether there was one. Where sends wait in a queue,
   * `sendQueued` sends those of the message and says whether there were any: they hold older values, which
   * must not reach the wire after newer ones.
   */
  serveSlot(sendQueued?: (id: number) => boolean): boolean {
    const slot = this.#schedule.take(this.#clock.nowNs());
    if (!slot) return false;
    const message = slot.item;
    const buffer = Buffer.allocUnsafe(message.frame.bytes.length);
    message.missedSlots += slot.missed;
    for (let attempt = 0; attempt < 3 && message.frame.copyTo(buffer); attempt++) {
      if (sendQueued?.(message.id)) {
        // Among the queued records there may have been an `unschedule`.
        if (this.#schedule.has(message)) continue;
        return true;
      }
      this.#notePeriodic(slot, this.#transmit(message, buffer));
      return true;
    }
    message.missedSlots++;
    return true;
  }

  /** By message id. `sent` counts every frame emitted; the owner knows which of them failed. */
  tallies(): Map<number, SendTally> {
    const tallyOf = ({ sent, missedSlots, cadence: { rateHz, jitterUs } }: Outgoing): SendTally => ({
      sent,
      missedSlots,
      sendErrors: 0,
      rateHz,
      jitterUs,
    });
    return new Map([...this.#messages].map(([id, message]) => [id, tallyOf(message)]));
  }

  #transmit(message: Outgoing, buffer: Uint8Array): number {
    const timeNs = this.#clock.nowNs();
    const frame = message.framer.complete(buffer, message.sent++, { timeNs, epochMs: this.#clock.epochMs });
    this.#emit(message.route, message.id, frame, timeNs);
    return timeNs;
  }

  #notePeriodic({ item: message, dueNs }: Slot<Outgoing>, sentNs: number): void {
    if (!Number.isNaN(message.lastSentNs))
      message.cadence.add(sentNs - message.lastSentNs, dueNs - message.lastDueNs);
    message.lastSentNs = sentNs;
    message.lastDueNs = dueNs;
  }
}
