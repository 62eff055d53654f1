import type { Layout } from '../message/layout.js';
import type { SharedFrame } from '../message/shared-frame.js';
import type { Clock } from '../time/clock.js';
import { Schedule, type Timing } from '../time/schedule.js';
import { Outbound, type OutboundCommand } from './outbound.js';
import type { Output, SendTally } from './transport.js';

export type TransmitterCommand =
  | Exclude<OutboundCommand, { kind: 'open' }>
  /** `route` is the link's own number for a way out. */
  | (Extract<OutboundCommand, { kind: 'open' }> & { route: number })
  | { kind: 'time'; id: number; timing: Timing | undefined };

/** Takes a completed frame, and may keep it. */
export type Emit = (route: number, id: number, frame: Uint8Array) => void;

/** Turns commands and deadlines into completed frames. Its owner calls it at the right times, on any thread. */
export class Transmitter {
  readonly #clock: Clock;
  readonly #emit: Emit;
  readonly #messages: Outbound[] = [];
  readonly #withFaults = new Set<Outbound>();
  readonly #schedule = new Schedule<number>();

  constructor(clock: Clock, emit: Emit) {
    this.#clock = clock;
    this.#emit = emit;
  }

  apply(command: TransmitterCommand): void {
    const { id } = command;
    const message = this.#messages[id];
    if (command.kind === 'time') {
      message?.breakSeries();
      if (command.timing) this.#schedule.set(id, command.timing, this.#clock.nowNs());
      else this.#schedule.delete(id);
    } else if (message) {
      message.apply(command, this.#clock.nowNs());
      this.#withFaults[message.faults.isEmpty ? 'delete' : 'add'](message);
    } else if (command.kind === 'open') {
      const emit = (frame: Uint8Array): void => this.#emit(command.route, id, frame);
      this.#messages[id] = new Outbound(command.framing, command.memory, this.#clock, emit);
    }
  }

  /** Sends a copy of `bytes`, outside the schedule. */
  send(id: number, bytes: Uint8Array): void {
    this.#messages[id]?.transmit(Buffer.from(bytes), this.#clock.nowNs());
  }

  get nextDueNs(): number {
    let dueNs = this.#schedule.nextDueNs;
    if (this.#withFaults.size > 0)
      for (const { faults } of this.#withFaults) dueNs = Math.min(dueNs, faults.nextDueNs);
    return dueNs;
  }

  get pace(): Pick<Schedule<number>, 'isNextFast' | 'isCrowded'> {
    return this.#schedule;
  }

  /**
   * Serves the earliest slot that has come, and says whether there was one. Where sends and commands wait in a queue,
   * `handleQueued` handles those of the message and says whether there were any. They were given before the values
   * that the slot has just copied, and must take effect first.
   */
  serveSlot(handleQueued?: (id: number) => boolean): boolean {
    const nowNs = this.#clock.nowNs();
    if (this.#withFaults.size > 0) for (const { faults } of this.#withFaults) faults.release(nowNs);
    const slot = this.#schedule.take(nowNs);
    if (!slot) return false;
    const { item: id, dueNs, missed } = slot;
    const message = this.#messages[id] as Outbound;
    message.missedSlots += missed;
    for (let attempt = 0, buffer; attempt < 3 && (buffer = message.snapshot()); attempt++) {
      if (handleQueued?.(id)) {
        // Among the queued records there may have been an `unschedule`.
        if (this.#schedule.has(id)) continue;
        return true;
      }
      const sentNs = this.#clock.nowNs();
      message.transmit(buffer, sentNs);
      message.notePeriodic(sentNs, dueNs);
      return true;
    }
    message.missedSlots++;
    return true;
  }

  /** By message id. */
  tallies(): Map<number, SendTally> {
    return new Map(this.#messages.flatMap((message, id) => [[id, message.tally] as const]));
  }
}

/** The writer's end of a message that a transmitter sends, wherever `tell` reaches it. */
export function outputTo(
  tell: (command: TransmitterCommand) => void,
  { id, route, layout, frame }: { id: number; route: number; layout: Layout; frame: SharedFrame },
): Omit<Output, 'send'> {
  tell({ kind: 'open', id, route, framing: layout.framing, memory: frame.memory });
  return {
    setTiming: (timing) => tell({ kind: 'time', id, timing }),
    checkRate: () => undefined,
    inject: (injected) => {
      tell({ kind: 'inject', id, injected });
      return () => tell({ kind: 'lift', id, faultId: injected.id });
    },
    close: () => tell({ kind: 'time', id, timing: undefined }),
  };
}
