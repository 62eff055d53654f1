import type { MuxResult } from '../../message/mux-header.js';
import { addressOf, isBroadcast } from '../../message/mux-words.js';
import { insisting, type Cancel, type Clock } from '../../time/clock.js';
import type { Injected, WireFault } from '../faults/fault.js';
import type { BusStatistics, SendTally } from '../transport.js';
import { BusTally } from './bus-tally.js';
import type { BusCard, BusHost, BusOrder, BusTransfer } from './card.js';
import { FrameBuilder, type BuilderCommand, type Job } from './frame-builder.js';
import { readTransfer, type Reading } from './monitor.js';
import { frameFrom, frameStartNs, idleNs, type BusSettings } from './settings.js';
import { SimulatedWire } from './wire.js';

/** A terminal that says one of these was heard clearly, so the other bus would do no better. */
const ANSWERS: readonly MuxResult[] = ['OK', 'BUSY', 'MESSAGE_ERROR'];

/** Plain data, so that it can cross to a thread. */
export type StationCommand =
  | BuilderCommand
  | { kind: 'disturb'; injected: Injected<WireFault>; target: number | undefined }
  | { kind: 'restore'; faultId: number }
  | { kind: 'order'; order: BusOrder };

export interface StationSink {
  transfer(transfer: BusTransfer, reading: Reading): void;
  lost(transfers: number): void;
  warning(text: string): void;
  /** Where commands cross from another thread: applies those that are still on their way. */
  takeCommands?(): void;
}

export interface StationReport {
  readonly tallies: ReadonlyMap<number, SendTally>;
  readonly statistics: BusStatistics;
}

interface Turn {
  readonly job: Job;
  readonly notBeforeNs: number;
  readonly mayRetry: boolean;
  readonly onEnd?: (transfer: BusTransfer) => void;
}

/** Runs one bus on any clock: minor frames, one transfer after another, retries, and the monitor. */
export class Station {
  readonly host: BusHost;
  readonly #settings: BusSettings;
  readonly #clock: Clock;
  readonly #sink: StationSink;
  readonly #builder: FrameBuilder;
  readonly #tally: BusTally;
  readonly #turns: Turn[] = [];
  readonly #fences = new Set<{ timeNs: number; pass: () => void }>();
  readonly #silentTerminals = new Set<number>();
  #card!: BusCard;
  /** The turn on the bus. Its transfer is known once every terminal has answered, and is delivered when it ends. */
  #turn: Turn | undefined;
  #transfer: BusTransfer | undefined;
  #freeNs = 0;
  #nextFrame = 0;
  #isIdle = true;
  #cancelTimer: Cancel | undefined;
  #onIdle: (() => void) | undefined;

  constructor(settings: BusSettings, clock: Clock, queuedSends: Int32Array, sink: StationSink) {
    this.#settings = settings;
    this.#clock = clock;
    this.#sink = sink;
    this.#builder = new FrameBuilder(settings, clock, queuedSends);
    this.#tally = new BusTally(settings);
    this.host = {
      terminals: settings.terminals,
      nowNs: () => clock.nowNs(),
      dataFor: (command) => this.#turn?.job.terminalData ?? this.#builder.pull(command, clock.nowNs()),
      observe: (transfer) => void this.#monitor(transfer),
      lose: (transfers) => sink.lost(transfers),
    };
  }

  attach(card: BusCard): void {
    this.#card = card;
  }

