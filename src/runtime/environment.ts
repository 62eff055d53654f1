import { Replay } from '../capture/replay/replay.js';
import type { Survey } from '../capture/survey.js';
import { Recording } from '../capture/write/recording.js';
import { RigError, StoppedError } from '../errors.js';
import type { AnyMessageDefinition } from '../message/definition.js';
import { layoutsOf } from '../message/logical.js';
import { insisting, sleep, toMs, untilAborted, type Clock } from '../time/clock.js';
import { RealClock } from '../time/real-clock.js';
import { liveTimeline, type Timeline } from '../time/timeline.js';
import { VirtualClock } from '../time/virtual-clock.js';
import { RigTransport } from '../transport/rig-transport.js';
import { Mailroom } from '../transport/threads/mailroom.js';
import {
  bothTaps,
  type Input,
  type Receiver,
  type Role,
  type Side,
  type Tap,
} from '../transport/transport.js';
import { cuedWait } from './cued-wait.js';
import { Exchange, Inboxes } from './exchange.js';
import { newAbortController, type Services } from './handle.js';
import type { Journal, LogEntry, TestPoint } from './journal.js';
import { startModel } from './model.js';
import { Requestor, type MessageRequestor, type Office } from './requestor.js';
import { refuseRealTimeParts, validateRig, type Rig } from './rig.js';
import { gatherStatistics, type TrafficStatistics } from './statistics.js';
import { Unit, type UnitEvent } from './units/unit.js';

/** Lets units act on the last command, so that a crash it causes is seen as one. */
const LAST_COMMAND_MS = 100;

export interface EnvironmentOptions {
  /** What the rig's relative paths start from. Default: the working folder. */
  readonly directory?: string;
  /** A file to record all traffic in: Chapter 10 if it ends in `.c10` or `.ch10`, else pcapng. */
  readonly record?: string;
  /** Gives up starting. */
  readonly signal?: AbortSignal;
  readonly onTestPoint?: (point: TestPoint) => void;
  readonly onLog?: (entry: LogEntry) => void;
  /** Default: a Node.js process warning. */
  readonly onWarning?: (text: string) => void;
  /** A unit, a model or an I/O thread has died. Without this, checks are cut short and `stop` rejects with the error. */
  readonly onFault?: (error: RigError) => void;
  /** A unit's start, output and exit. */
  readonly onUnitEvent?: (event: UnitEvent) => void;
}

export interface MessageManager {
  createMessageRequestor(name: string): MessageRequestor;
}

/** A running rig: its links, its units and its models. */
export interface Environment {
  readonly messageManager: MessageManager;
  /** Milliseconds since it started. */
  now(): number;
  wait(ms: number): Promise<void>;
  /** Releases every requestor, stops all traffic and then the units. */
  stop(): Promise<TrafficStatistics>;
}

/** Looks on at all the traffic, and changes none of it. */
export interface Watcher extends Tap {
  /** Once the links are open, and before any unit starts. */
  attach(environment: RigEnvironment, rig: Rig): void;
  /** A frame of a link that is no channel and no bus. */
  local(input: Input, bytes: Uint8Array, timeNs: number): void;
  used(definition: AnyMessageDefinition, role: Role): void;
}

/** What a runner may put in as well. */
export interface Wiring extends EnvironmentOptions {
  readonly onUse?: (definition: AnyMessageDefinition) => void;
  readonly watcher?: Watcher;
  /** A capture that takes the place of the rig's links, units and models. */
  readonly replay?: Survey;
  /** Names real work that virtual time must wait for. */
  readonly findRealWork?: () => string | undefined;
}

export class RigEnvironment implements Environment {
  readonly clock: Clock;
  readonly messageManager: MessageManager;
  /** Takes what the links deliver. */
  readonly receiver: Receiver;
  /** Of a replay that has stopped: how what was sent differed from the recording. */
  divergences: readonly string[] = [];
  readonly #rig: Rig;
  readonly #wiring: Wiring;
  readonly #inboxes = new Inboxes();
  readonly #units: Unit[] = [];
  readonly #ending = newAbortController();
  readonly #lateWarnings: (() => string | undefined)[] = [];
  #transport!: RigTransport;
  #live!: Timeline;
  #recording: Recording | undefined;
  #replay: Replay | undefined;
  #office!: Office;
  #unheardFault: RigError | undefined;
  #stopping: Promise<TrafficStatistics> | undefined;

