import { MUX_HEADER_BYTES, type Line } from '../../message/mux-header.js';
import { isTransmit, targetOf, wordsOf } from '../../message/mux-words.js';
import type { Clock } from '../../time/clock.js';
import { Outbound, withFailures, type OutboundCommand } from '../outbound.js';
import type { SendTally } from '../transport.js';
import type { BusOrder } from './card.js';
import type { Placement } from './frame-plan.js';
import { costNsOf, frameStartNs, type BusSettings } from './settings.js';

export type BuilderCommand =
  | OutboundCommand
  /** Comes before anything else about a message. */
  | { kind: 'define'; id: number; commands: readonly number[]; line: Line }
  | { kind: 'close'; id: number }
  | { kind: 'plan'; plan: readonly Placement[] }
  | { kind: 'send'; id: number; bytes: Uint8Array; timeNs: number };

/** An order, with what the station needs around it. */
export interface Job extends BusOrder {
  /** A writer's words, for the simulated terminal that is to transmit them. */
  readonly terminalData?: readonly number[];
  /** Of a writer's frame: the id of its message. */
  readonly writerId?: number;
  /** Of a send: when it was called. */
  readonly calledNs?: number;
}

interface Message {
  readonly id: number;
  readonly commands: readonly number[];
  readonly line: Line;
  outbound?: Outbound;
  /** Its writer's bytes, copied for the frame that is about to be built. */
  latched?: Uint8Array;
  hasWriter: boolean;
  failures: number;
  missedSlots: number;
}

/** Holds the writers' side of a bus, and says what goes in each minor frame. It keeps no time of its own. */
export class FrameBuilder {
  readonly #settings: BusSettings;
  readonly #clock: Clock;
  readonly #queuedSends: Int32Array;
  readonly #messages = new Map<number, Message>();
  readonly #withFaults = new Set<Outbound>();
  #plan: readonly Placement[] = [];
  readonly #sends: Job[] = [];
  /** What writers have emitted for the coming frame. */
  readonly #jobs: Job[] = [];

  /** The one word of `queuedSends` counts the sends that have not yet been put in a frame. */
  constructor(settings: BusSettings, clock: Clock, queuedSends: Int32Array) {
    this.#settings = settings;
    this.#clock = clock;
    this.#queuedSends = queuedSends;
  }

