import { posix } from 'node:path';
import { strFromU8, unzipSync } from 'fflate';
import readWorkbook from 'read-excel-file/node';
import { messageOf, UsageError } from '../errors.js';
import { childrenOf, parseDocument } from './xml.js';

const MOST_UNPACKED_BYTES = 200 * 2 ** 20;

const [MOST_ROWS, MOST_CELLS] = [500_000, 10_000_000];

export interface Sheet {
  readonly sheet: string;
  /** By row, from A1. */
  readonly cells: string[][];
}

function unpackXml(bytes: Buffer): Map<string, string> {
  let total = 0;
  const filter = ({ name, originalSize }: { name: string; originalSize: number }): boolean => {
    if (!/\.(xml|rels)$/.test(name)) return false;
    if ((total += originalSize) > MOST_UNPACKED_BYTES)
      throw new Error(`it unpacks to more than ${MOST_UNPACKED_BYTES / 2 ** 20} MiB`);
    return true;
  };
  return new Map(
    Object.entries(unzipSync(bytes, { filter })).map(([name, content]) => [name, strFromU8(content)]),
  );
}

/** The XML of each sheet, by its name. */
function sheetsIn(files: ReadonlyMap<string, string>): Map<string, string> {
  const [workbook, relations] = ['xl/workbook.xml', 'xl/_rels/workbook.xml.rels'].map((name) =>
    parseDocument(files.get(name) ?? '', name),
  );
  const targets = new Map(
    childrenOf(relations, 'Relationship').map(({ attributes: { Id, Target = '' } }) => [
      Id,
      posix.resolve('/xl', Target).slice(1),
    ]),
  );
  return new Map(
    childrenOf(workbook, 'sheets', 'sheet').map(({ attributes }) => {
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
      return [attributes.name ?? '', files.get(targets.get(id) ?? '') ?? ''];
    }),
  );
}

const columnOf = (letters: string): number =>
  [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0);

const ATTRIBUTE = /\s+([\w:.-]+)\s*=\s*("[^"<]*"|'[^'<]*')/g;
/** The start of a cell or a row. Without the groups, it is not well formed. */
const CELL_OR_ROW = new RegExp(
  `<(?:[\\w.-]+:)?(?:c|row)(?![\\w:.-])(?:(?<attributes>(?:${ATTRIBUTE.source}){0,64})\\s*(?<isEmpty>/?)>)?`,
  'g',
);

/** A sheet is read into a full grid, however few of its cells hold anything, and whatever their references say. */
function refuseVastSheet(name: string, xml: string): void {
  let [rows, columns] = [0, 1];
  const damaged = (): never => {
    throw new Error(`its sheet ${name} is damaged after row ${rows}`);
  };
  for (const { groups: { attributes = damaged(), isEmpty } = {} } of xml.matchAll(CELL_OR_ROW)) {
    for (const [, key = '', quoted = ''] of attributes.matchAll(ATTRIBUTE)) {
      if (!/(^|:)r$/.test(key)) continue;
      const [, letters = '', row] = /^.([A-Z]*)(\d+).$/.exec(quoted) ?? damaged();
      if (!isEmpty) [rows, columns] = [Math.max(rows, Number(row)), Math.max(columns, columnOf(letters))];
    }
  }
  if (rows > MOST_ROWS || rows * columns > MOST_CELLS)
    throw new Error(
      `its sheet ${name} spans ${rows} rows and ${columns} columns, which is more than ${MOST_CELLS} cells or ${MOST_ROWS} rows`,
    );
}

/** A cell that is merged over several rows belongs to each of them. */
function fillMerged(cells: string[][], xml: string): void {
  for (const [, letters = '', first, last] of xml.matchAll(/mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"/g)) {
    const column = columnOf(letters) - 1;
    const [top, ...below] = cells.slice(Number(first) - 1, Number(last));
    for (const row of below) if (top?.[column] !== undefined) row[column] = top[column];
  }
}

const textOf = (cell: unknown): string =>
  cell instanceof Date
    ? cell.toISOString().replace('T00:00:00.000Z', '')
    : String((cell as string | null) ?? '');

export async function readSheets(bytes: Buffer, path: string): Promise<Sheet[]> {
  try {
    const xmlOf = sheetsIn(unpackXml(bytes));
    xmlOf.forEach((xml, name) => refuseVastSheet(name, xml));
    return (await readWorkbook(bytes)).map(({ sheet, data }) => {
      const cells = data.map((row) => row.map(textOf));
      fillMerged(cells, xmlOf.get(sheet) ?? '');
      return { sheet, cells };
    });
  } catch (cause) {
    throw new UsageError(`${path} cannot be read as XLSX (${messageOf(cause)}); save it as XLSX or CSV`, {
      cause,
    });
  }
}
