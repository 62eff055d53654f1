import { groupBy } from '../../grouping.js';
import type { AnyMessageDefinition } from '../../message/definition.js';
import type { Layout } from '../../message/layout.js';
import { toMs, type Clock } from '../../time/clock.js';
import { RealClock } from '../../time/real-clock.js';
import { BusInputs } from '../../transport/mux/bus-inputs.js';
import type { BusTransfer } from '../../transport/mux/card.js';
import { readTransfer } from '../../transport/mux/monitor.js';
import { settingsOf } from '../../transport/mux/settings.js';
import type { Input, Loss, Receiver, Role } from '../../transport/transport.js';
import type { RigEnvironment, Watcher } from '../environment.js';
import { Feed } from '../feed.js';
import type { Rig } from '../rig.js';
import { BusWatch } from './bus-watch.js';
import { ChannelSorter } from './channel-sorter.js';
import type { Interest, Overview, Pulse, Reading, Values } from './live.js';
import { layoutsOn, pathsOf, valuesIn } from './outline.js';
import { Strip } from './strip.js';

const RATE_WINDOW_NS = 1e9;
const NO_INPUT: Input = { exactTimes: true, fence: () => () => undefined };

interface Watched {
  readonly feed: Feed;
  direction: Pulse['direction'];
  /** The count when its values were last told. */
  told: number;
  /** The count and the arrival that the rate is taken from. */
  mark: readonly [number, number];
  rateHz: number;
}

function noteArrival(watched: Watched, timeNs: number): void {
  const [{ received }, [count, sinceNs]] = [watched.feed.tally, watched.mark];
  const spanNs = timeNs - sinceNs;
  if (spanNs >= RATE_WINDOW_NS || (spanNs > 0 && count === 1))
    watched.rateHz = ((received - count) * 1e9) / spanNs;
  if (!(spanNs < RATE_WINDOW_NS)) watched.mark = [received, timeNs];
}

function pulseOf(watched: Watched, nowNs: number): Pulse {
  const { tally, heldSinceNs, overdueAfterNs } = watched.feed;
  const ageNs = Math.max(0, nowNs - heldSinceNs);
  const isSilent = ageNs > Math.max(2 * RATE_WINDOW_NS, overdueAfterNs < Infinity ? overdueAfterNs : 0);
  return {
    ...{ direction: watched.direction, count: tally.received, ageMs: toMs(ageNs) },
    rateHz: isSilent ? 0 : Number(watched.rateHz.toPrecision(4)),
    isStale: watched.feed.findHeldProblem(nowNs) !== undefined,
    faults: tally.malformed + tally.busErrors + tally.dropped,
  };
}

function readingOf({ layout, bytes, view }: Feed): Reading {
  const values = valuesIn(layout, view);
  const raw = Object.keys(values).map((path) => {
    const bits = pathsOf(layout).get(path)?.field.scalar?.readRaw(view) ?? 0;
    return [path, typeof bits === 'object' ? Buffer.from(bits).toString('hex') : bits.toString(16)] as const;
  });
  const hex = Buffer.from(bytes.subarray(layout.framing.prefixBytes, layout.framer.lengthOf(bytes))).toString(
    'hex',
  );
  return { hex, values, raw: Object.fromEntries(raw) };
}

/** Holds the latest of every message of a rig. It has feeds of its own, so no check is the different for it. */
export class Monitor implements Watcher {
  readonly #definitions: readonly AnyMessageDefinition[];
  readonly #watched = new Map<string, Watched>();
  readonly #roles = new Map<string, Set<Role>>();
  readonly #channels = new Map<string, ChannelSorter>();
  readonly #buses = new Map<string, { inputs: BusInputs; watch: BusWatch }>();
  readonly #byInput = new Map<Input, ChannelSorter>();
  /** The channels that receive all that they send, such as those in memory. */
  readonly #loops = new Set<string>();
  #lastSent: Uint8Array | undefined;
  #clock: Clock | undefined;
  #direction: Pulse['direction'] = 'local';
  #interest: Interest = { messages: [], elements: [] };
  #strips = new Map<string, Strip>();

  /** The list is read when the rig starts. */
  constructor(definitions: readonly AnyMessageDefinition[]) {
    this.#definitions = definitions;
  }

