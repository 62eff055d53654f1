import { StoppedError, type RigError } from '../errors.js';
import type { MessageDefinition } from '../message/definition.js';
import { sleep, toMs, type Clock } from '../time/clock.js';
import { RealClock } from '../time/real-clock.js';
import { ThreadedTransport } from '../transport/threads/threaded-transport.js';
import type { Receiver, Transport } from '../transport/transport.js';
import { requireDuration } from './checks/options.js';
import { Exchange, Inboxes } from './exchange.js';
import { newAbortController } from './handle.js';
import type { Journal, LogEntry, TestPoint } from './journal.js';
import { Requestor, type MessageRequestor } from './requestor.js';
import { validateRig, type Rig } from './rig.js';
import { gatherStatistics, type TrafficStatistics } from './statistics.js';
import { Unit, type UnitEvent } from './units/unit.js';

export interface EnvironmentOptions {
  /** What the units' relative paths start from. Default: the working folder. */
  readonly directory?: string;
  /** Gives up starting. */
  readonly signal?: AbortSignal;
  readonly onTestPoint?: (point: TestPoint) => void;
  readonly onLog?: (entry: LogEntry) => void;
  /** Default: a Node.js process warning. */
  readonly onWarning?: (text: string) => void;
  /** A unit or an I/O thread has died. Without this, checks are cut short and `stop` rejects with the error. */
  readonly onFault?: (error: RigError) => void;
  /** A unit's start, output and exit. */
  readonly onUnitEvent?: (event: UnitEvent) => void;
}

export interface MessageManager {
  createMessageRequestor(name: string): MessageRequestor;
}

/** A running rig: its sockets, its I/O threads and its units. */
export interface Environment {
  readonly messageManager: MessageManager;
  /** Milliseconds since it started. */
  now(): number;
  wait(ms: number): Promise<void>;
  /** Releases every requestor, stops all traffic and then the units. */
  stop(): Promise<TrafficStatistics>;
}

/** What a runner, or a test of the runtime, may put in. */
export interface Wiring extends EnvironmentOptions {
  readonly clock: Clock;
  readonly openTransport: (receiver: Receiver) => Promise<Transport>;
  readonly onFirstUse?: (definition: MessageDefinition) => void;
}

export function realTime(rig: Rig): Pick<Wiring, 'clock' | 'openTransport'> {
  const clock = new RealClock();
  return { clock, openTransport: (receiver) => ThreadedTransport.open(rig, clock, receiver) };
}

export class RigEnvironment implements Environment {
  readonly clock: Clock;
  readonly messageManager: MessageManager;
  readonly #wiring: Wiring;
  readonly #transport: Transport;
  readonly #exchange: Exchange;
  readonly #holders = new Set<Requestor>();
  readonly #units: Unit[] = [];
  readonly #ending = newAbortController();
  #unheardFault: RigError | undefined;
  #stopping: Promise<TrafficStatistics> | undefined;

  static async start(rig: Rig, wiring: Wiring): Promise<RigEnvironment> {
    const { onWarning = (text) => process.emitWarning(text) } = wiring;
    validateRig(rig).forEach((text) => onWarning(text));
    const inboxes = new Inboxes();
    const started: { environment?: RigEnvironment } = {};
    const transport = await wiring.openTransport({
      frame: (input, bytes, timeNs) => inboxes.frame(input, bytes, timeNs),
      loss: (input, loss) => inboxes.loss(input, loss),
      warning: onWarning,
      fault: (error) => started.environment && started.environment.#fail(error, { stopsTraffic: true }),
    });
    const environment = (started.environment = new RigEnvironment(wiring, transport, inboxes));
    try {
      await environment.#prepare(rig, onWarning);
      return environment;
    } catch (error) {
      environment.#unheardFault = undefined;
      await environment.stop();
      throw error;
    }
  }

  private constructor(wiring: Wiring, transport: Transport, inboxes: Inboxes) {
    this.clock = wiring.clock;
    this.#wiring = wiring;
    this.#transport = transport;
    this.#exchange = new Exchange(transport, inboxes, (definition) => wiring.onFirstUse?.(definition));
    const journal = this.#journalTo(wiring);
    this.messageManager = { createMessageRequestor: (name) => this.createRequestor(name, journal) };
  }

  /** Aborts when traffic has ended, by `stop` or by a fault. */
  get ended(): AbortSignal {
    return this.#ending.signal;
  }

  createRequestor(name: string, journal: Journal): MessageRequestor {
    const services = { clock: this.clock, transport: this.#transport, journal };
    return new Requestor(name, this.#exchange, services, this.#holders, this.ended);
  }

  now(): number {
    return toMs(this.clock.nowNs());
  }

  async wait(ms: number): Promise<void> {
    await sleep(this.clock, requireDuration('wait', ms), this.ended);
  }

  stop(): Promise<TrafficStatistics> {
    return (this.#stopping ??= this.#stop());
  }

  async #prepare({ units = [], messages = [] }: Rig, warn: (text: string) => void): Promise<void> {
    for (const definition of messages) this.#exchange.introduce(definition);
    const { directory = process.cwd(), signal, onUnitEvent = () => undefined } = this.#wiring;
    for (const options of units) {
      signal?.throwIfAborted();
      const requestor = this.createRequestor(options.name, this.#journalTo({}));
      const died = (error: RigError): void => this.#fail(error, { stopsTraffic: false });
      const unit = new Unit(options, { clock: this.clock, directory, emit: onUnitEvent, warn, died });
      this.#units.push(unit);
      await unit.start(requestor, signal).finally(() => requestor.release());
    }
  }

  #journalTo({ onTestPoint, onLog }: EnvironmentOptions): Journal {
    const scope = { signal: this.ended, record: (point: TestPoint) => onTestPoint?.(point) };
    return {
      track: async (operation) => operation(scope),
      admit: () => undefined,
      log: (entry) => onLog?.(entry),
    };
  }

  #fail(error: RigError, { stopsTraffic }: { stopsTraffic: boolean }): void {
    const { onFault } = this.#wiring;
    if (onFault) onFault(error);
    else this.#unheardFault ??= error;
    if (!stopsTraffic && onFault) return;
    this.#ending.abort(new StoppedError(error.message, { cause: error }));
    for (const requestor of this.#holders) requestor.release();
  }

  async #stop(): Promise<TrafficStatistics> {
    let statistics: TrafficStatistics;
    try {
      this.#ending.abort(new StoppedError('The environment has stopped'));
      for (const requestor of this.#holders) requestor.release();
    } finally {
      try {
        statistics = gatherStatistics(await this.#transport.close(), this.#exchange.feeds);
      } finally {
        for (const unit of this.#units.toReversed()) await unit.stop();
      }
    }
    if (this.#unheardFault) throw this.#unheardFault;
    return statistics;
  }
}

/** Opens a rig's sockets and starts its units, for a program of your own. `ote run` does this for scripts. */
export async function startEnvironment(rig: Rig, options: EnvironmentOptions = {}): Promise<Environment> {
  return RigEnvironment.start(rig, { ...options, ...realTime(rig) });
}
