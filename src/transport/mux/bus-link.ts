import { messageOf, RigError } from '../../errors.js';
import type { MuxBinding } from '../../message/bindings.js';
import type { Layout } from '../../message/layout.js';
import {
  addressOf,
  dataWordsOf,
  isTransmit,
  reportsEarlierStatus,
  targetOf,
} from '../../message/mux-words.js';
import type { SharedFrame } from '../../message/shared-frame.js';
import type { Cancel, Clock } from '../../time/clock.js';
import type { Timing } from '../../time/schedule.js';
import type { Injected, WireFault } from '../faults/fault.js';
import {
  MessageIds,
  type Input,
  type Link,
  type LinkReport,
  type Output,
  type Receiver,
  type Role,
  type Side,
  type Tap,
} from '../transport.js';
import { BusInputs } from './bus-inputs.js';
import type { BusOrder } from './card.js';
import { framesPerPeriod, planWith, type Placement } from './frame-plan.js';
import { costNsOf, frameFrom, frameStartNs, type BusSettings } from './settings.js';
import type { BusHandler, Connect, StationPort } from './station-port.js';

const MOST_QUEUED_SENDS = 10_000;

/** Who wants a message on the bus. A writer decides its timing; without one, readers have it polled. */
interface Use {
  readonly id: number;
  hasWriter: boolean;
  isRead: boolean;
  hasWarned: boolean;
}

function defaultTiming({ definition: { rate, phaseMs, scheduled = true } }: Layout): Timing | undefined {
  return rate !== undefined && scheduled ? { rateHz: rate, phaseMs } : undefined;
}

/** Whether the controller can fetch it without changing anything. */
function isPollable({ commands }: Layout): boolean {
  return commands.some(
    (command) => isTransmit(command) && (dataWordsOf(command) > 0 || reportsEarlierStatus(command)),
  );
}

/** The script's side of one 1553 bus. It plans the frames here, so that what cannot fit is refused in the call. */
export class BusLink implements Link {
  readonly ready: Promise<unknown> | undefined;
  readonly #settings: BusSettings;
  readonly #clock: Clock;
  readonly #receiver: Receiver;
  readonly #station: StationPort;
  readonly #queuedSends = new Int32Array(new SharedArrayBuffer(4));
  readonly #ids = new MessageIds();
  readonly #uses = new Map<Layout, Use>();
  readonly #inputs: BusInputs;
  #hasLeftovers = false;
  #plan: readonly Placement[] = [];