  attach({ clock, transport }: RigEnvironment, { ethernet = {}, mux = {} }: Rig): void {
    for (const [name, { send, listen }] of Object.entries(ethernet))
      if (clock instanceof RealClock && [send].flat().includes(listen)) this.#loops.add(name);
    const receiver: Receiver = {
      frame: (input, bytes, timeNs) => this.#byInput.get(input)?.frame(bytes, timeNs, 'reader'),
      failure: (input, ...failure) => this.#byInput.get(input)?.inbox.failure(...failure),
      loss: (input, loss) => this.#byInput.get(input)?.inbox.loss(loss),
      warning: () => undefined,
      fault: () => undefined,
    };
    for (const [name, options] of Object.entries(mux)) {
      const watch = new BusWatch(settingsOf(name, options, '.'));
      this.#buses.set(name, { watch, inputs: new BusInputs(receiver, () => ({ ...NO_INPUT })) });
    }
    const wayOf = (layout: Layout): string | Input => {
      const binding = layout.definition.transport;
      if (binding.kind === 'ethernet') return binding.channel;
      return ((binding.kind === 'mux' && this.#buses.get(binding.bus)?.inputs) || transport).inputFor(
        layout,
        'script',
      );
    };
    for (const [way, layouts] of groupBy([...layoutsOn(transport, this.#definitions).values()], wayOf)) {
      const sorter = new ChannelSorter(
        layouts.map((layout) => this.#follow(layout)),
        this.#roles,
      );
      if (typeof way === 'string') this.#channels.set(way, sorter);
      else this.#byInput.set(way, sorter);
    }
    this.#clock = clock;
    this.watch(this.#interest);
  }

  used({ name }: AnyMessageDefinition, role: Role): void {
    this.#roles.set(name, (this.#roles.get(name) ?? new Set<Role>()).add(role));
  }

  sent(channel: string, bytes: Uint8Array, timeNs: number): void {
    if (this.#loops.has(channel)) return;
    [this.#direction, this.#lastSent] = ['sent', bytes];
    this.#channels.get(channel)?.frame(bytes, timeNs, 'writer');
  }

  received(channel: string, bytes: Uint8Array, timeNs: number): void {
    // On virtual time, a script that reads what it writes gets the very same frame.
    if (bytes === this.#lastSent && !(this.#clock instanceof RealClock)) return;
    this.#direction = this.#loops.has(channel) ? 'local' : 'received';
    this.#channels.get(channel)?.frame(bytes, timeNs, 'reader');
  }

  local(input: Input, bytes: Uint8Array, timeNs: number): void {
    this.#direction = 'local';
    this.#byInput.get(input)?.frame(bytes, timeNs, 'reader');
  }

  transfer(bus: string, transfer: BusTransfer): void {
    const reading = readTransfer(transfer);
    this.#direction = 'bus';
    this.#buses.get(bus)?.watch.add(transfer, reading);
    this.#buses.get(bus)?.inputs.transfer(transfer, reading);
  }

  lost({ name, isBus }: { name: string; isBus: boolean }, loss: Loss): void {
    (isBus ? this.#buses.get(name)?.inputs : this.#channels.get(name)?.inbox)?.loss(loss);
  }

  /** Replaces what `takeValues` tells of. Unknown names are passed over. */
  watch(interest: Interest): void {
    const strips = new Map<string, Strip>();
    for (const name of interest.elements) {
      const strip = this.#strips.get(name) ?? this.#stripOf(name);
      if (strip) strips.set(name, strip);
    }
    for (const strip of this.#strips.values()) strip.feed.listeners.delete(strip);
    for (const strip of strips.values()) strip.feed.listeners.add(strip);
    for (const watched of this.#watched.values()) watched.told = 0;
    [this.#interest, this.#strips] = [interest, strips];
  }

  /** Of the messages that came since the last call, or with `isWhole` of all that ever came. */
  takeValues(isWhole: boolean): Values | undefined {
    if (!this.#clock) return undefined;
    const messages = this.#interest.messages.flatMap((name) => {
      const watched = this.#watched.get(name);
      if (!watched || watched.feed.tally.received === (isWhole ? 0 : watched.told)) return [];
      watched.told = watched.feed.tally.received;
      return [[name, readingOf(watched.feed)] as const];
    });
    return {
      ...{ epochMs: this.#clock.epochMs, timeMs: toMs(this.#clock.nowNs()) },
      messages: Object.fromEntries(messages),
      samples: Object.fromEntries([...this.#strips].map(([name, strip]) => [name, strip.take()])),
    };
  }

  overview(): Overview {
    const nowNs = this.#clock?.nowNs() ?? 0;
    const seen = [...this.#watched].filter(([, { feed }]) => feed.tally.received > 0);
    return {
      messages: Object.fromEntries(seen.map(([name, watched]) => [name, pulseOf(watched, nowNs)])),
      buses: [...this.#buses.values()].map(({ watch }) => watch.activity(nowNs)),
    };
  }

  /** `null` for a message that was never seen. */
  latest(name: string): (Pulse & Reading) | null {
    const watched = this.#watched.get(name);
    if (!watched || watched.feed.tally.received === 0) return null;
    return { ...pulseOf(watched, this.#clock?.nowNs() ?? 0), ...readingOf(watched.feed) };
  }

  #follow(layout: Layout): Feed {
    const watched: Watched = {
      feed: new Feed(layout, NO_INPUT),
      direction: 'local',
      told: 0,
      mark: [0, NaN],
      rateHz: 0,
    };
    watched.feed.listeners.add({
      transmission: (timeNs) => ((watched.direction = this.#direction), noteArrival(watched, timeNs)),
    });
    this.#watched.set(layout.definition.name, watched);
    return watched.feed;
  }

  /** A message's name may have dots too. */
  #stripOf(name: string): Strip | undefined {
    for (const { index } of name.matchAll(/\./g)) {
      const feed = this.#watched.get(name.slice(0, index))?.feed;
      const field = feed && pathsOf(feed.layout).get(name.slice(index + 1))?.field;
      if (feed && field) return new Strip(feed, field);
    }
    return undefined;
  }
}