  apply(command: StationCommand): void {
    const faults = this.#card instanceof SimulatedWire ? this.#card.faults : undefined;
    if (command.kind === 'disturb') return faults?.add(command.injected, command.target);
    if (command.kind === 'restore') return faults?.lift(command.faultId);
    if (command.kind === 'order') return this.order(command.order);
    const nowNs = this.#clock.nowNs();
    // The frames that went by with nothing to carry were not missed.
    if (!this.#builder.hasWork) this.#nextFrame = Math.max(this.#nextFrame, frameFrom(nowNs, this.#settings));
    this.#builder.apply(command, nowNs);
    if (this.#isIdle) this.#runAt(nowNs);
  }

  /** Makes a transfer outside the frames, as soon as the bus is free. */
  order(job: BusOrder, onEnd?: (transfer: BusTransfer) => void): void {
    this.#turns.push({ job, notBeforeNs: this.#clock.nowNs(), mayRetry: false, onEnd });
    if (!this.#turn) queueMicrotask(this.#run);
  }

  /** Calls back once every transfer that ends by `timeNs` has been delivered. */
  whenPast(timeNs: number, callback: () => void): Cancel {
    const pass = (): void => (this.#card.catchUp ? void this.#card.catchUp().then(callback) : callback());
    const fence = { timeNs, pass };
    const cancel = this.#clock.at(timeNs, () => {
      this.#fences.add(fence);
      this.#run();
    });
    return () => {
      cancel();
      this.#fences.delete(fence);
    };
  }

  /** Ends the schedule, lets queued sends go out, and closes the card. */
  async close(): Promise<StationReport> {
    this.#builder.apply({ kind: 'plan', plan: [] }, this.#clock.nowNs());
    const idle = new Promise<void>((resolve) => (this.#onIdle = resolve));
    this.#run();
    await insisting(this.#clock, idle);
    await this.#card.close?.();
    return { tallies: this.#builder.tallies(), statistics: this.#tally.statistics };
  }

  /** Does everything whose time has come. */
  readonly #run = (): void => {
    this.#isIdle = false;
    for (const nowNs = this.#clock.nowNs(); ;) {
      const turn = this.#turn;
      const transfer = this.#transfer;
      if (turn && !transfer) return;
      const next = turn ? undefined : this.#turns.shift();
      if (next) {
        this.#begin(next, nowNs);
        continue;
      }
      const dueNs =
        transfer?.endNs ?? (this.#builder.hasWork ? frameStartNs(this.#nextFrame, this.#settings) : Infinity);
      if (dueNs > nowNs) return this.#rest(dueNs);
      if (turn && transfer) this.#end(turn, transfer);
      else this.#beginFrame(nowNs);
    }
  };

  #runAt(timeNs: number): void {
    this.#cancelTimer?.();
    this.#isIdle = timeNs === Infinity;
    this.#cancelTimer = this.#isIdle ? undefined : this.#clock.at(timeNs, this.#run);
  }

  #rest(untilNs: number): void {
    this.#runAt(untilNs);
    this.#passFences(Infinity);
    if (!this.#isIdle || !this.#onIdle) return;
    this.#onIdle();
    this.#clock.wake();
  }

  #passFences(upToNs: number): void {
    if (this.#fences.size === 0) return;
    for (const fence of this.#fences) if (fence.timeNs <= upToNs && this.#fences.delete(fence)) fence.pass();
  }

  #beginFrame(nowNs: number): void {
    const latest = Math.max(this.#nextFrame, frameFrom(nowNs + 1, this.#settings) - 1);
    this.#builder.skip(this.#nextFrame, latest);
    this.#nextFrame = latest + 1;
    this.#builder.latch(latest);
    this.#sink.takeCommands?.();
    const notBeforeNs = frameStartNs(latest, this.#settings);
    for (const job of this.#builder.build(latest))
      this.#turns.push({
        job,
        notBeforeNs: Math.max(notBeforeNs, job.calledNs ?? 0),
        mayRetry: this.#settings.retry,
      });
  }

  #begin(turn: Turn, nowNs: number): void {
    // Bus time may trail real time, but by no more than a minor frame.
    const startNs = Math.max(turn.notBeforeNs, this.#freeNs, nowNs - frameStartNs(1, this.#settings));
    this.#turn = turn;
    this.#passFences(startNs);
    const { line, commands, data } = turn.job;
    const result = this.#card.transfer({ line, commands, data }, startNs);
    if (!(result instanceof Promise)) return void (this.#transfer = result);
    void result.then((transfer) => {
      this.#transfer = transfer;
      this.#run();
    });
  }

  #end({ job, mayRetry, onEnd }: Turn, transfer: BusTransfer): void {
    this.#turn = this.#transfer = undefined;
    this.#freeNs = transfer.endNs + idleNs(this.#settings.gapUs);
    const result = this.#monitor(transfer);
    onEnd?.(transfer);
    // Nobody answers a broadcast, so its controller never learns that it failed.
    if (mayRetry && !ANSWERS.includes(result) && !job.commands.every(isBroadcast)) {
      this.#tally.retries++;
      this.#turns.unshift({
        job: { ...job, line: job.line === 'A' ? 'B' : 'A' },
        notBeforeNs: 0,
        mayRetry: false,
      });
    } else if (result !== 'OK') {
      this.#builder.noteFailure(job);
      if (result === 'NO_RESPONSE') this.#warnOfSilence(job, transfer);
    }
  }

  #monitor(transfer: BusTransfer): MuxResult {
    const reading = readTransfer(transfer);
    this.#tally.add(transfer, reading.result !== 'OK');
    this.#sink.transfer(transfer, reading);
    return reading.result;
  }

  #warnOfSilence({ commands }: Job, { words }: BusTransfer): void {
    const rt = addressOf((words.length > commands.length ? commands[0] : commands.at(-1)) ?? 0);
    const isInjected = this.#card instanceof SimulatedWire && !this.#card.faults.isEmpty;
    if (isInjected || this.#silentTerminals.has(rt)) return;
    this.#silentTerminals.add(rt);
    this.#sink.warning(`Terminal ${rt} did not answer on the bus ${this.#settings.name}`);
  }
}
