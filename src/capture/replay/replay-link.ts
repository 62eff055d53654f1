import { CaptureError } from '../../errors.js';
import type { Layout } from '../../message/layout.js';
import { MUX_HEADER_BYTES } from '../../message/mux-header.js';
import { addressOf, dataWordsOf, isTransmit, putWords, targetOf } from '../../message/mux-words.js';
import type { SharedFrame } from '../../message/shared-frame.js';
import type { Cancel } from '../../time/clock.js';
import { BusTally } from '../../transport/mux/bus-tally.js';
import { readTransfer } from '../../transport/mux/monitor.js';
import type { BusSettings } from '../../transport/mux/settings.js';
import type { BusHandler, Connect } from '../../transport/mux/station-port.js';
import type { Substitute, TransportOptions } from '../../transport/rig-transport.js';
import type { Input, Link, Loss, Output, Receiver } from '../../transport/transport.js';
import type { Datagram } from '../read/datagram.js';
import type { BusRecord, Mark } from '../records.js';
import { busRoutes, ChannelRoutes, type Route } from '../routes.js';
import { targetText, type Survey } from '../survey.js';
import type { Action, Planner } from '../time-order.js';
import { busKey, channelKey, type Stimuli } from './stimuli.js';

/** Where the recording is being played. */
export interface Playhead {
  /** From the recording's time to the environment's. */
  readonly offsetNs: number;
  readonly fence: Input['fence'];
}

type Take = (bytes: Uint8Array, timeNs: number) => void;

const SILENT: Output = {
  send() {},
  setTiming() {},
  checkRate() {},
  inject: () => () => undefined,
  close() {},
};

/** Stands in for a rig's channels and buses: readers get the recording, and writers are only compared with it. */
export class ReplayLink implements Substitute, Planner {
  readonly #survey: Survey;
  readonly #receiver: Receiver;
  readonly #playhead: Playhead;
  readonly #stimuli: Stimuli;
  readonly #routes: ChannelRoutes;
  readonly #busOf: ReadonlyMap<number, string>;
  readonly #inputs: ReadonlyMap<string, Input>;
  readonly #takes = new WeakMap<readonly Route[], Take>();
  readonly #buses = new Map<string, { handler: BusHandler; settings: BusSettings; tally: BusTally }>();

  /** Throws a `CaptureError` if the capture holds nothing for this rig. */
  constructor(
    survey: Survey,
    rig: TransportOptions,
    receiver: Receiver,
    playhead: Playhead,
    stimuli: Stimuli,
  ) {
    this.#survey = survey;
    this.#receiver = receiver;
    this.#playhead = playhead;
    this.#stimuli = stimuli;
    this.#routes = ChannelRoutes.of(rig, survey);
    this.#busOf = busRoutes(rig, survey);
    this.#inputs = new Map(
      Object.keys(rig.ethernet ?? {}).map((channel) => [
        channel,
        { channel, exactTimes: true, fence: playhead.fence },
      ]),
    );
    const matches =
      this.#busOf.size > 0 ||
      survey.datagramsOfOtherFlows > 0 ||
      survey.flows.some((flow) => this.#routes.routesOf(flow).length > 0);
    // A run in which nothing was ever sent or heard is still one to replay.
    if (matches || (survey.run && survey.traffic.count === 0)) return;
    throw new CaptureError(
      `${survey.path} matches no channel or bus of the rig ${rig.name}. ${survey.describeContents()}`,
    );
  }

  network(local: Link): Link {
    const inputOf = ({ definition: { transport } }: Layout): Input | undefined =>
      transport.kind === 'ethernet' ? this.#inputs.get(transport.channel) : undefined;
    return {
      openOutput: (layout, ...rest) => (inputOf(layout) ? SILENT : local.openOutput(layout, ...rest)),
      inputFor: (layout, side) => inputOf(layout) ?? local.inputFor(layout, side),
      close: () => local.close(),
    };
  }

