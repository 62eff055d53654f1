/** Requirements as a spreadsheet holds them. */
import { listing, UsageError } from '../errors.js';
import { headingKey, readTables, type Row, type Table } from '../table/table.js';
import type { TextOptions } from '../table/text.js';

/** For each column, its headings, the most telling first. */
const HEADINGS = {
  id: 'requirementid reqid id requirementnumber requirementno reqnumber reqno identifier objectidentifier uniqueid issuekey key requirement req tag number no',
  title: 'title requirementtitle summary name requirementname heading objectheading',
  text: 'text requirementtext reqtext objecttext statement requirementstatement shallstatement shall description requirementdescription requirement',
  parent: 'parent parentid parentrequirement',
  applicability: 'applicability',
} as const;

type Column = keyof typeof HEADINGS;

/** `undefined` is a column that the table does not have. */
export interface RequirementRow extends Readonly<Partial<Record<Column, string>>> {
  readonly id: string;
  readonly place: string;
  /** The other columns that are not empty, by heading. */
  readonly fields?: Readonly<Record<string, string>>;
}

export interface RequirementTableOptions extends TextOptions {
  readonly sheet?: string;
  readonly idColumn?: string;
}

function columnsOf(headings: readonly string[], idColumn: string | undefined): Map<Column, number> {
  const keys = headings.map(headingKey);
  const columns = new Map<Column, number>();
  for (const [column, known] of Object.entries(HEADINGS) as [Column, string][]) {
    const names = column === 'id' && idColumn !== undefined ? [headingKey(idColumn)] : known.split(' ');
    const at = names
      .map((name) => keys.indexOf(name))
      .find((index) => index >= 0 && ![...columns.values()].includes(index));
    if (at !== undefined) columns.set(column, at);
  }
  return columns;
}

/** Gives a problem as text, and `undefined` for a heading or a footer. */
function readRow(
  { header }: Table,
  columns: ReadonlyMap<Column, number>,
  { place, cells }: Row,
): RequirementRow | string | undefined {
  const known = Object.fromEntries([...columns].map(([column, at]) => [column, cells[at] ?? ''])) as Record<
    Column,
    string
  >;
  const isAlone = header.cells.filter(Boolean).length > 1 && cells.filter(Boolean).length === 1;
  if (isAlone && (known.id === '' ? !known.text : /\s/.test(known.id))) return undefined;
  if (/^(sub|grand )?totals?:?$|^sum:?$/i.test(cells.find(Boolean) ?? '') && !known.text) return undefined;
  if (known.id === '') return `${place}: the column ${header.cells[columns.get('id') ?? 0]} is empty`;
  if (cells.slice(header.cells.length).some(Boolean))
    return `${place}: it has more cells than the header; put text that holds the separator in quotes`;
  const fields = new Map<string, string>();
  for (const [at, cell] of cells.entries()) {
    if (cell === '' || [...columns.values()].includes(at)) continue;
    const heading = header.cells[at] || `column ${at + 1}`;
    fields.set(fields.has(heading) ? `${heading} ${at + 1}` : heading, cell);
  }
  if (header.cells.length === columns.size) return { ...known, place };
  return { ...known, place, fields: Object.fromEntries([...fields].sort(([a], [b]) => (a < b ? -1 : 1))) };
}

/** Throws a `UsageError` that lists every row that cannot be used. */
export async function readRequirements(
  path: string,
  options: RequirementTableOptions,
): Promise<RequirementRow[]> {
  const { idColumn, warn } = options;
  const rateHeader = (cells: readonly string[]): number => {
    const columns = columnsOf(cells, idColumn);
    return columns.has('id') ? columns.size + Math.min(cells.length, 100) / 1000 : 0;
  };
  const wanted =
    idColumn === undefined
      ? 'a column named ID or Requirement ID (--id-column names another)'
      : `a column named ${idColumn}`;
  const [found, problems] = [new Map<string, RequirementRow>(), [] as string[]];
  for (const table of await readTables(path, { ...options, rateHeader, wanted })) {
    const columns = columnsOf(table.header.cells, idColumn);
    for (const row of table.rows) {
      const read = readRow(table, columns, row);
      if (read === undefined)
        warn(`${row.place}: "${row.cells.find(Boolean)}" is left out as a heading or a footer`);
      else if (typeof read === 'string') problems.push(read);
      else if (found.has(read.id))
        problems.push(`${row.place}: ${read.id} is also at ${found.get(read.id)?.place}`);
      else found.set(read.id, read);
    }
  }
  if (problems.length > 0) throw new UsageError(listing('Nothing was imported:', problems));
  if (found.size === 0) throw new UsageError(`${path} has no requirement below its header`);
  return [...found.values()];
}
