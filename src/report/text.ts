/** Results as lines of text, for the terminal and for the bodies of JUnit failures. */
import type { Colors } from 'picocolors/types.js';
import { show } from '../message/values.js';
import type { CaseResult, RecordedError, RunSummary, Totals, Verdict } from '../results/run.js';
import type { TestPoint } from '../runtime/journal.js';
import { plural } from '../spelling.js';
import { oneLine, printable, table } from './printable.js';

export function indent(lines: readonly string[], spaces: number): string[] {
  return lines.map((line) => ' '.repeat(spaces) + line);
}

export function duration(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;
}

/** To the second, in UTC. */
export function timeText(time: string | Date): string {
  return `${new Date(time).toISOString().slice(0, 19).replace('T', ' ')}Z`;
}

export function pointLines(point: TestPoint, colors: Colors): string[] {
  const {
    name,
    passed,
    location,
    expectation,
    observation,
    reason,
    notes = [],
    history,
    points = [],
  } = point;
  const fact = (label: string, text: string): string => `${colors.dim(label.padEnd(8))}  ${oneLine(text)}`;
  const isMapped = point.message !== undefined && !`${name}.`.startsWith(`${point.message}.`);
  const place = colors.dim(oneLine(isMapped ? `on ${point.message}  ${location}` : location));
  const heading = passed
    ? `${colors.green('✓')} ${oneLine(name)}  ${oneLine(expectation)}: ${oneLine(observation)}  ${place}`
    : `${colors.red('✗')} ${oneLine(name)}  ${place}`;
  const details = [
    ...(passed ? [] : [fact('expected', expectation), fact('saw', observation)]),
    ...(reason === undefined ? [] : [fact('because', reason)]),
    ...(history
      ? [fact('history', history.map(({ value, count }) => `${show(value)} ×${count}`).join(', '))]
      : []),
    ...notes.map((note) => fact('note', note)),
    ...points.flatMap((member) => pointLines(member, colors)),
  ];
  return [heading, ...indent(details, 4)];
}

export function errorLines({ name, message, stack }: RecordedError, colors: Colors): string[] {
  const [first, ...rest] = printable(message).split('\n');
  return [
    `${colors.red('✗')} ${oneLine(name)}: ${first}`,
    ...indent([...rest, ...stack.map((at) => colors.dim(`at ${oneLine(at)}`))], 4),
  ];
}

/** What went wrong in a case or, when `verbose`, all that happened in it, in order. */
export function detailLines({ points, log, errors }: CaseResult, colors: Colors, verbose: boolean): string[] {
  const shown = verbose ? points : points.filter(({ passed, notes }) => !passed || notes);
  const happenings = [
    ...(verbose ? log : []).map(({ timeMs, text }) => ({
      timeMs,
      lines: [colors.dim(`· ${oneLine(text)}`)],
    })),
    ...shown.map((point) => ({ timeMs: point.timeMs + point.elapsedMs, lines: pointLines(point, colors) })),
  ];
  happenings.sort((a, b) => a.timeMs - b.timeMs);
  return [
    ...happenings.flatMap(({ lines }) => lines),
    ...errors.flatMap((error) => errorLines(error, colors)),
  ];
}

export function caseLine(result: CaseResult, colors: Colors): string {
  const { name, verdict, requirements, points, packed, durationMs, checkedNothing, skipReason } = result;
  const title = oneLine(name) + (requirements.length > 0 ? ` [${oneLine(requirements.join(', '))}]` : '');
  if (verdict === 'skipped') return colors.dim(`- ${title}  (${oneLine(skipReason ?? 'skipped')})`);
  if (checkedNothing) return `${colors.yellow('!')} ${title}  ${colors.yellow('checked nothing')}`;
  const facts = [
    plural(points.length + (packed?.count ?? 0), 'point'),
    ...(durationMs > 0 ? [duration(durationMs)] : []),
  ];
  if (verdict !== 'passed' && verdict !== 'failed') facts.unshift(verdict);
  const mark = verdict === 'passed' ? colors.green('✓') : verdict === 'running' ? '…' : colors.red('✗');
  return `${mark} ${title}  ${colors.dim(`(${facts.join(', ')})`)}`;
}

export function verdictWord(verdict: Verdict, colors: Colors): string {
  const paint = verdict === 'passed' ? colors.green : verdict === 'running' ? colors.yellow : colors.red;
  return colors.bold(paint(verdict.toUpperCase()));
}

export function totalsText({ cases, points }: Totals): string {
  const { passed, failed, skipped, unfinished, checkedNothing, notApplicable } = cases;
  const others = Object.entries({
    failed,
    unfinished,
    skipped: skipped - notApplicable,
    'not applicable': notApplicable,
  }).filter(([, count]) => count > 0);
  const passes = `${passed} passed${checkedNothing > 0 ? ` (${checkedNothing} checked nothing)` : ''}`;
  const caseText = [passes, ...others.map(([word, count]) => `${count} ${word}`)].join(', ');
  return `cases: ${caseText}; points: ${points.passed} passed${points.failed > 0 ? `, ${points.failed} failed` : ''}`;
}

export function runListLines(runs: readonly RunSummary[]): string[] {
  const rows = runs.map(({ id, verdict, startedAt, rig, branch, user, totals, replayOf }) => [
    ...[id, verdict, timeText(startedAt), replayOf === null ? rig : `${rig} (replay)`, branch, user],
    totals ? totalsText(totals) : '',
  ]);
  return table([['RUN', 'VERDICT', 'STARTED', 'RIG', 'BRANCH', 'USER', ''], ...rows]);
}