  static async start(rig: Rig, wiring: Wiring): Promise<RigEnvironment> {
    const warnings = validateRig(rig);
    if (rig.clock === 'virtual' && !wiring.replay) refuseRealTimeParts(rig);
    const environment = new RigEnvironment(rig, wiring);
    for (const text of warnings) environment.receiver.warning(text);
    await environment.#openLinks();
    try {
      environment.#prepareMessages();
      wiring.watcher?.attach(environment, rig);
      if (!wiring.replay) await environment.#startUnits();
      environment.#replay?.start();
      return environment;
    } catch (error) {
      environment.#unheardFault = undefined;
      await environment.stop();
      throw error;
    }
  }

  private constructor(rig: Rig, wiring: Wiring) {
    const inboxes = this.#inboxes;
    this.#rig = rig;
    this.#wiring = wiring;
    this.clock = rig.clock === 'virtual' ? new VirtualClock(wiring.findRealWork) : new RealClock();
    this.receiver = {
      frame: (input, bytes, timeNs) => {
        if (input.channel === undefined) wiring.watcher?.local(input, bytes, timeNs);
        for (const inbox of inboxes.at(input)) inbox.frame(bytes, timeNs);
      },
      failure: (input, ...failure) => inboxes.at(input).forEach((inbox) => inbox.failure(...failure)),
      loss: (input, loss) => inboxes.at(input).forEach((inbox) => inbox.loss(loss)),
      warning: wiring.onWarning ?? ((text) => process.emitWarning(text)),
      fault: (error, { isContained = false } = {}) => this.#fail(error, { stopsTraffic: !isContained }),
    };
    const journal = this.#journalTo(wiring);
    this.messageManager = { createMessageRequestor: (name) => this.createRequestor(name, journal) };
  }

  get transport(): RigTransport {
    return this.#transport;
  }

  get timeline(): Timeline {
    return this.#replay ?? this.#recording ?? this.#live;
  }

  /** For an error of code that a replay will not run, such as a model's subscriber. */
  recordFault(error: unknown): void {
    this.#recording?.fault(error);
  }

