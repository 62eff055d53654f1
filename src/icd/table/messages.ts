/** From the rows of one message to its definition. */
import { DefinitionError } from '../../errors.js';
import type { TransportBinding } from '../../message/bindings.js';
import { compileField } from '../../message/composite.js';
import type { HeaderDefinition, MessageDefinition } from '../../message/definition.js';
import type { Elements } from '../../message/elements.js';
import { layoutOf, MOST_FRAME_BYTES } from '../../message/layout.js';
import type { Cells } from './cells.js';
import type { Column } from './columns.js';
import { ElementList, revived, type ElementRows } from './elements.js';
import type { Numbering } from './positions.js';

export interface MessageRows {
  readonly name: string;
  readonly rows: Cells[];
  readonly elements: ElementRows[];
  readonly numbering: Numbering;
}

export interface MessageDefaults {
  readonly channel?: string;
  readonly bus?: string;
  readonly headers?: readonly HeaderDefinition[];
}

const TRANSPORTS = {
  ethernet: /^(eth|enet|udp|ip|network)/,
  '1553': /1553|^mux/,
  local: /^local$/,
  logical: /^logical$/,
};
const DIRECTIONS = {
  receive: /^(r|rx|rcv|receive|bc(to)?rt)$/,
  transmit: /^(t|tx|xmit|transmit|rt(to)?bc)$/,
};

/** Any row may give what holds for the whole message, and those that do must agree. */
function agreed<T>(
  { name, rows }: MessageRows,
  column: Column,
  read: (cells: Cells, column: Column) => T | undefined,
): T | undefined {
  const firsts = rows.filter(
    (cells, i) =>
      cells.text(column) !== undefined &&
      rows.findIndex((other) => other.text(column) === cells.text(column)) === i,
  );
  const given = firsts
    .map((cells) => ({ cells, value: read(cells, column) }))
    .filter(({ value }) => value !== undefined);
  const [first] = given;
  for (const { cells, value } of given)
    if (JSON.stringify(value) !== JSON.stringify(first?.value))
      cells.fail(
        column,
        `${name} has ${first?.cells.text(column)} at ${first?.cells.row.place}, and ${cells.text(column)} here`,
      );
  return first?.value;
}

export const kindOf = (message: MessageRows): keyof typeof TRANSPORTS | undefined =>
  agreed(message, 'transport', (cells, column) => cells.choice(column, TRANSPORTS));
export const optionsOf = (message: MessageRows): Record<string, unknown> =>
  agreed(message, 'message-options', (cells, column) => cells.json(column)) ?? {};

function rateOf(message: MessageRows): number | undefined {
  const read = (cells: Cells, column: Column): number | undefined => {
    const text = cells.given(column) ?? 'aperiodic';
    if (/^(aperiodic|async(hronous)?|on ?(demand|event|request|change)|event|as required)$/i.test(text))
      return undefined;
    const number = cells.number(column, text.replace(/\s*(hz|ms)$/i, ''));
    return (
      number && (/ms$/i.test(text) || (column === 'period-ms' && !/hz$/i.test(text)) ? 1000 / number : number)
    );
  };
  return (agreed(message, 'rate', read) ?? agreed(message, 'period-ms', read)) || undefined;
}

function transportOf(
  message: MessageRows,
  defaults: MessageDefaults,
  more: object | undefined,
): TransportBinding {
  const [text, count] = [
    (cells: Cells, column: Column) => cells.given(column),
    (cells: Cells, column: Column) => cells.count(column),
  ];
  const rt = agreed(message, 'rt', count);
  const kind = kindOf(message) ?? (rt === undefined ? 'ethernet' : '1553');
  if (kind === 'local') return { kind };
  if (kind !== '1553')
    return {
      kind: 'ethernet',
      channel: agreed(message, 'channel', text) ?? defaults.channel ?? message.name,
    };
  const address = {
    rt,
    subaddress: agreed(message, 'subaddress', count),
    direction: agreed(message, 'direction', (cells, column) => cells.choice(column, DIRECTIONS)),
  };
  for (const [column, value] of Object.entries(address) as [Column, unknown][]) {
    const isNeeded = column === 'rt' || !(more && 'modeCode' in more);
    if (value === undefined && isNeeded && !message.rows.some((cells) => cells.given(column)))
      message.rows[0]?.fail(column, `${message.name} is a 1553 message, and has no ${column}`);
  }
  return {
    kind: 'mux',
    bus: agreed(message, 'bus', text) ?? defaults.bus ?? 'avionics',
    ...address,
    ...more,
  } as TransportBinding;
}

