/** The cells of one row, read as people type them. A cell that cannot be read is noted, so that all can be listed. */
import { withoutGuard } from '../../table/csv.js';
import type { Row, Table } from '../../table/table.js';
import type { Column, Columns } from './columns.js';

export type Decimal = 'point' | 'comma';

const NUMBERS: readonly Column[] = ['rate', 'period-ms', 'resolution', 'offset', 'min', 'max', 'default'];
/** One separator before three digits: 1,024 is either. */
const AMBIGUOUS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const NOTHING = /^(n\/?a|none|[-–—]+)$/i;

const plain = (text: string): string =>
  text
    .normalize('NFKC')
    .replaceAll('−', '-')
    .replace(/(?<=\d)[\s'](?=\d{3}\b)/g, '');

/** As the table's own numbers show it. `undefined` if they show neither, or both. */
export function decimalOf({ rows, separator }: Table, columns: Columns): Decimal | undefined {
  const cells = rows.flatMap((row) =>
    NUMBERS.map((column) => plain(row.cells[columns.get(column) ?? -1] ?? '')),
  );
  const shows = (mark: string): boolean =>
    cells.some((cell) => new RegExp(`^[+-]?\\d*${mark}\\d+(e.*)?$`, 'i').test(cell) && !AMBIGUOUS.test(cell));
  const [comma, point] = [shows(','), shows('\\.')];
  if (comma !== point) return comma ? 'comma' : 'point';
  // Semicolons come from where the comma is the decimal mark.
  return !comma && separator !== ';' && !cells.some((cell) => cell.includes(',')) ? 'point' : undefined;
}

/** A number, or why the text is none. It takes decimal commas, hexadecimal, binary, fractions and powers. */
function parseNumber(given: string, decimal: Decimal | undefined): number | string {
  const text = plain(given.replace(/[⁻⁰¹²³⁴-⁹]+/, '^$&'));
  const [, left, operator, right] =
    /^([^/]+)(\/)([^/]+)$/.exec(text) ?? /^([^/^]+)(\^)([^/^]+)$/.exec(text) ?? [];
  if (left && right) {
    const [a, b] = [left, right.trim().replace(/^\((.*)\)$/, '$1')].map((part) =>
      parseNumber(part.trim(), decimal),
    );
    if (typeof a === 'number' && typeof b === 'number')
      return operator === '/' ? a / b : Math.sign(a) * Math.abs(a) ** b;
  }
  const [, sign, digits] = /^([+-]?)(0x[\da-f]+|0b[01]+|\d[\da-f]*h)$/i.exec(text) ?? [];
  if (digits)
    return Number(/h$/i.test(digits) ? `0x${digits.slice(0, -1)}` : digits) * (sign === '-' ? -1 : 1);
  if (AMBIGUOUS.test(text) && !decimal)
    return `${given} could have a decimal or a thousands separator; say which with --decimal comma or point`;
  const isGrouped = (mark: string): boolean =>
    new RegExp(`^[+-]?[1-9]\\d{0,2}([${mark}]\\d{3})+([^${mark}\\d]\\d+)?$`).test(text);
  const thousands = AMBIGUOUS.test(text) ? (decimal === 'comma' ? '.' : ',') : [',', '.'].find(isGrouped);
  const number = (thousands ? text.replaceAll(thousands, '') : text).replace(',', '.');
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(number) ? Number(number) : `"${given}" is not a number`;
}

export interface Sheet {
  readonly table: Table;
  readonly columns: Columns;
  readonly decimal: Decimal | undefined;
  /** Shared by all sheets. */
  readonly problems: string[];
}

export class Cells {
  readonly sheet: Sheet;
  readonly row: Row;
  isFaulty = false;

  constructor(sheet: Sheet, row: Row) {
    this.sheet = sheet;
    this.row = row;
  }

  has(...columns: Column[]): boolean {
    return columns.some((column) => this.sheet.columns.has(column));
  }

  /** `undefined` if it is empty. */
  text(column: Column): string | undefined {
    return withoutGuard(this.row.cells[this.sheet.columns.get(column) ?? -1] ?? '') || undefined;
  }

  /** Also `undefined` for a dash or N/A. */
  given(column: Column): string | undefined {
    const text = this.text(column);
    return text === undefined || NOTHING.test(text) ? undefined : text;
  }

  fail(column: Column | undefined, problem: string): undefined {
    const at = column && this.sheet.columns.get(column);
    const letters =
      at === undefined
        ? ''
        : (at >= 26 ? String.fromCharCode(64 + Math.floor(at / 26)) : '') +
          String.fromCharCode(65 + (at % 26));
    this.sheet.problems.push(
      `${this.row.place}${at === undefined ? '' : `, column ${letters} (${this.sheet.table.header.cells[at]})`}: ${problem}`,
    );
    this.isFaulty = true;
  }

  number(column: Column, text = this.given(column)): number | undefined {
    const number = text === undefined ? undefined : parseNumber(text, this.sheet.decimal);
    return typeof number === 'string' ? this.fail(column, number) : number;
  }

  count(column: Column, text = this.given(column)): number | undefined {
    const number = this.number(column, text);
    return number === undefined || (Number.isSafeInteger(number) && number >= 0)
      ? number
      : this.fail(column, `${text} is not a whole number from 0`);
  }

  /** The first choice whose pattern the cell matches, without its case, spaces and punctuation. */
  choice<Choice extends string>(
    column: Column,
    patterns: Readonly<Record<Choice, RegExp>>,
  ): Choice | undefined {
    const text = this.given(column);
    if (text === undefined) return undefined;
    const key = text
      .normalize('NFKC')
      .toLowerCase()
      .replace(/[^a-z\d]/g, '');
    const choices = Object.keys(patterns) as Choice[];
    return (
      choices.find((choice) => patterns[choice].test(key)) ??
      this.fail(column, `"${text}" is none of ${choices.join(', ')}`)
    );
  }

  json(column: Column): Record<string, unknown> {
    try {
      const value: unknown = JSON.parse(this.text(column) ?? '{}');
      if (typeof value === 'object' && value !== null && !Array.isArray(value))
        return value as Record<string, unknown>;
    } catch {
      // It is noted below.
    }
    this.fail(
      column,
      'it must be a JSON object; if the column is something else, leave it out with --column "HEADING=ignore"',
    );
    return {};
  }
}
