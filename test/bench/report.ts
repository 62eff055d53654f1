export function median(values) {
  return percentile(values, 0.5);
}

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}

/** Prints rows as a Markdown table, ready for docs/performance.md. */
export function printTable(title, rows) {
  const columns = Object.keys(rows[0]);
  const cells = [columns, ...rows.map((row) => columns.map((column) => String(row[column])))];
  const widths = columns.map((_, i) => Math.max(...cells.map((row) => row[i].length)));
  const line = (row) => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`;
  console.log(
    [
      `\n${title}\n`,
      line(cells[0]),
      line(widths.map((w) => '-'.repeat(w))),
      ...cells.slice(1).map(line),
    ].join('\n'),
  );
}

export function target(isMet) {
  return isMet ? 'met' : 'MISSED';
}