/** Checks each element alone, and then each against those above it, so that every row at fault is named. Gives the bytes needed. */
function checkElements(
  name: string,
  list: ElementList,
  elements: Elements,
  size: number | undefined,
): number {
  const body = {
    startBit: 0,
    endBit: (size ?? MOST_FRAME_BYTES) * 8,
    label: size === undefined ? 'a datagram' : `the ${size}-byte body`,
  };
  const owners = new Map<number, string>();
  let endBit = 0;
  for (const [key, element] of Object.entries(elements)) {
    const cells = list.rows.get(key) as Cells;
    const column = (['byte', 'word', 'bit-offset', 'bits'] as const).find((each) => cells.has(each));
    if (element.lengthFrom !== undefined) continue;
    try {
      const field = compileField(`${name}.${key}`, element, body);
      const bits = field
        .ranges()
        .flatMap(([start, end]) => Array.from({ length: end - start }, (_, i) => start + i));
      const other = owners.get(bits.find((bit) => owners.has(bit)) ?? -1);
      if (other !== undefined && !element.overlaps)
        cells.fail(column, `${key} overlaps ${other} at ${list.rows.get(other)?.row.place}`);
      if (!element.overlaps) for (const bit of bits) owners.set(bit, key);
      endBit = Math.max(endBit, field.endBit);
    } catch (error) {
      if (!(error instanceof DefinitionError)) throw error;
      cells.fail(error.message.includes('out of bounds') ? column : 'type', error.message);
    }
  }
  return Math.ceil(endBit / 8);
}

/** `undefined` if a row is at fault. */
export function messageOf(message: MessageRows, defaults: MessageDefaults): MessageDefinition | undefined {
  const { name, rows, numbering } = message;
  const {
    headers: headerOptions = [],
    transport: more,
    identify = {},
    ...options
  } = optionsOf(message) as Partial<MessageDefinition>;
  const lists = new Map(
    [undefined, ...headerOptions.map((header) => header.name)].map((header) => [
      header,
      new ElementList(numbering),
    ]),
  );
  for (const element of message.elements) {
    const list = lists.get(element.cells.text('header'));
    if (list) list.add(element);
    else
      element.cells.fail(
        'header',
        'the column Message Options must list this header; if the column is something else, use --column "Header=ignore"',
      );
  }
  const body = lists.get(undefined) as ElementList;
  const elements = body.finish();
  const headers = [
    ...(defaults.headers ?? []),
    ...headerOptions.map((header) => ({ ...header, elements: lists.get(header.name)?.finish() ?? {} })),
  ];
  const words = agreed(message, 'size-words', (cells, column) => cells.count(column));
  const given =
    agreed(message, 'size', (cells, column) => cells.count(column)) ??
    (words === undefined ? undefined : words * 2);
  const needed = checkElements(name, body, elements, given);
  const transport = transportOf(message, defaults, more);
  const all = Object.assign({}, ...headers.map((header) => header.elements), elements) as Elements;
  const values = [
    ...Object.entries(identify).map(([key, value]) => [key, all[key] ? revived(all[key], value) : value]),
    ...[...lists.values()].flatMap((list) => [...list.identify]),
  ];
  const size = given ?? (transport.kind === 'mux' ? needed + (needed % 2) : needed);
  const definition = {
    ...{ name, transport, size, rate: rateOf(message), ...options, elements },
    ...(headers.length > 0 && { headers }),
    ...(values.length > 0 && { identify: Object.fromEntries(values) as object }),
  };
  if (rows.some(({ isFaulty }) => isFaulty)) return undefined;
  try {
    return layoutOf(definition).definition;
  } catch (error) {
    if (!(error instanceof DefinitionError)) throw error;
    const culprit = [...body.rows].find(
      ([key]) => error.message.includes(`${name}.${key} `) || error.message.startsWith(`${name}.${key}:`),
    );
    return (culprit?.[1] ?? rows[0])?.fail(culprit ? 'element' : 'message', error.message);
  }
}
