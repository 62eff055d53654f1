import picocolors from 'picocolors';
import type { Colors } from 'picocolors/types.js';
import type { Reporter } from '../results/events.js';
import { partsOf, type CaseResult, type RunResult, type ScriptResult } from '../results/run.js';
import type { MessageStatistics } from '../runtime/statistics.js';
import { printable, table } from './printable.js';
import { caseLine, detailLines, duration, errorLines, indent, totalsText, verdictWord } from './text.js';

/** Beyond this many, the table shows only the messages that had trouble. */
const MOST_MESSAGES_SHOWN = 40;

export function colorsFor(stream: NodeJS.WriteStream): Colors {
  return picocolors.createColors(Boolean(stream.isTTY) && stream.hasColors());
}

function scriptHeading({ name, file }: ScriptResult, colors: Colors): string {
  return `${colors.bold(printable(name))}  ${colors.dim(printable(file))}`;
}

function caseLines(script: ScriptResult, result: CaseResult, colors: Colors, verbose: boolean): string[] {
  const details = detailLines(result, colors, verbose);
  const isQuietHook = !script.cases.includes(result) && result.verdict === 'passed' && details.length === 0;
  return isQuietHook ? [] : indent([caseLine(result, colors), ...indent(details, 2)], 2);
}

function trafficLines({ messages }: RunResult, colors: Colors): string[] {
  const troubles = (m: MessageStatistics): number[] => [
    m.missedSlots,
    m.sequenceGaps,
    m.malformed,
    m.unknown,
    m.dropped,
    m.sendErrors,
  ];
  const shown =
    messages.length > MOST_MESSAGES_SHOWN ? messages.filter((m) => troubles(m).some(Boolean)) : messages;
  const rows = shown
    .slice(0, MOST_MESSAGES_SHOWN)
    .map((m) => [
      ...[m.name, m.sent, m.received, m.rateHz?.toFixed(2) ?? '-', m.jitterUs?.toFixed(0) ?? '-'].map(String),
      ...troubles(m).map(String),
    ]);
  const titles = [
    'message',
    'sent',
    'received',
    'Hz',
    'jitter µs',
    'missed',
    'gaps',
    'malformed',
    'unknown',
    'dropped',
    'unsent',
  ];
  const [heading = '', ...lines] = table([titles, ...rows], 1);
  if (rows.length < messages.length)
    lines.push(colors.dim(`… and ${messages.length - rows.length} more; --json has them all`));
  return messages.length === 0 ? [] : ['', colors.dim(heading), ...lines];
}

function busLines({ buses }: RunResult, colors: Colors): string[] {
  const rows = buses.map(({ name, transfers, failed, retries, onBusB, loadPercent, peakLoadPercent }) => [
    ...[name, transfers, failed, retries, onBusB].map(String),
    ...[loadPercent, peakLoadPercent].map((percent) => `${percent.toFixed(1)}%`),
  ]);
  const [heading = '', ...lines] = table(
    [['bus', 'transfers', 'failed', 'retries', 'on B', 'load', 'peak'], ...rows],
    1,
  );
  return buses.length === 0 ? [] : ['', colors.dim(heading), ...lines];
}

function closingLines(run: RunResult, colors: Colors): string[] {
  const errors = run.errors.flatMap((error) => errorLines(error, colors));
  const manner =
    run.replayOf !== null ? `, replaying ${run.replayOf}` : run.clock === 'virtual' ? ' in virtual time' : '';
  const took =
    run.endedAt === null ? '' : `, ${duration(Date.parse(run.endedAt) - Date.parse(run.startedAt))}`;
  return [
    ...trafficLines(run, colors),
    ...busLines(run, colors),
    ...(errors.length > 0 ? ['', ...errors] : []),
    '',
    `${verdictWord(run.verdict, colors)}  ${totalsText(run.totals)}  ${colors.dim(`(run ${run.id} on ${printable(run.rig)}${printable(manner)}${took})`)}`,
  ];
}

/** A stored run in full: where it came from, and every test point. */
export function runLines(run: RunResult, colors: Colors): string[] {
  const revision =
    run.gitRevision === null ? 'none' : run.gitRevision + (run.gitModified ? ' (modified)' : '');
  const facts = [
    [
      'run',
      `${run.id} on the rig ${run.rig}, ${run.clock} time, branch ${run.branch}${run.view === null ? '' : `, view ${run.view}`}`,
    ],
    ['started', `${run.startedAt} by ${run.user} on ${run.host}`],
    ['revision', revision],
    ...run.units.map(({ name, command }) => ['unit', `${name}: ${command.join(' ')}`]),
    ...run.warnings.map((text) => ['warning', text]),
  ];
  const scripts = run.scripts.flatMap((script) => [
    '',
    scriptHeading(script, colors),
    ...partsOf(script).flatMap((part) => caseLines(script, part, colors, true)),
  ]);
  return [...table(facts), ...scripts, ...closingLines(run, colors)];
}

/** Prints each case as it ends. Warnings go to standard error. */
export function terminalReporter(stream: NodeJS.WriteStream, verbose: boolean): Reporter {
  const colors = colorsFor(stream);
  const print = (lines: readonly string[]): void => {
    if (lines.length > 0) stream.write(`${lines.join('\n')}\n`);
  };
  return {
    name: 'to the terminal',
    ignoresPasses: !verbose,
    onEvent: (event, { scripts }) => {
      const script = scripts.at(-1);
      if (event.kind === 'warning') process.stderr.write(`warning: ${printable(event.text)}\n`);
      if (!script) return;
      if (event.kind === 'script-started')
        print([...(scripts.length > 1 ? [''] : []), scriptHeading(script, colors)]);
      if (event.kind === 'case-ended') {
        const ended = script.teardown ?? script.cases.at(-1) ?? script.setup;
        if (ended) print(caseLines(script, ended, colors, verbose));
      }
    },
    onEnd: (run) => print(closingLines(run, colors)),
  };
}