  constructor(settings: BusSettings, clock: Clock, receiver: Receiver, connect: Connect, tap?: Tap) {
    this.#settings = settings;
    this.#clock = clock;
    this.#receiver = receiver;
    const fence: Input['fence'] = (timeNs, callback) => this.#station.whenPast(timeNs, callback);
    this.#inputs = new BusInputs(receiver, () => ({
      channel: settings.name,
      exactTimes: true,
      fence,
      watch: (layout) => this.#watch(layout),
    }));
    const handler: BusHandler = {
      transfer: (transfer, reading) => {
        tap?.transfer(settings.name, transfer);
        this.#inputs.transfer(transfer, reading);
      },
      loss: (loss) => {
        tap?.lost({ name: settings.name, isBus: true }, loss, false);
        this.#inputs.loss(loss);
      },
    };
    this.#station = connect(handler, this.#queuedSends);
    this.ready = this.#station.ready;
  }

  findLack({ definition, commands }: Layout, role: Role): string | undefined {
    const { name, controller, terminals } = this.#settings;
    const source = commands.find(isTransmit);
    if (
      role === 'reader' ||
      controller === 'runtime' ||
      (source !== undefined && terminals.includes(addressOf(source)))
    )
      return undefined;
    const sender = source === undefined ? 'the controller' : `terminal ${addressOf(source)}`;
    return `${definition.name} is sent by ${sender} of the bus ${name}, which is external on this rig; it can only be read`;
  }

  /** Throws a `RigError` unless the bus can carry all of these at once, at their own rates. */
  checkSchedule(layouts: readonly Layout[]): void {
    layouts.reduce<readonly Placement[]>(
      (plan, layout, id) => this.#planned(plan, layout, id, defaultTiming(layout)),
      [],
    );
  }

  openOutput(layout: Layout, frame: SharedFrame): Output {
    const use = this.#useOf(layout);
    const { id } = use;
    const { name } = layout.definition;
    const isController = this.#settings.controller === 'runtime';
    use.hasWriter = true;
    this.#warnIfOnlyPolling(layout, use);
    this.#station.tell({ kind: 'open', id, framing: layout.framing, memory: frame.memory });
    return {
      send: () => void (isController && this.#send(name, id, frame.bytes)),
      checkRate: (rateHz) => void (isController && framesPerPeriod(name, rateHz, this.#settings)),
      setTiming: (timing) => this.#retime(layout, timing),
      inject: (injected) => {
        this.#station.tell({ kind: 'inject', id, injected });
        return () => this.#station.tell({ kind: 'lift', id, faultId: injected.id });
      },
      close: () => {
        use.hasWriter = false;
        this.#hasLeftovers = true;
        this.#station.tell({ kind: 'close', id });
        this.#resumePolling(layout, use);
      },
    };
  }

  inputFor(layout: Layout, side: Side): Input {
    return this.#inputs.inputFor(layout, side);
  }

  /** Makes a transfer that is no message's. */
  order(order: BusOrder): void {
    this.#station.tell({ kind: 'order', order });
  }

  /** Calls back once what released writers had under way has left the bus. */
  whenClear(callback: () => void): void {
    if (!this.#hasLeftovers || this.#station.death) return callback();
    const endOfNextFrameNs = frameStartNs(frameFrom(this.#clock.nowNs(), this.#settings) + 1, this.#settings);
    // A send leaves the queue as its frame begins, so an empty queue is a clear bus only a frame later.
    this.#hasLeftovers = Atomics.load(this.#queuedSends, 0) > 0;
    this.#station.whenPast(endOfNextFrameNs, () => this.whenClear(callback));
  }

  /** With `layout`, the fault hits only that message's transfers. */
  disturb(injected: Injected<WireFault>, layout?: Layout): Cancel {
    const { name, card } = this.#settings;
    if (card)
      throw new RigError(`The fault ${injected.fault.kind} needs a simulated bus, and ${name} is on a card`);
    this.#station.tell({ kind: 'disturb', injected, target: layout && targetOf(layout.commands[0] ?? 0) });
    return () => this.#station.tell({ kind: 'restore', faultId: injected.id });
  }

  async close(): Promise<LinkReport> {
    const report = await this.#station.close();
    return { sends: this.#ids.byLayout(report?.tallies ?? []), buses: report ? [report.statistics] : [] };
  }

  #useOf(layout: Layout): Use {
    let use = this.#uses.get(layout);
    if (!use) {
      this.#uses.set(
        layout,
        (use = { id: this.#ids.idOf(layout), hasWriter: false, isRead: false, hasWarned: false }),
      );
      const { line = 'A' } = layout.definition.transport as MuxBinding;
      this.#station.tell({ kind: 'define', id: use.id, commands: layout.commands, line });
    }
    return use;
  }

  #send(name: string, id: number, bytes: Uint8Array): void {
    const { death } = this.#station;
    if (death) throw new RigError(`${name} cannot be sent. ${death.message}`, { cause: death });
    if (Atomics.load(this.#queuedSends, 0) >= MOST_QUEUED_SENDS) {
      throw new RigError(
        `${name} cannot be sent: ${MOST_QUEUED_SENDS} sends already wait for room on the bus ${this.#settings.name}`,
      );
    }
    Atomics.add(this.#queuedSends, 0, 1);
    this.#station.tell({ kind: 'send', id, bytes: bytes.slice(), timeNs: this.#clock.nowNs() });
  }

  #watch(layout: Layout): Cancel {
    if (!isPollable(layout)) return () => undefined;
    const use = this.#useOf(layout);
    if (!use.hasWriter) this.#retime(layout, defaultTiming(layout));
    use.isRead = true;
    return () => {
      use.isRead = false;
      if (!use.hasWriter) this.#retime(layout, undefined);
    };
  }

  #resumePolling(layout: Layout, { isRead }: Use): void {
    try {
      this.#retime(layout, isRead ? defaultTiming(layout) : undefined);
    } catch (error) {
      // A release must not fail. The readers' checks will, for want of transmissions.
      this.#retime(layout, undefined);
      this.#receiver.warning(messageOf(error));
    }
  }

  #retime(layout: Layout, timing: Timing | undefined): void {
    const { id } = this.#useOf(layout);
    const now = this.#plan.find((placement) => placement.id === id)?.timing;
    if (now?.rateHz === timing?.rateHz) return;
    this.#plan = this.#planned(
      this.#plan.filter((placement) => placement.id !== id),
      layout,
      id,
      timing,
    );
    this.#station.tell({ kind: 'plan', plan: this.#plan });
  }

  #planned(
    plan: readonly Placement[],
    layout: Layout,
    id: number,
    timing: Timing | undefined,
  ): readonly Placement[] {
    if (!timing || this.#settings.controller !== 'runtime') return plan;
    const demand = {
      id,
      name: layout.definition.name,
      timing,
      costNs: costNsOf(layout.commands, this.#settings),
    };
    return planWith(plan, demand, frameFrom(this.#clock.nowNs(), this.#settings), this.#settings);
  }

  #warnIfOnlyPolling({ definition, commands }: Layout, use: Use): void {
    const source = commands.find(isTransmit);
    const hasValues = Object.keys(definition.elements).length > 0;
    if (
      source === undefined ||
      !hasValues ||
      use.hasWarned ||
      this.#settings.terminals.includes(addressOf(source))
    )
      return;
    use.hasWarned = true;
    this.#receiver.warning(
      `${definition.name} is sent by terminal ${addressOf(source)}, which the rig does not simulate: ` +
        'its writer only decides when it is polled, and values set on it go nowhere',
    );
  }
}
