/** Definitions as an interface table. What has no column of its own goes into a column of JSON, so that it imports the same. */
import { UsageError } from '../../errors.js';
import { typeOf } from '../../message/codecs.js';
import type { AnyMessageDefinition, MessageDefinition } from '../../message/definition.js';
import type { ElementDefinition } from '../../message/elements.js';
import { isLogical, partsOf, type LogicalMessageDefinition } from '../../message/logical.js';
import { placeOf, startOf } from '../../message/position.js';
import { toJson } from '../../message/values.js';
import { csvCell } from '../../table/csv.js';
import { cleaned } from '../../table/table.js';

const HEADINGS = [
  ...[
    'Message Name',
    'Message Type',
    'Channel',
    'Bus',
    'Rate',
    'Size',
    'RT',
    'Subaddress',
    'Direction',
    'Header',
    'Element Name',
  ],
  ...[
    'Byte',
    'MSB',
    'LSB',
    'Type',
    'Values',
    'Resolution',
    'Offset',
    'Units',
    'Min',
    'Max',
    'Default',
    'Description',
    'Options',
    'Message Options',
  ],
] as const;

type Row = Partial<Record<(typeof HEADINGS)[number], string | number | undefined>>;

const TYPE_WORDS: Readonly<Record<string, string>> = {
  uint: 'Unsigned',
  int: 'Signed',
  bool: 'Boolean',
  text: 'String',
  bcd: 'BCD',
};

/** Whether a cell gives the text back as it is. */
const isPlain = (text: unknown): text is string =>
  typeof text === 'string' && text !== '' && cleaned(text) === text && !/^(n\/?a|none|[-–—]+)$/i.test(text);

function jsonOf(options: object): string | undefined {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const withoutGaps = (_key: string, value: unknown): unknown => value ?? undefined;
  const json = JSON.stringify(toJson(Object.fromEntries(given)), withoutGaps);
  // A cell is read in composed form, and JSON's escapes keep it from that.
  return given.length === 0
    ? undefined
    : json.replace(/[^ -~]/g, (unit) =>
        json.normalize() === json ? unit : `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
      );
}

function* elementRows(owner: string, name: string, element: ElementDefinition): Generator<Row> {
  if (element.codec)
    throw new UsageError(
      `${owner}.${name} is of your own type ${element.type}, whose code a table cannot hold`,
    );
  const { type, of, elements, signed, resolution, offset, values, ...rest } = element;
  const options: Record<string, unknown> = { ...rest };
  const take = (key: string, fits: (value: unknown) => boolean = () => true): string | number | undefined => {
    const value = options[key];
    if (value === undefined || !fits(value)) return undefined;
    delete options[key];
    return toJson(value) as string | number;
  };
  const isScalar = !of && !elements;
  const isSized =
    isScalar &&
    (element.lengthFrom === undefined || (element.length ?? element.bits ?? element.lsb) !== undefined);
  const { byte, msb } = startOf(name, element);
  const bits = isSized ? placeOf(name, element, 0, typeOf(name, element).usualBits).bits : undefined;
  for (const key of ['byte', 'msb', 'lsb', 'bitOffset', 'bits', ...(isScalar ? ['length'] : [])]) take(key);
  const labels = Object.entries(values ?? {}).filter(([, code]) => typeof code === 'number');
  const hasPlainLabels = labels.every(([label]) => /^[A-Za-z_]\w*$/.test(label));
  const isNumber = (value: unknown): boolean =>
    isScalar && (typeof value === 'bigint' || Number.isFinite(value));
  const sign =
    type === 'fixed' ? (signed ? 'Signed ' : 'Unsigned ') : type === 'enumeration' && signed ? 'Signed ' : '';
  yield {
    ...{
      'Element Name': name,
      Byte: byte,
      MSB: msb,
      LSB: bits && msb + bits - 1,
      Resolution: resolution,
      Offset: offset,
    },
    Type: sign + (TYPE_WORDS[type] ?? type.replace(/^./, (first) => first.toUpperCase())),
    Values: hasPlainLabels ? labels.map(([label, code]) => `${code} = ${label}`).join(', ') : undefined,
    ...{
      Units: take('units', isPlain),
      Min: take('min', isNumber),
      Max: take('max', isNumber),
      Description: take('description', isPlain),
    },
    Default: take('default', (value) => isNumber(value) || isPlain(value) || typeof value === 'boolean'),
    Options: jsonOf({
      ...options,
      signed: type === 'polynomial' ? signed : undefined,
      values: hasPlainLabels ? undefined : Object.fromEntries(labels),
    }),
  };
  if (of) yield* elementRows(owner, `${name}[]`, of);
  for (const [key, member] of Object.entries(elements ?? {}))
    yield* elementRows(owner, `${name}.${key}`, member);
}

function messageRows(definition: MessageDefinition): Row[] {
  const { name, transport, size, rate, headers = [], elements, ...options } = definition;
  const { kind, channel, bus, rt, subaddress, direction, ...more } = transport as unknown as Record<
    string,
    string | undefined
  >;
  const common = {
    ...{
      'Message Name': name,
      'Message Type': kind === 'mux' ? '1553 Mux' : kind === 'local' ? 'Local' : 'Ethernet',
      Rate: rate,
      Size: size,
    },
    ...{
      Channel: channel,
      Bus: bus,
      RT: rt,
      Subaddress: subaddress,
      Direction: direction?.replace(/^./, (first) => first.toUpperCase()),
    },
  };
  const parts = [...headers, { name: undefined, elements }];
  const [first = {}, ...rest] = parts.flatMap((part) =>
    Object.entries(part.elements).flatMap(([key, element]) =>
      [...elementRows(name, key, element)].map((row) => ({ ...row, Header: part.name })),
    ),
  );
  const identify = Object.assign({}, ...[...headers, definition].map((part) => part.identify)) as object;
  const others = jsonOf({
    ...options,
    transport: Object.keys(more).length > 0 ? more : undefined,
    headers:
      headers.length > 0
        ? headers.map(({ name: header, size: bytes, description }) => ({
            name: header,
            size: bytes,
            description,
          }))
        : undefined,
    identify: Object.keys(identify).length > 0 ? identify : undefined,
  });
  return [{ ...first, 'Message Options': others }, ...rest].map((row) => ({ ...common, ...row }));
}

/** What `match` pairs is written out as `rename`. */
function logicalRow(definition: LogicalMessageDefinition): Row {
  const associated = partsOf(definition).map(
    ({
      layout: {
        definition: { name },
      },
      keys,
    }) => {
      const pairs = [...keys].flatMap(([logical, own]) => own.map((key) => [key, logical] as const));
      const rename = pairs.filter(([key, logical]) => key !== logical);
      return rename.length === 0 ? name : { message: name, rename: Object.fromEntries(rename) };
    },
  );
  return {
    'Message Name': definition.name,
    'Message Type': 'Logical',
    'Message Options': jsonOf({ associated, description: definition.description }),
  };
}

/** CSV in UTF-8, with the byte-order mark that Excel needs. */
export function tableOf(definitions: readonly AnyMessageDefinition[]): string {
  const rows = definitions.flatMap((definition) =>
    isLogical(definition) ? logicalRow(definition) : messageRows(definition),
  );
  const used = HEADINGS.filter(
    (heading) =>
      ['Element Name', 'Type'].includes(heading) || rows.some((row) => (row[heading] ?? '') !== ''),
  );
  const lines = [used, ...rows.map((row) => used.map((heading) => String(row[heading] ?? '')))];
  return `\ufeff${lines.map((cells) => `${cells.map(csvCell).join()}\r\n`).join('')}`;
}
