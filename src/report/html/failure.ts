/** A run's failures, with all that a reviewer needs. It runs in a browser too. */
import { partsOf, type CaseResult, type RecordedError, type RunResult } from '../../results/run.js';
import type { LogEntry, TestPoint } from '../../runtime/journal.js';
import { markup, verdictOf, type Content, type Markup } from './markup.js';
import { plotOf } from './plot.js';

const MOST_FAILURES_IN_FULL = 200;
const MOST_FAILURES_A_CASE = 20;
const LINES_AROUND = 2;
const MOST_LINE_CHARACTERS = 300;
const MOST_MEMBERS = 20;

interface Surroundings {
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

function pointView(point: TestPoint, surroundings: Surroundings): Markup {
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

function errorView({ name, message, stack }: RecordedError, surroundings: Surroundings): Markup {
  return markup`<div class="point"><h4>${verdictOf('failed')} ${name} <small>${stack.join(' ← ')}</small></h4><pre>${message}</pre>${sourceOf(stack[0], surroundings)}</div>`;
}

export const standingOf = ({ verdict, checkedNothing }: CaseResult): string =>
  checkedNothing ? 'checked nothing' : verdict;

export function failuresOf(run: RunResult, sources: Surroundings['sources']): Markup[] {
  const article = (title: Content, body: Content): Markup =>
    markup`<article><h3>${title}</h3>${body}</article>`;
  let room = MOST_FAILURES_IN_FULL;
  const ofCases = run.scripts.flatMap((script) => {
    const surroundings = { sources, log: partsOf(script).flatMap(({ log }) => log) };
    return partsOf(script).flatMap((part) => {
      if (part.verdict === 'passed' || part.verdict === 'skipped') return [];
      const failed = part.points.filter(({ passed }) => !passed);
      const shown = failed.slice(0, Math.min(room, MOST_FAILURES_A_CASE));
      room -= shown.length;
      return article(
        markup`${script.name} › ${part.name} <small>${part.requirements.join(', ')}</small> ${part.verdict !== 'failed' && verdictOf(part.verdict)}`,
        [
          shown.map((point) => pointView(point, surroundings)),
          failed.length > shown.length &&
            markup`<p>${failed.length - shown.length} more failed points are <a href="#points">in the list</a>.</p>`,
          part.errors.slice(0, MOST_FAILURES_A_CASE).map((error) => errorView(error, surroundings)),
        ],
      );
    });
  });
  return [
    ...(run.errors.length > 0
      ? [
          article(
            'Outside the cases',
            run.errors.map((error) => errorView(error, { sources, log: [] })),
          ),
        ]
      : []),
    ...ofCases,
  ];
}
