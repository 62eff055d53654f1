/** Text that a spreadsheet would run as a formula, or that looks as if it had been guarded already. */
const LOOKS_LIVE = /^'*[=+\-@\t\r]/;
const NUMBER = /^-(\d+(\.\d+)?(e[+-]?\d+)?|Infinity)$/;

/** RFC 4180. A formula gets an apostrophe before it. */
export function csvCell(text: string): string {
  const inert = LOOKS_LIVE.test(text) && !NUMBER.test(text) ? `'${text}` : text;
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export function withoutGuard(cell: string): string {
  return cell.startsWith("'") && LOOKS_LIVE.test(cell) ? cell.slice(1) : cell;
}
