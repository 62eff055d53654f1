/** Tables from CSV, TSV and XLSX files, told apart by content. Title rows and blank rows are passed over. */
import { readFileSync, statSync } from 'node:fs';
import { CsvError, parse } from 'csv-parse/sync';
import { messageOf, UsageError } from '../errors.js';
import { suggest } from '../spelling.js';
import { decodeText, type TextOptions } from './text.js';

const MOST_FILE_BYTES = 50 * 2 ** 20;
const MOST_ROWS_ABOVE_HEADER = 50;
const SEPARATORS = [',', ';', '\t', '|'];

export interface Row {
  /** For errors: `file:line`, or the file with the sheet and row. */
  readonly place: string;
  /** Trimmed. An empty cell is the empty string. */
  readonly cells: readonly string[];
}

export interface Table {
  readonly sheet?: string;
  readonly separator?: string;
  readonly header: Row;
  readonly rows: readonly Row[];
}

export interface TableOptions extends TextOptions {
  /** Default: every sheet that has the header. */
  readonly sheet?: string;
  /** How many of the cells name a known column; 0 if the row cannot be the header. */
  readonly rateHeader: (cells: readonly string[]) => number;
  /** For the error, if no row is: "a column named ID". */
  readonly wanted: string;
}

/** A heading without its case, spaces and punctuation. */
export function headingKey(heading: string): string {
  return heading.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

export const cleaned = (cell: string): string =>
  cell
    .replace(/\r\n?/g, '\n')
    .replace(/^[\s\u200b]+|(?<![\s\u200b])[\s\u200b]+$/g, '')
    .normalize();
const isBlank = ({ cells }: Row): boolean => cells.every((cell) => cell === '');

/** The first row with the best rating is the header. It may be repeated further down, as on each printed page. */
function tableOf(
  all: readonly Row[],
  { rateHeader }: TableOptions,
): (Table & { rating: number }) | undefined {
  const rows = all.filter((row) => !isBlank(row));
  const ratings = rows.slice(0, MOST_ROWS_ABOVE_HEADER).map(({ cells }) => rateHeader(cells));
  const rating = Math.max(0, ...ratings);
  const header = rating > 0 ? rows[ratings.indexOf(rating)] : undefined;
  const isHeader = ({ cells }: Row): boolean =>
    header?.cells.every((cell, i) => cell === (cells[i] ?? '')) ?? false;
  return (
    header && { header, rows: rows.slice(rows.indexOf(header) + 1).filter((row) => !isHeader(row)), rating }
  );
}

function parseRows(text: string, path: string, delimiter: string, to?: number): Row[] {
  const rows: Row[] = [];
  let line = 1;
  const on_record = (cells: string[], { lines }: { lines: number }): undefined => {
    rows.push({ place: `${path}:${line}`, cells: cells.map(cleaned) });
    line = lines + 1;
  };
  try {
    parse(text, {
      delimiter,
      to,
      on_record,
      relax_column_count: true,
      relax_quotes: true,
      ltrim: delimiter !== '\t',
    });
  } catch (cause) {
    if (to !== undefined) return rows;
    const isOpen = cause instanceof CsvError && cause.code === 'CSV_QUOTE_NOT_CLOSED';
    throw new UsageError(
      `${path}:${line}: ${isOpen ? 'a quote that opens here is never closed' : messageOf(cause)}`,
      { cause },
    );
  }
  return rows;
}

function readDelimited(bytes: Buffer, path: string, options: TableOptions): Table[] {
  const text = decodeText(bytes, path, options)
    .replace(/\r\n?/g, '\n')
    .replace(/\cZ\s*$/, '');
  const ratings = SEPARATORS.map(
    (each) => tableOf(parseRows(text, path, each, 4 * MOST_ROWS_ABOVE_HEADER), options)?.rating ?? 0,
  );
  const separator = SEPARATORS[ratings.indexOf(Math.max(...ratings))] as string;
  const table = tableOf(parseRows(text, path, separator), options);
  return table ? [{ ...table, separator }] : [];
}

async function readWorkbook(bytes: Buffer, path: string, options: TableOptions): Promise<Table[]> {
  const sheets = await (await import('./workbook.js')).readSheets(bytes, path);
  const names = sheets.map(({ sheet }) => sheet);
  if (options.sheet !== undefined && !names.includes(options.sheet))
    throw new UsageError(`${path} has no sheet ${options.sheet}; ${suggest(options.sheet, names)}`);
  return sheets.flatMap(({ sheet, cells: all }) => {
    if ((options.sheet ?? sheet) !== sheet) return [];
    const rows = all.map((cells, i) => ({
      place: `${path}, sheet ${sheet}, row ${i + 1}`,
      cells: cells.map(cleaned),
    }));
    const table = tableOf(rows, options);
    if (!table && sheets.length > 1 && !rows.every(isBlank))
      options.warn(`${path}: the sheet ${sheet} is left out, since it does not have ${options.wanted}`);
    return table ? { ...table, sheet } : [];
  });
}

/** Gives the path back. */
export function requireTableSize(path: string): string {
  if (statSync(path).size > MOST_FILE_BYTES)
    throw new UsageError(
      `${path} is larger than ${MOST_FILE_BYTES / 2 ** 20} MiB, the most that can be imported`,
    );
  return path;
}

/** At least one. */
export async function readTables(path: string, options: TableOptions): Promise<Table[]> {
  const bytes = readFileSync(requireTableSize(path));
  const start = bytes.toString('hex', 0, 4);
  if (start === 'd0cf11e0')
    throw new UsageError(`${path} is an XLS file, or has a password; save it as XLSX or CSV`);
  const tables =
    start === '504b0304' ? await readWorkbook(bytes, path, options) : readDelimited(bytes, path, options);
  if (tables.length === 0) throw new UsageError(`${path} has no header row with ${options.wanted}`);
  return tables;
}
