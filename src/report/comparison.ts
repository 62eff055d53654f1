/** Runs beside each other, as lines of text. */
import type { Colors } from 'picocolors/types.js';
import type { CaseHistory } from '../results/case-history.js';
import type { PointChange, RunDiff } from '../results/run-diff.js';
import type { TestPoint } from '../runtime/journal.js';
import { plural } from '../spelling.js';
import { oneLine, table } from './printable.js';
import { duration, indent, pointLines, timeText } from './text.js';

const MOST_MARKS = 30;

export function diffLines(diff: RunDiff, colors: Colors): string[] {
  const placeOf = (change: Pick<PointChange, 'script' | 'case'>): string =>
    oneLine(`${change.script} › ${change.case}`);
  const section = (
    title: string,
    changes: readonly PointChange[],
    linesOf: (before: TestPoint, after: TestPoint) => string[],
  ): string[] => [
    ...(changes.length > 0 ? ['', colors.bold(title)] : []),
    ...changes.flatMap((change, i) => [
      ...(i > 0 && placeOf(change) === placeOf(changes[i - 1] as PointChange)
        ? []
        : [`  ${placeOf(change)}`]),
      ...indent(linesOf(change.before as TestPoint, change.after as TestPoint), 4),
    ]),
  ];
  const cases = table(
    diff.cases.map((change) => [
      placeOf(change),
      `${change.before ?? 'absent'} → ${change.after ?? 'absent'}`,
    ]),
  );
  const { newlyFailing, newlyPassing, slower, noLongerChecked } = diff;
  return [
    `From run ${diff.before} (${diff.verdicts.before}) to run ${diff.after} (${diff.verdicts.after})`,
    ...section('Newly failing', newlyFailing, (_, after) => pointLines(after, colors)),
    ...section('Newly passing', newlyPassing, (_, after) => pointLines(after, colors)),
    ...section('Slower', slower, (before, after) => [
      `${oneLine(after.name)}  ${before.elapsedMs.toFixed(1)} ms → ${after.elapsedMs.toFixed(1)} ms  ${colors.dim(oneLine(after.location))}`,
    ]),
    ...section('No longer checked', noLongerChecked, (before) => pointLines(before, colors)),
    ...(cases.length > 0 ? ['', colors.bold('Cases'), ...indent(cases, 2)] : []),
    '',
    `points: ${newlyFailing.length} newly failing, ${newlyPassing.length} newly passing, ${slower.length} slower`,
  ];
}

/** `inFull` adds a row for each run. */
export function historyLines(
  histories: readonly CaseHistory[],
  colors: Colors,
  { inFull }: { inFull: boolean },
): string[] {
  return histories.flatMap(({ script, name, location, flaky, flips, passed, failed, outcomes }, i) => {
    const marks = outcomes
      .slice(0, MOST_MARKS)
      .map(({ verdict }) =>
        verdict === 'passed' ? colors.green('✓') : verdict === 'failed' ? colors.red('✗') : '-',
      );
    const counts = `${passed} passed, ${failed} failed`;
    const judgement = flaky
      ? `${colors.yellow('FLAKY')}: ${counts}, ${plural(flips, 'flip')} with the same rig and sources`
      : counts;
    const rows = outcomes.map(({ run, verdict, startedAt, rig, durationMs, setting }) => [
      run,
      verdict,
      timeText(startedAt),
      rig,
      duration(durationMs),
      String(setting),
    ]);
    return [
      ...(inFull && i > 0 ? [''] : []),
      `${colors.bold(oneLine(`${script} › ${name}`))}  ${colors.dim(oneLine(location))}`,
      `  ${marks.reverse().join('')}  ${judgement}`,
      ...(inFull
        ? indent(
            table([['RUN', 'VERDICT', 'STARTED', 'RIG', 'TOOK', 'SETTING'], ...rows], 4).concat(
              colors.dim('Runs with one setting had the same rig, view, capture and sources.'),
            ),
            2,
          )
        : []),
    ];
  });
}
