/** A unit's bytes and a script's text must not move the cursor or recolour the screen. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t\n]/gu, (code) => `\\x${code.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function oneLine(text: string): string {
  return printable(text).replaceAll('\n', '\\n');
}

const MOST_CELL_CHARACTERS = 80;

export function shortened(text: string): string {
  return oneLine(
    text.length > MOST_CELL_CHARACTERS ? `${text.slice(0, MOST_CELL_CHARACTERS - 1).toWellFormed()}…` : text,
  );
}

/** Pads each column to its widest cell. Those from `firstNumeric` on are set flush right. */
export function table(rows: readonly (readonly string[])[], firstNumeric = Infinity): string[] {
  const cells = rows.map((row) => row.map(oneLine));
  const widths = (cells[0] ?? []).map((_, i) =>
    cells.reduce((widest, row) => Math.max(widest, row[i]?.length ?? 0), 0),
  );
  const pad = (cell: string, i: number): string =>
    cell[i >= firstNumeric ? 'padStart' : 'padEnd'](widths[i] ?? 0);
  return cells.map((row) => row.map(pad).join('  ').trimEnd());
}
