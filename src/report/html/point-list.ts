/** Every point of a run. The page holds them as data and shows a hundred at a time, so that it stays quick. */
import { partsOf, type RunResult } from '../../results/run.js';
import { Markup, markup, tableOf } from './markup.js';

export const POINT_LIST_SCRIPT = `
const PAGE = 100;
const { texts, rows } = JSON.parse(document.getElementById('point-data').textContent);
const form = document.querySelector('#points form');
const lowered = texts.map((text) => text.toLowerCase());
let found = rows, first = 0;
function show() {
  document.querySelector('#points tbody').replaceChildren(...found.slice(first, first + PAGE).map(([passed, elapsedMs, ...cells]) => {
    const row = document.createElement('tr');
    for (const text of [passed ? '✓ passed' : '✗ failed', ...cells.map((i) => texts[i]), elapsedMs]) row.insertCell().textContent = text;
    row.firstChild.className = passed ? 'verdict passed' : 'verdict failed';
    row.lastChild.className = 'number';
    return row;
  }));
  form.count.value = found.length === 0 ? 'None' : first + 1 + '–' + Math.min(first + PAGE, found.length) + ' of ' + found.length;
  form.back.disabled = first === 0;
  form.on.disabled = first + PAGE >= found.length;
}
form.addEventListener('input', () => {
  const words = form.filter.value.toLowerCase().split(/\\s+/).filter(Boolean).map((word) => lowered.map((text) => text.includes(word)));
  const wanted = form.verdict.value;
  found = rows.filter((row) => (wanted === '' || row[0] === Number(wanted)) && words.every((has) => row.some((cell, i) => i > 1 && has[cell])));
  first = 0;
  show();
});
form.addEventListener('submit', (event) => event.preventDefault());
form.back.addEventListener('click', () => show((first -= PAGE)));
form.on.addEventListener('click', () => show((first += PAGE)));
show();
`;

export function pointList({ scripts }: RunResult): Markup {
  const indexes = new Map<string, number>();
  const indexOf = (text: string): number => indexes.get(text) ?? indexes.set(text, indexes.size).size - 1;
  const rows = scripts.flatMap((script) =>
    partsOf(script).flatMap((part) =>
      part.points.map(
        ({ passed, elapsedMs, name, expectation, observation, reason, notes = [], location }) => {
          const saw = [observation, ...(reason === undefined ? [] : [reason]), ...notes].join('; ');
          return [
            Number(passed),
            Number(elapsedMs.toFixed(1)),
            ...[`${script.name} › ${part.name}`, name, expectation, saw, location].map(indexOf),
          ];
        },
      ),
    ),
  );
  const data = JSON.stringify({ texts: [...indexes.keys()], rows }).replaceAll('<', '\\u003c');
  return markup`<form><input name="filter" type="search" placeholder="Filter" aria-label="Filter">
<select name="verdict" aria-label="Verdict"><option value="">All</option><option value="0">Failed</option><option value="1">Passed</option></select>
<button name="back" type="button">Previous</button><button name="on" type="button">Next</button><output name="count"></output></form>
<noscript>This list needs JavaScript.</noscript>
${tableOf(['Verdict', 'Case', 'Point', 'Expected', 'Saw', 'Place', 'ms'], [], 6)}
<script type="application/json" id="point-data">${new Markup(data)}</script>`;
}
