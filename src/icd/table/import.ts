/** Definitions from an interface table. docs/interfaces.md says what a table may look like. */
import { parse } from 'node:path';
import { DefinitionError, listing, UsageError } from '../../errors.js';
import type { AnyMessageDefinition, MessageDefinition } from '../../message/definition.js';
import { ccsdsPrimaryHeader } from '../../message/headers.js';
import { partsOf } from '../../message/logical.js';
import { readTables, type Table } from '../../table/table.js';
import type { TextOptions } from '../../table/text.js';
import { Cells, decimalOf, type Decimal, type Sheet } from './cells.js';
import { columnsOf, type Column, type ColumnOptions } from './columns.js';
import { kindOf, messageOf, optionsOf, type MessageDefaults, type MessageRows } from './messages.js';
import type { Numbering } from './positions.js';

const MOST_PROBLEMS = 1000;
const OF_ELEMENTS: readonly Column[] = [
  'byte',
  'word',
  'bit-offset',
  'msb',
  'lsb',
  'bit',
  'bits',
  'bytes',
  'type',
  'resolution',
];

export interface TableImportOptions
  extends
    TextOptions,
    ColumnOptions,
    Omit<MessageDefaults, 'headers'>,
    Omit<Numbering, 'first' | 'firstBit'> {
  readonly sheet?: string;
  /** For a table without a column of messages. Default: its sheet or file. */
  readonly name?: string;
  readonly first?: number;
  readonly firstBit?: number;
  readonly decimal?: Decimal;
  /** Puts the CCSDS primary header before each body. */
  readonly apid?: number;
}

function numberingOf(sheet: Sheet, { first, firstBit, lsb0, endian }: TableImportOptions): Numbering {
  const { table, columns, problems } = sheet;
  const column = columns.has('word') ? 'word' : 'byte';
  const hasZero = table.rows.some(({ cells }) =>
    /^(0x)?0+(\.0)?$/.test(cells[columns.get(column) ?? -1]?.normalize('NFKC') ?? ''),
  );
  if (first === undefined && columns.has(column) && !hasZero && table.rows.length > 0)
    problems.push(
      `${table.header.place}: no element is at ${column} 0; say whether the table counts from 0 or 1 with --first 0 or --first 1`,
    );
  const bits = table.rows.flatMap(({ cells }) =>
    (['msb', 'lsb', 'bit'] as const).flatMap(
      (each) => cells[columns.get(each) ?? -1]?.match(/\d+/g)?.map(Number) ?? [],
    ),
  );
  if (
    firstBit === undefined &&
    !bits.includes(0) &&
    bits.includes(1) &&
    bits.some((bit) => bit % 8 === 0) &&
    !bits.some((bit) => bit % 16 === 15)
  )
    problems.push(
      `${table.header.place}: no element has bit 0; say whether bits count from 0 or 1 with --first-bit 0 or --first-bit 1`,
    );
  return { first: first ?? 0, firstBit: firstBit ?? 0, lsb0, endian };
}

/** A row without a message belongs to the one above. */
function gatherRows(
  sheet: Sheet,
  messages: Map<string, MessageRows>,
  fallbackName: string,
  options: TableImportOptions,
): void {
  const { table, columns } = sheet;
  const numbering = numberingOf(sheet, options);
  let name = columns.has('message') ? undefined : fallbackName;
  for (const row of table.rows) {
    const cells = new Cells(sheet, row);
    const [element, filled] = [cells.text('element'), row.cells.filter(Boolean)];
    // Where elements follow each other, one that is left out would move the rest.
    const mayBeElement =
      element !== undefined &&
      row !== table.rows.at(-1) &&
      (!cells.has('byte', 'word', 'bit-offset') || !/\s/.test(element));
    const isNote =
      filled.length === 1 &&
      !mayBeElement &&
      !cells.text('values') &&
      (!cells.text('message') || /\s/.test(filled[0] ?? ''));
    if (isNote || /^(sub|grand )?totals?:?$/i.test(cells.text('type') ? '' : (filled[0] ?? ''))) {
      options.warn(`${row.place}: "${filled[0]}" is left out as a heading or a footer`);
      continue;
    }
    name = cells.text('message') ?? name;
    if (row.cells.slice(table.header.cells.length).some(Boolean))
      cells.fail(undefined, 'it has more cells than the header; put text that holds the separator in quotes');
    if (name === undefined) cells.fail('message', 'no message is named here or above');
    if (name === undefined) continue;
    const message = messages.get(name) ?? { name, rows: [], elements: [], numbering };
    messages.set(name, message);
    message.rows.push(cells);
    const above = message.elements.at(-1);
    const isRepeat = (column: Column): boolean =>
      [undefined, above?.cells.text(column)].includes(cells.text(column));
    const labels = cells.given('values');
    if (above && labels && (['element', ...OF_ELEMENTS] as const).every(isRepeat))
      above.moreLabels.push(labels);
    else if (element !== undefined) message.elements.push({ name: element, cells, moreLabels: [] });
    else if (/^(spare|reserved)/i.test(cells.text('type') ?? ''))
      message.elements.push({ name: 'SPARE', cells, moreLabels: [] });
    else if (OF_ELEMENTS.some((column) => cells.given(column)))
      cells.fail('element', 'the element has no name');
  }
}