  connect(settings: BusSettings): Connect {
    const faults = new Map<number, Cancel>();
    return (handler) => {
      const tally = new BusTally(settings);
      this.#buses.set(settings.name, { handler, settings, tally });
      return {
        tell: (command) => {
          if (command.kind === 'disturb')
            faults.set(command.injected.id, this.#stimuli.excuse(this.#stimuli.onBus(settings.name)));
          if (command.kind === 'restore') faults.get(command.faultId)?.();
        },
        whenPast: this.#playhead.fence,
        close: () => Promise.resolve({ tallies: new Map(), statistics: tally.statistics }),
      };
    };
  }

  watchOutput(layout: Layout, frame: SharedFrame, output: Output): Output {
    const { transport } = layout.definition;
    const settings = transport.kind === 'mux' ? this.#buses.get(transport.bus)?.settings : undefined;
    const source = layout.commands.find((command) => isTransmit(command) && dataWordsOf(command) > 0);
    // A writer of another terminal's data only asks for it.
    if (source !== undefined && !settings?.terminals.includes(addressOf(source)))
      return { ...output, send() {} };
    return this.#stimuli.watch(layout, frame, output, settings?.controller === 'external');
  }

  checkInput({ definition: { name, transport }, commands: [command = 0] }: Layout): void {
    if (transport.kind !== 'mux') return;
    const channels = [...this.#busOf].flatMap(([channel, bus]) =>
      bus === transport.bus && this.#survey.targets.has(channel * 4096 + targetOf(command)) ? [channel] : [],
    );
    if (channels.length <= 1) return;
    throw new CaptureError(
      `${name} (${targetText(command)}) is on the channels ${channels.join(', ')} of ${this.#survey.path}; ` +
        `say which is the bus ${transport.bus} with chapter10Channel in the rig`,
    );
  }

  datagram(datagram: Datagram): Take | undefined {
    const routes = this.#routes.routesOf(datagram);
    if (routes.length === 0) return undefined;
    let take = this.#takes.get(routes);
    if (!take) {
      const takes = routes.map((route) => this.#takeFor(route));
      const [only] = takes;
      take =
        only && takes.length === 1 ? only : (bytes, timeNs) => takes.forEach((each) => each(bytes, timeNs));
      this.#takes.set(routes, take);
    }
    return take;
  }

  transfer(record: BusRecord): Action | undefined {
    const bus = this.#buses.get(this.#busOf.get(record.channel) ?? '');
    if (!bus) return undefined;
    return (timeNs) => {
      const { line, words, errors, isTerminalToTerminal, durationNs } = record;
      const endNs = timeNs + this.#playhead.offsetNs;
      const transfer = { line, words, errors, isTerminalToTerminal, startNs: endNs - durationNs, endNs };
      const reading = readTransfer(transfer);
      bus.tally.overhear(transfer, reading.result !== 'OK');
      bus.handler.transfer(transfer, reading);
      for (const { command } of reading.parties) {
        // What the controller sent is on the bus whether or not anybody answered.
        const data =
          isTerminalToTerminal || isTransmit(command)
            ? reading.data
            : words.slice(1, 1 + dataWordsOf(command));
        const frame = new Uint8Array(MUX_HEADER_BYTES + 2 * data.length);
        putWords(data, frame, MUX_HEADER_BYTES);
        this.#stimuli.record(busKey(bus.settings.name, command), frame, timeNs);
      }
    };
  }

  mark(mark: Mark): Action | undefined {
    if (mark.kind !== 'loss') return undefined;
    const { link, isBus, frames, where } = mark;
    return (timeNs) => {
      if (where === 'recording' || isBus) this.#stimuli.forgive(link, { isBus });
      if (where === 'recording') return;
      const loss = { frames, where, timeNs: timeNs + this.#playhead.offsetNs };
      const input = this.#inputs.get(link);
      if (isBus) this.#buses.get(link)?.handler.loss(loss);
      else if (input) this.#receiver.loss(input, loss);
    };
  }

  damage(port: number | undefined): Action {
    return (timeNs) =>
      this.lose({ frames: 1, where: 'capture', timeNs: timeNs + this.#playhead.offsetNs }, port);
  }

  /** For the readers on one port, or for all. */
  lose(loss: Loss, port?: number): void {
    for (const [channel, input] of this.#inputs)
      if (port === undefined || this.#routes.listensOn(channel, port)) this.#receiver.loss(input, loss);
    if (port === undefined) for (const { handler } of this.#buses.values()) handler.loss(loss);
  }

  #takeFor({ channel, direction }: Route): Take {
    const [input, key] = [this.#inputs.get(channel) as Input, channelKey(channel)];
    if (direction === 'send') return (bytes, timeNs) => this.#stimuli.record(key, bytes, timeNs);
    return (bytes, timeNs) => this.#receiver.frame(input, bytes, timeNs + this.#playhead.offsetNs);
  }
}
