/** One failure, with all that a reviewer needs. It runs in a browser too. */
import type { RecordedError } from '../../results/run.js';
import type { LogEntry, TestPoint } from '../../runtime/journal.js';
import { markup, verdictOf, type Markup } from './markup.js';
import { plotOf } from './plot.js';

const LINES_AROUND = 2;
const MOST_LINE_CHARACTERS = 300;
const MOST_MEMBERS = 20;

export interface Surroundings {
  /** The lines of each source file, as the run used it. */
  readonly sources: ReadonlyMap<string, readonly string[]>;
  readonly log: readonly LogEntry[];
}

function sourceOf(location: string | undefined, { sources }: Surroundings): Markup | undefined {
  const [, file = '', number] = /^(.*):(\d+)$/.exec(location ?? '') ?? [];
  const first = Math.max(1, Number(number) - LINES_AROUND);
  const lines = sources.get(file)?.slice(first - 1, Number(number) + LINES_AROUND);
  const lineOf = (text: string, n: number): Markup => {
    const line = `${String(n).padStart(4)}  ${text.slice(0, MOST_LINE_CHARACTERS)}\n`;
    return n === Number(number) ? markup`<mark>${line}</mark>` : markup`${line}`;
  };
  return lines && markup`<pre class="source">${lines.map((text, i) => lineOf(text, first + i))}</pre>`;
}

export function pointView(point: TestPoint, surroundings: Surroundings): Markup {
  const {
    name,
    passed,
    location,
    message,
    expectation,
    observation,
    reason,
    notes = [],
    plot,
    points = [],
  } = point;
  const facts = [
    ['expected', expectation],
    ['saw', observation],
    ['because', reason],
    ...notes.map((note) => ['note', note]),
  ];
  const members = points.toSorted((a, b) => Number(a.passed) - Number(b.passed));
  return markup`<div class="point"><h4>${verdictOf(passed ? 'passed' : 'failed')} ${name} <small>${message && !name.startsWith(message) && `on ${message} · `}${location}</small></h4>
<dl>${facts.map(([label, text]) => text !== undefined && markup`<dt>${label}</dt><dd>${text}</dd>`)}</dl>
${!passed && [sourceOf(location, surroundings), plot && plotOf(point, plot, surroundings.log)]}
${members.slice(0, MOST_MEMBERS).map((member) => pointView(member, surroundings))}${members.length > MOST_MEMBERS && markup`<p>… and ${members.length - MOST_MEMBERS} more in this group</p>`}</div>`;
}

export function errorView({ name, message, stack }: RecordedError, surroundings: Surroundings): Markup {
  return markup`<div class="point"><h4>${verdictOf('failed')} ${name} <small>${stack.join(' ← ')}</small></h4><pre>${message}</pre>${sourceOf(stack[0], surroundings)}</div>`;
}
