/** From the records of a capture to the values of messages. */
import { findAbsence } from '../message/contents.js';
import { viewOf } from '../message/framer.js';
import { identifies } from '../message/identity.js';
import type { Layout } from '../message/layout.js';
import { targetOf } from '../message/mux-words.js';
import { toJson, type Json } from '../message/values.js';
import { frameOf, readTransfer } from '../transport/mux/monitor.js';
import type { TransportOptions } from '../transport/rig-transport.js';
import type { Datagram } from './read/datagram.js';
import type { BusRecord, Mark, Stamp, Visitor } from './records.js';
import { ChannelRoutes } from './routes.js';

export type OnValues = (layout: Layout, values: () => Record<string, Json>, stamp: Stamp) => void;

function valuesOf({ fields, framing }: Layout, frame: Uint8Array): Record<string, Json> {
  const whole = new Uint8Array(framing.frameBytes);
  whole.set(frame.subarray(0, whole.length));
  const view = viewOf(whole);
  return Object.fromEntries(
    [...fields].flatMap(([key, field]) =>
      findAbsence(field, view) ? [] : [[key, toJson(field.read(view))]],
    ),
  );
}

/**
 * Finds each record's message. A rig, or the marks of the runtime's own recording, say which channel or bus it was on.
 * Without them, a datagram is matched by its identifying values alone.
 */
export class ValueDecoder implements Visitor {
  /** What gave no values, by the reason. */
  readonly passedOver = new Map<string, number>();
  /** Most specific first. */
  readonly #candidates: readonly { layout: Layout; bits: number }[];
  readonly #rig: TransportOptions | undefined;
  readonly #onValues: OnValues;
  readonly #recorded: {
    run: Extract<Mark, { kind: 'run' }> | undefined;
    channels: Extract<Mark, { kind: 'channel' }>[];
  } = { run: undefined, channels: [] };
  readonly #busOf = new Map<number, string>();
  #routes: ChannelRoutes | undefined;

  constructor(layouts: readonly Layout[], rig: TransportOptions | undefined, onValues: OnValues) {
    this.#candidates = layouts
      .map((layout) => ({ layout, bits: layout.identity.specificity }))
      .sort((a, b) => b.bits - a.bits);
    this.#rig = rig;
    this.#onValues = onValues;
    for (const [name, { chapter10Channel }] of Object.entries(rig?.mux ?? {}))
      if (chapter10Channel !== undefined) this.#busOf.set(chapter10Channel, name);
  }

  mark(mark: Mark): void {
    if (mark.kind === 'run') {
      this.#recorded.run = mark;
      this.#busOf.clear();
    }
    if (mark.kind === 'channel') this.#recorded.channels.push(mark);
    if (mark.kind === 'bus') this.#busOf.set(mark.channel, mark.name);
  }

  datagram(datagram: Datagram): void {
    const channels = this.#channelsOf(datagram);
    const isOn = ({ definition: { transport } }: Layout): boolean =>
      channels
        ? transport.kind === 'ethernet' && channels.includes(transport.channel)
        : transport.kind !== 'mux';
    this.#decode(datagram.data, datagram, isOn, 'datagrams');
  }

  transfer(record: BusRecord): void {
    const reading = readTransfer(record);
    const [first] = reading.parties;
    if (reading.result !== 'OK' || !first) return this.#passOver('1553 transfers had errors');
    const bus = this.#busOf.get(record.channel);
    for (const party of reading.parties) {
      const isOn = ({ definition: { transport }, commands: [command = 0, from] }: Layout): boolean =>
        transport.kind === 'mux' &&
        (this.#busOf.size === 0 || transport.bus === bus) &&
        targetOf(command) === targetOf(party.command) &&
        (from === undefined ||
          (record.isTerminalToTerminal && targetOf(from) === targetOf(record.words[1] ?? 0)));
      this.#decode(
        frameOf(record, reading, party),
        record,
        isOn,
        party === first ? '1553 transfers' : undefined,
      );
    }
  }

  #channelsOf(datagram: Datagram): string[] | undefined {
    const { run, channels } = this.#recorded;
    const rig =
      this.#rig ??
      (run && { name: run.rig, ethernet: Object.fromEntries(channels.map(({ name }) => [name, {}])) });
    if (rig) this.#routes ??= ChannelRoutes.of(rig, this.#recorded);
    return this.#routes?.routesOf(datagram).map(({ channel }) => channel);
  }

  #decode(
    frame: Uint8Array,
    stamp: Stamp,
    isOn: (layout: Layout) => boolean,
    noun: string | undefined,
  ): void {
    const matches = this.#candidates.filter(
      ({ layout }) => isOn(layout) && identifies(layout.identity, frame),
    );
    const best = matches.filter(({ bits }) => bits === matches[0]?.bits).map(({ layout }) => layout);
    // Among equals, only the length is left to go by.
    const fitting =
      best.length > 1
        ? best.filter(({ framer }) => !framer.findFault(frame) && framer.lengthOf(frame) === frame.length)
        : best;
    const [layout] = fitting;
    if (!layout || fitting.length > 1) {
      const names = best.map(({ definition }) => definition.name).join(' or ');
      if (noun)
        this.#passOver(
          best.length === 0
            ? `${noun} matched no message`
            : `${noun} could be ${names}; --rig tells them apart`,
        );
    } else if (layout.framer.findFault(frame) !== undefined) {
      this.#passOver(`frames of ${layout.definition.name} were too short, or had a wrong length or checksum`);
    } else {
      this.#onValues(layout, () => valuesOf(layout, frame), stamp);
    }
  }

  #passOver(reason: string): void {
    this.passedOver.set(reason, (this.passedOver.get(reason) ?? 0) + 1);
  }
}