/** A word alone in the column of messages is a footer, and a name that is nearly another's is a slip that would split a message. */
function dropStrays(messages: Map<string, MessageRows>, { warn }: TableImportOptions): void {
  const spellings = new Map<string, string>();
  for (const [
    name,
    {
      rows: [first, second],
    },
  ] of messages) {
    const key = name
      .normalize('NFKC')
      .toLowerCase()
      .replace(/[\s.]+$/, '');
    if (!second && first?.row.cells.filter(Boolean).length === 1) {
      warn(`${first.row.place}: "${name}" is left out as a heading or a footer`);
      messages.delete(name);
    } else if (spellings.has(key))
      first?.fail(
        'message',
        `${name} is nearly the name ${spellings.get(key)}; spell them alike, or tell them apart by more than that`,
      );
    else spellings.set(key, name);
  }
}

function logicalOf(
  message: MessageRows,
  physical: ReadonlyMap<string, MessageDefinition | undefined>,
): AnyMessageDefinition | undefined {
  const { associated, ...options } = optionsOf(message);
  const parts = [associated]
    .flat()
    .map((part) =>
      typeof part === 'string'
        ? { message: part }
        : (part as { message?: string; rename?: object } | undefined),
    );
  const fail = (problem: string): undefined => message.rows[0]?.fail('message-options', problem);
  if (!parts.every((part) => physical.has(part?.message ?? '')))
    return fail('a logical message needs { "associated": [ the names of messages ] }');
  const found = parts.map((part) =>
    part?.rename ? { ...part, message: physical.get(part.message ?? '') } : physical.get(part?.message ?? ''),
  );
  const definition = { name: message.name, associated: found as MessageDefinition[], ...options };
  try {
    return partsOf(definition) && definition;
  } catch (error) {
    if (!(error instanceof DefinitionError)) throw error;
    return fail(error.message);
  }
}

function refuseIfAny(problems: readonly string[]): void {
  const inOrder = [...new Set(problems)].sort(new Intl.Collator('en', { numeric: true }).compare);
  if (inOrder.length > 0) throw new UsageError(listing('Nothing was imported:', inOrder, MOST_PROBLEMS));
}

/** A second line of the header may give the columns' units, each in brackets. */
function withUnitsInHeader(table: Table): Table {
  const [{ cells: units = [] } = {}, ...rows] = table.rows;
  if (units.length === 0 || !units.every((cell) => /^([([].*[)\]])?$/.test(cell))) return table;
  return {
    ...table,
    rows,
    header: {
      ...table.header,
      cells: table.header.cells.map((cell, i) => `${cell} ${units[i] ?? ''}`.trim()),
    },
  };
}

function sheetOf(given: Table, problems: string[], options: TableImportOptions): Sheet {
  const table = withUnitsInHeader(given);
  const { columns, questions, ignored } = columnsOf(table.header, options);
  for (const question of questions) problems.push(`${table.header.place}: ${question}`);
  if (ignored.length > 0)
    options.warn(
      `${table.header.place}: not used: ${ignored.map((heading) => `"${heading}"`).join(', ')}; --column "HEADING=MEANING" names a column`,
    );
  return { table, columns, problems, decimal: options.decimal ?? decimalOf(table, columns) };
}

/** Throws a `UsageError` that lists every problem with its place. */
export async function importTable(
  path: string,
  options: TableImportOptions,
): Promise<AnyMessageDefinition[]> {
  const rateHeader = (cells: readonly string[]): number => {
    const { columns } = columnsOf({ cells }, options);
    return columns.has('element') && OF_ELEMENTS.some((column) => columns.has(column)) ? columns.size : 0;
  };
  const wanted =
    'a column of element names and one of their types or positions (--column "HEADING=MEANING" names a column)';
  const tables = await readTables(path, { ...options, rateHeader, wanted });
  const problems: string[] = [];
  const sheets = tables.map((table) => sheetOf(table, problems, options));
  refuseIfAny(problems);
  const messages = new Map<string, MessageRows>();
  for (const sheet of sheets) {
    const [sheetName, fileName] = [sheet.table.sheet, parse(path).name.replace(/\W+/g, '_').toUpperCase()];
    const isNamed =
      sheetName !== undefined &&
      (sheets.length > 1 || (!options.name && !/^(sheet|tabelle|feuil)\d$/i.test(sheetName)));
    gatherRows(sheet, messages, isNamed ? sheetName : (options.name ?? fileName), options);
  }
  dropStrays(messages, options);
  if (messages.size === 0) problems.push(`${path} has no row below its header`);
  const defaults = {
    ...options,
    headers: options.apid === undefined ? [] : [ccsdsPrimaryHeader({ apid: options.apid })],
  };
  const logical = [...messages.values()].filter((message) => kindOf(message) === 'logical');
  const physical = new Map(
    [...messages].flatMap(([name, message]) =>
      logical.includes(message) ? [] : [[name, messageOf(message, defaults)]],
    ),
  );
  refuseIfAny(problems);
  const definitions = [...physical.values(), ...logical.map((message) => logicalOf(message, physical))];
  refuseIfAny(problems);
  return definitions as AnyMessageDefinition[];
}