  get hasWork(): boolean {
    if (this.#settings.controller !== 'runtime') return false;
    if (this.#plan.length + this.#sends.length + this.#jobs.length > 0) return true;
    return [...this.#withFaults].some(({ faults }) => faults.nextDueNs < Infinity);
  }

  apply(command: BuilderCommand, nowNs: number): void {
    if (command.kind === 'plan') return this.#replan(command.plan);
    if (command.kind === 'send') return this.#queueSend(command);
    if (command.kind === 'define')
      return void this.#messages.set(command.id, {
        ...command,
        hasWriter: false,
        failures: 0,
        missedSlots: 0,
      });
    const message = this.#messageOf(command.id);
    if (command.kind === 'close') return void (message.hasWriter = false);
    if (command.kind === 'open') {
      message.hasWriter = true;
      message.latched = undefined;
      message.outbound ??= new Outbound(command.framing, command.memory, this.#clock, (frame) =>
        this.#emit(message, frame),
      );
    }
    if (!message.outbound) return;
    message.outbound.apply(command, nowNs);
    this.#withFaults[message.outbound.faults.isEmpty ? 'delete' : 'add'](message.outbound);
  }

  /** Copies the writers' bytes. Commands that are applied between this and `build` were given before those values. */
  latch(frame: number): void {
    for (const { id, every, offset } of this.#plan) {
      const message = this.#messageOf(id);
      if (frame % every === offset && message.hasWriter) message.latched = message.outbound?.snapshot();
    }
  }

  /** Sends follow the periodic messages, as far as there is room. */
  build(frame: number): Job[] {
    const startNs = frameStartNs(frame, this.#settings);
    const due = this.#plan.filter(({ every, offset }) => frame % every === offset);
    const sends = this.#takeSends(startNs, due);
    for (const { faults } of this.#withFaults) faults.release(startNs);
    for (const { id } of due) {
      // A message's own sends hold older values than its slot, so they go first.
      for (const own of sends) if (own.writerId === id) this.#jobs.push(own);
      this.#serveSlot(this.#messageOf(id), startNs);
    }
    for (const other of sends) if (!due.some(({ id }) => id === other.writerId)) this.#jobs.push(other);
    return this.#jobs.splice(0);
  }

  /** Counts the slots of frames `from` to before `to`, which went by in a stall. */
  skip(from: number, to: number): void {
    for (const { id, every, offset } of this.#plan) {
      this.#messageOf(id).missedSlots +=
        Math.ceil((to - offset) / every) - Math.ceil((from - offset) / every);
    }
  }

  /** For a transmit command that no writer's slot caused: the words of whichever writer serves it. */
  pull(command: number, nowNs: number): readonly number[] | undefined {
    const serves = ({ hasWriter, commands }: Message): boolean =>
      hasWriter && targetOf(commands.at(-1) ?? 0) === targetOf(command);
    const outbound = [...this.#messages.values()].findLast(serves)?.outbound;
    const [before, buffer] = [this.#jobs.length, outbound?.snapshot()];
    if (!outbound || !buffer) return undefined;
    outbound.faults.release(nowNs);
    outbound.transmit(buffer, nowNs);
    return this.#jobs.splice(this.#settings.controller === 'runtime' ? before : 0).at(-1)?.terminalData;
  }

  noteFailure({ writerId }: Job): void {
    if (writerId !== undefined) this.#messageOf(writerId).failures++;
  }

  /** By message id. */
  tallies(): Map<number, SendTally> {
    const none = { sent: 0, missedSlots: 0, sendErrors: 0, rateHz: null, jitterUs: null };
    const messages = [...this.#messages.values()];
    return new Map(
      messages.map(({ id, outbound, failures, missedSlots }) => [
        id,
        { ...withFailures(outbound?.tally ?? none, failures), missedSlots },
      ]),
    );
  }

  /** Counters and faults apply at the call, as on any other link, and the result waits for its frame. */
  #queueSend({ id, bytes, timeNs: calledNs }: Extract<BuilderCommand, { kind: 'send' }>): void {
    const before = this.#jobs.length;
    this.#messageOf(id).outbound?.transmit(bytes, calledNs);
    const jobs = this.#jobs.splice(before).map((job) => ({ ...job, calledNs }));
    this.#sends.push(...jobs);
    Atomics.add(this.#queuedSends, 0, jobs.length - 1);
  }

  #messageOf(id: number): Message {
    return this.#messages.get(id) as Message;
  }

  #replan(plan: readonly Placement[]): void {
    for (const { id, every, offset } of this.#plan) {
      const isKept = plan.some((next) => next.id === id && next.every === every && next.offset === offset);
      if (isKept) continue;
      this.#messageOf(id).outbound?.breakSeries();
      this.#messageOf(id).latched = undefined;
    }
    this.#plan = plan;
  }

  /** At least one, so that a full schedule cannot hold a send back for ever. */
  #takeSends(startNs: number, due: readonly Placement[]): Job[] {
    let roomNs = due.reduce((left, { costNs }) => left - costNs, 1e9 / this.#settings.minorFrameHz);
    let count = 0;
    for (const { commands, calledNs = 0 } of this.#sends) {
      roomNs -= costNsOf(commands, this.#settings);
      if (calledNs > startNs || (roomNs < 0 && count > 0)) break;
      count++;
    }
    Atomics.sub(this.#queuedSends, 0, count);
    return this.#sends.splice(0, count);
  }

  #serveSlot(message: Message, startNs: number): void {
    const { id, commands, line, outbound, hasWriter, latched } = message;
    message.latched = undefined;
    if (!hasWriter || !outbound) return void this.#jobs.push({ line, commands, data: [] });
    // Newer values must not overtake a send of it that is still waiting, so that send takes the slot.
    const waiting = this.#sends.findIndex(({ writerId }) => writerId === id);
    if (waiting >= 0) {
      this.#jobs.push(...this.#sends.splice(waiting, 1));
      Atomics.sub(this.#queuedSends, 0, 1);
    } else {
      const buffer = latched ?? outbound.snapshot();
      if (!buffer) return void message.missedSlots++;
      outbound.transmit(buffer, startNs);
    }
    outbound.notePeriodic(startNs, startNs);
  }

  #emit({ id, commands, line }: Message, frame: Uint8Array): void {
    const words = wordsOf(frame, MUX_HEADER_BYTES);
    const isFromTerminal = commands.some(isTransmit);
    this.#jobs.push({
      line,
      commands,
      writerId: id,
      data: isFromTerminal ? [] : words,
      terminalData: isFromTerminal ? words : undefined,
    });
  }
}
