import { setImmediate as nextTurn } from 'node:timers/promises';
import { CaptureError, UsageError } from '../errors.js';
import { dataWordsOf, isTransmit } from '../message/mux-words.js';
import { suggest } from '../spelling.js';
import { NS_PER_MS, sleep, type Clock } from '../time/clock.js';
import type { RigTransport, TransportOptions } from '../transport/rig-transport.js';
import { busRoutes, ChannelRoutes, type Addressed } from './routes.js';
import { endpointText, type Survey } from './survey.js';
import { TimeOrder, type Planner } from './time-order.js';

/** Timers are too coarse for the last of a wait, so the thread blocks for that. */
const BLOCKING_NS = 2 * NS_PER_MS;
/** Lets the event loop turn now and then, for signals. */
const LONGEST_TURN_NS = 50 * NS_PER_MS;
const NEVER_SET = new Int32Array(new SharedArrayBuffer(4));

export interface PlayOptions {
  readonly speed: number;
  /** May be Infinity. */
  readonly times: number;
  /** From the capture's first record. */
  readonly fromNs: number;
  readonly toNs: number;
  /** Pairs of a destination port in the capture and a channel of the rig. */
  readonly ports: readonly (readonly [number, string])[];
}

/** Sends what a capture's sender sent. Only the rig says where to: no address is taken from the capture. */
export class Player {
  readonly sent = { datagrams: 0, transfers: 0 };
  /** The most by which a record was behind its time. */
  latestNs = 0;
  readonly #survey: Survey;
  readonly #options: PlayOptions;
  readonly #routes: ChannelRoutes;
  readonly #busOf: ReadonlyMap<number, string>;

  /** Throws if nothing in the capture is for this rig to send. */
  constructor(survey: Survey, rig: TransportOptions, options: PlayOptions) {
    const senders = Object.entries(rig.ethernet ?? {}).filter(([, { send }]) => send !== undefined);
    const names = senders.map(([name]) => name);
    this.#survey = survey;
    this.#options = options;
    this.#routes = new ChannelRoutes(survey.run !== undefined && options.ports.length === 0);
    this.#busOf = new Map(
      [...busRoutes(rig, survey)].filter(([, bus]) => rig.mux?.[bus]?.controller !== 'external'),
    );
    for (const [port, channel] of options.ports) {
      if (!names.includes(channel))
        throw new UsageError(
          `--map: the rig ${rig.name} has no channel ${channel} that sends; ${suggest(channel, names)}`,
        );
      this.#routes.add({ channel, direction: 'send' }, `0.0.0.0:${port}`);
    }
    if (options.ports.length === 0) {
      for (const [channel, { send = [], listen = [] }] of Object.entries(rig.ethernet ?? {})) {
        // The runtime's own recordings name their channels, so the rig's ports may have changed since.
        const recorded = survey.channels.find(({ name }) => name === channel)?.send;
        if (names.includes(channel)) this.#routes.add({ channel, direction: 'send' }, recorded ?? send);
        this.#routes.add({ channel, direction: 'listen' }, listen);
      }
    }
    if (this.#busOf.size > 0 || survey.flows.some((flow) => this.#channelsOf(flow).length > 0)) return;
    throw new CaptureError(
      `${survey.path} matches no channel that the rig ${rig.name} sends on. ${survey.describeContents()}. --map PORT=CHANNEL pairs them`,
    );
  }

  /** Every time is reckoned from the start, so lateness does not add up. */
  async play(transport: RigTransport, clock: Clock, signal: AbortSignal): Promise<void> {
    const { speed, times, fromNs, toNs } = this.#options;
    const played = { firstNs: NaN, lastNs: NaN, count: 0 };
    let startNs = NaN;
    for (let round = 0; round < times; round++) {
      played.count = 0;
      const [earliestNs, latestNs] = [fromNs, toNs].map((ns) => this.#survey.traffic.firstNs + ns) as [
        number,
        number,
      ];
      const records = new TimeOrder(
        this.#survey,
        this.#planner(transport, (timeNs) => timeNs >= earliestNs),
      );
      const dueNsOf = (releaseNs: number): number => {
        if (Number.isNaN(startNs)) [startNs, played.firstNs] = [clock.nowNs(), releaseNs];
        return startNs + (releaseNs - played.firstNs) / speed;
      };
      try {
        for (let nextNs = -Infinity; nextNs <= latestNs && nextNs < Infinity;) {
          const leftMs =
            nextNs < earliestNs ? 0 : (dueNsOf(nextNs) - clock.nowNs() - BLOCKING_NS) / NS_PER_MS;
          await (leftMs > 0 ? sleep(clock, leftMs, signal) : nextTurn());
          signal.throwIfAborted();
          const turnEndNs = clock.nowNs() + LONGEST_TURN_NS;
          nextNs = records.run((releaseNs) => {
            if (releaseNs > latestNs || clock.nowNs() > turnEndNs) return false;
            if (releaseNs < earliestNs) return true;
            const waitNs = dueNsOf(releaseNs) - clock.nowNs();
            if (waitNs > 2 * BLOCKING_NS) return false;
            if (waitNs > 0) Atomics.wait(NEVER_SET, 0, 0, waitNs / NS_PER_MS);
            this.latestNs = Math.max(this.latestNs, clock.nowNs() - dueNsOf(releaseNs));
            played.lastNs = releaseNs;
            played.count++;
            return true;
          });
        }
      } finally {
        records.close();
      }
      if (played.count === 0)
        throw new CaptureError(`${this.#survey.path} holds nothing to send between --from and --to`);
      // The next round follows after the mean gap, so that a steady rate stays steady.
      const spanNs = played.lastNs - played.firstNs;
      startNs += (spanNs > 0 ? (spanNs * played.count) / (played.count - 1) : 1e9) / speed;
    }
  }

  #channelsOf(datagram: Addressed): string[] {
    return this.#routes
      .routesOf(datagram)
      .flatMap(({ channel, direction }) => (direction === 'send' ? [channel] : []));
  }

  #planner(transport: RigTransport, isInRange: (timeNs: number) => boolean): Planner {
    return {
      datagram: (datagram) => {
        const channels = new Set(this.#channelsOf(datagram));
        if (channels.size === 0 || this.#isCopy(datagram)) return undefined;
        return (bytes, timeNs) => {
          if (!isInRange(timeNs)) return;
          for (const channel of channels) transport.sendRaw(channel, bytes);
          this.sent.datagrams++;
        };
      },
      transfer: ({ channel, line, words, errors, isTerminalToTerminal }) => {
        const bus = this.#busOf.get(channel);
        // A command that went unanswered was still sent. One with a bad word cannot be sent again.
        if (
          bus === undefined ||
          errors.some((error) => error !== 'responseTimeout' && error !== 'messageError')
        )
          return undefined;
        const commands = words.slice(0, isTerminalToTerminal ? 2 : 1);
        const data = commands.some(isTransmit) ? [] : words.slice(1, 1 + dataWordsOf(words[0] ?? 0));
        return (timeNs) => {
          if (!isInRange(timeNs)) return;
          transport.bus(bus).order({ line, commands, data });
          this.sent.transfers++;
        };
      },
    };
  }

  /** A channel with several destinations is recorded once for each, and the rig's channel has its own. */
  #isCopy({ dst, dstPort, isFromRuntime }: Addressed): boolean {
    return (
      isFromRuntime && this.#survey.channels.some(({ send }) => send.indexOf(endpointText(dst, dstPort)) > 0)
    );
  }
}
