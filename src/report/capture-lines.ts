/** A capture's records as lines of JSON or CSV. These are written by hand, since there can be millions. */
import type { Datagram } from '../capture/read/datagram.js';
import { decimalNanos, type BusRecord, type Stamp } from '../capture/records.js';
import type { Layout } from '../message/layout.js';
import { addressOf, isTransmit } from '../message/mux-words.js';
import type { Json } from '../message/values.js';
import { csvCell } from '../table/csv.js';

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

/** A Chapter 10 file has no absolute time of its own for a record. */
export function datagramLine(datagram: Datagram, hasTime: boolean): string {
  const { src, srcPort, dst, dstPort, bytes, from, to } = datagram;
  const time = hasTime ? `"timeNs":"${decimalNanos(datagram)}",` : '';
  return `{${time}"src":"${src}","srcPort":${srcPort},"dst":"${dst}","dstPort":${dstPort},"data":"${bytes.toString('hex', from, to)}"}\n`;
}

export function transferLine(record: BusRecord): string {
  const { channel, rtc, line, words, errors, isTerminalToTerminal } = record;
  const command = words[0] ?? 0;
  let hex = '';
  for (const word of words) hex += (HEX[word >> 8] as string) + (HEX[word & 255] as string);
  return (
    `{"channel":${channel},${rtc === undefined ? `"timeNs":"${decimalNanos(record)}"` : `"rtc":"${rtc}"`},"bus":"${line}",` +
    `"rt":${addressOf(command)},"tr":"${isTransmit(command) ? 'T' : 'R'}","sa":${(command >> 5) & 31},"wc":${command & 31},` +
    `"rtToRt":${isTerminalToTerminal},"errors":${JSON.stringify(errors)},"words":"${hex}"}\n`
  );
}

export function valuesLine({ definition }: Layout, values: Record<string, Json>, stamp?: Stamp): string {
  return `${JSON.stringify({ ...(stamp && { timeNs: decimalNanos(stamp) }), message: definition.name, values })}\n`;
}

function valueCell(value: Json | undefined): string {
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  return csvCell(typeof value === 'string' ? value : value === undefined ? '' : JSON.stringify(value));
}

/** One row a frame, with a column for each element name of any of the messages. */
export class ValuesCsv {
  readonly #columns: readonly string[];

  constructor(layouts: readonly Layout[]) {
    this.#columns = [...new Set(layouts.flatMap(({ fields }) => [...fields.keys()]))];
  }

  get header(): string {
    return `${['time', 'message', ...this.#columns].map(csvCell).join()}\r\n`;
  }

  row({ definition }: Layout, values: Record<string, Json>, seconds: number): string {
    const cells = this.#columns.map((column) =>
      valueCell(Object.hasOwn(values, column) ? values[column] : undefined),
    );
    return `${[seconds.toFixed(9), csvCell(definition.name), ...cells].join()}\r\n`;
  }
}