  createRequestor(name: string, journal: Journal, side: Side = 'script'): MessageRequestor {
    return new Requestor(name, side, this.#office, this.servicesFor(journal, side));
  }

  servicesFor(journal: Journal, side: Side = 'script'): Services {
    const { clock, transport } = this;
    const isScript = side === 'script';
    // Models only follow the clock. If they kept it running, it would never stop for a script.
    const attend = isScript ? () => clock.attend() : () => () => undefined;
    return {
      clock,
      transport,
      journal,
      attend,
      timeline: isScript ? this.timeline : this.#live,
      warnAtEnd: (find) => this.#lateWarnings.push(find),
    };
  }

  /** Between two scripts: waits until nothing of the first is still under way. */
  async clear(): Promise<void> {
    const { signal } = this.#ending;
    if (signal.aborted) return;
    await insisting(this.clock, untilAborted(signal, this.#transport.whenClear()));
  }

  /** Whether the rig has a link for the message. */
  has(definition: AnyMessageDefinition): boolean {
    const roles = ['reader', 'writer'] as const;
    return layoutsOf(definition).some((layout) =>
      roles.some((role) => this.#transport.findLack(layout, role) === undefined),
    );
  }

  now(): number {
    return toMs(this.clock.nowNs());
  }

  async wait(ms: number): Promise<void> {
    await cuedWait(this.servicesFor(this.#journalTo({})), ms, this.#ending.signal);
  }

  stop(): Promise<TrafficStatistics> {
    return (this.#stopping ??= this.#stop());
  }

  async #openLinks(): Promise<void> {
    const { directory = process.cwd(), onUse, record, replay, watcher } = this.#wiring;
    const { clock, receiver } = this;
    const mailroom = new Mailroom(this.#rig.receiveQueueBytes);
    const poll = (): void => mailroom.poll();
    this.#live = liveTimeline(clock, poll);
    if (replay) this.#replay = new Replay(replay, this.#rig, clock, receiver);
    if (record !== undefined) {
      const fail = (error: RigError): void => this.#fail(error, { stopsTraffic: false });
      this.#recording = await Recording.open(record, this.#rig, {
        clock,
        poll,
        fail,
        warn: (text) => receiver.warning(text),
      });
    }
    const host = {
      directory,
      clock,
      receiver,
      mailroom,
      tap: bothTaps(this.#recording, watcher),
      substitute: this.#replay?.link,
    };
    this.#transport = await RigTransport.open(this.#rig, host).catch((error: unknown) => {
      this.#recording?.close();
      throw error;
    });
    this.#office = {
      rig: this.#rig,
      exchange: new Exchange(this.#transport, this.#inboxes),
      holders: new Set(),
      ended: this.#ending.signal,
      onUse: (definition, role, side) => {
        onUse?.(definition);
        if (side === 'script') watcher?.used(definition, role);
      },
    };
  }

  #prepareMessages(): void {
    const { messages = [], mux = {} } = this.#rig;
    const layouts = new Set(messages.flatMap(layoutsOf));
    for (const layout of layouts) this.#office.exchange.introduce(layout);
    for (const bus of Object.keys(mux)) {
      this.#transport
        .bus(bus)
        .checkSchedule(
          [...layouts].filter(
            ({ definition: { transport } }) => transport.kind === 'mux' && transport.bus === bus,
          ),
        );
    }
  }

  async #startUnits(): Promise<void> {
    const { clock, receiver } = this;
    const { units = [], models = [] } = this.#rig;
    const { directory = process.cwd(), signal, onUnitEvent: emit = () => undefined } = this.#wiring;
    const died = (error: RigError): void => this.#fail(error, { stopsTraffic: false });
    for (const model of models) {
      const messages = this.createRequestor(model.name, this.#journalTo({}), 'model');
      startModel(model, { clock, messages, ended: this.#ending.signal, failed: died });
    }
    for (const options of units) {
      signal?.throwIfAborted();
      const requestor = this.createRequestor(options.name, this.#journalTo({}));
      const unit = new Unit(options, {
        clock,
        directory,
        emit,
        died,
        warn: (text) => receiver.warning(text),
      });
      this.#units.push(unit);
      await unit.start(requestor, signal).finally(() => requestor.release());
    }
  }

  async #stopUnits(): Promise<void> {
    if (this.#units.length > 0) await sleep(this.clock, LAST_COMMAND_MS);
    for (const unit of this.#units.toReversed()) await unit.stop();
  }

  #journalTo({ onTestPoint, onLog }: EnvironmentOptions): Journal {
    const scope = { signal: this.#ending.signal, record: (point: TestPoint) => onTestPoint?.(point) };
    return {
      track: async (operation) => operation(scope),
      isWary: false,
      admit: () => undefined,
      log: (entry) => onLog?.(entry),
    };
  }

  #fail(error: RigError, { stopsTraffic }: { stopsTraffic: boolean }): void {
    const { onFault } = this.#wiring;
    this.recordFault(error);
    if (onFault) onFault(error);
    else this.#unheardFault ??= error;
    if (stopsTraffic || !onFault) this.#endTraffic(new StoppedError(error.message, { cause: error }));
  }

  #endTraffic(reason: StoppedError): void {
    this.#ending.abort(reason);
    // A thread can die while the others are still starting.
    for (const requestor of (this.#office as Office | undefined)?.holders ?? []) requestor.release();
  }

  async #stop(): Promise<TrafficStatistics> {
    let statistics: TrafficStatistics;
    try {
      this.#endTraffic(new StoppedError('The environment has stopped'));
    } finally {
      try {
        this.divergences = this.#replay?.close() ?? [];
        for (const text of this.#wiring.replay?.faults ?? [])
          this.#fail(new RigError(`The recorded run failed: ${text}`), { stopsTraffic: false });
        statistics = gatherStatistics(await this.#transport.close(), this.#office.exchange.feeds.script);
        for (const text of this.#lateWarnings.flatMap((find) => find() ?? [])) this.receiver.warning(text);
      } finally {
        this.#recording?.stop();
        await this.#stopUnits().finally(() => this.#recording?.close());
      }
    }
    // A recording that fails as it closes says so in a microtask.
    await Promise.resolve();
    if (this.#unheardFault) throw this.#unheardFault;
    return statistics;
  }
}

/** Opens a rig's links and starts its units, for a program of your own. `ote run` does this for scripts. */
export async function startEnvironment(rig: Rig, options: EnvironmentOptions = {}): Promise<Environment> {
  return RigEnvironment.start(rig, options);
}
