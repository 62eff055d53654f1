import type { Layout } from '../message/layout.js';
import type { BusStatistics, SocketFacts, TransportReport } from '../transport/transport.js';
import type { Feed } from './feed.js';

/** The traffic of one message, while it had a writer or a reader. */
export interface MessageStatistics {
  readonly name: string;
  /** Its channel or bus. */
  readonly channel: string | null;
  readonly sent: number;
  readonly received: number;
  /** Of the periodic transmissions sent or, for a message that has none, of those received. */
  readonly rateHz: number | null;
  /** The standard deviation of the intervals between those transmissions. */
  readonly jitterUs: number | null;
  /** Periodic slots that were skipped after a stall. */
  readonly missedSlots: number;
  /** Frames that the system refused to send, or that failed on a 1553 bus even when retried. */
  readonly sendErrors: number;
  /** Breaks in the sequence counter. */
  readonly sequenceGaps: number;
  /** The frames that those breaks skipped. */
  readonly sequenceMissing: number;
  /** Too short, or with a wrong length or checksum. */
  readonly malformed: number;
  /** 1553 transfers, retries included, that brought its reader no good data. */
  readonly busErrors: number;
  /** Datagrams on its channel that matched no known message. */
  readonly unknown: number;
  /** Datagrams on its channel that the socket or the runtime dropped. */
  readonly dropped: number;
}

export interface TrafficStatistics {
  readonly messages: readonly MessageStatistics[];
  readonly sockets: readonly SocketFacts[];
  readonly buses: readonly BusStatistics[];
}

export function gatherStatistics(
  { sends, sockets, buses }: TransportReport,
  feeds: ReadonlyMap<Layout, Feed>,
): TrafficStatistics {
  const messages = [...new Set([...sends.keys(), ...feeds.keys()])].map((layout): MessageStatistics => {
    const { name, transport } = layout.definition;
    const send = sends.get(layout);
    const feed = feeds.get(layout);
    const cadence = typeof send?.rateHz === 'number' ? send : feed?.cadence;
    return {
      name,
      channel:
        transport.kind === 'ethernet' ? transport.channel : transport.kind === 'mux' ? transport.bus : null,
      sent: send?.sent ?? 0,
      received: feed?.tally.received ?? 0,
      rateHz: cadence?.rateHz ?? null,
      jitterUs: cadence?.jitterUs ?? null,
      missedSlots: send?.missedSlots ?? 0,
      sendErrors: send?.sendErrors ?? 0,
      sequenceGaps: feed?.tally.sequenceGaps ?? 0,
      sequenceMissing: feed?.tally.sequenceMissing ?? 0,
      malformed: feed?.tally.malformed ?? 0,
      busErrors: feed?.tally.busErrors ?? 0,
      unknown: feed?.tally.unknown ?? 0,
      dropped: feed?.tally.dropped ?? 0,
    };
  });
  return { messages, sockets, buses };
}
