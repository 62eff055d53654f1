/** HTML in which every value is text unless it is markup already. It runs in a browser too. */

export class Markup {
  readonly html: string;

  constructor(html: string) {
    this.html = html;
  }
}

export type Content = Markup | string | number | false | null | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.html;
  if (content === false || content === null || content === undefined) return '';
  if (typeof content === 'object') return content.map(render).join('');
  return String(content).replace(/[&<>"']/g, (special) => `&#${special.charCodeAt(0)};`);
}

/** A template tag. Attributes must stand in quotes. */
export function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, i) => part + render(contents[i])).join(''));
}

/** Columns from `firstNumeric` on are set flush right. */
export function tableOf(
  headings: readonly string[],
  rows: readonly (readonly Content[])[],
  firstNumeric = Infinity,
): Markup {
  const kind = (i: number): string => (i >= firstNumeric ? 'number' : '');
  return markup`<div class="scroll"><table><thead><tr>${headings.map((heading, i) => markup`<th class="${kind(i)}">${heading}</th>`)}</tr></thead>
<tbody>${rows.map((cells) => markup`<tr>${cells.map((cell, i) => markup`<td class="${kind(i)}">${cell}</td>`)}</tr>\n`)}</tbody></table></div>`;
}

const MARKS: Readonly<Record<string, string>> = {
  passed: '✓',
  failed: '✗',
  skipped: '–',
  untested: '–',
  running: '…',
};

/** With a mark, so that it does not rest on colour. */
export function verdictOf(verdict: string): Markup {
  return markup`<span class="verdict ${verdict.replaceAll(' ', '-')}">${MARKS[verdict] ?? '!'} ${verdict}</span>`;
}
