import type { Colors } from 'picocolors/types.js';
import { STATUSES, type TracedCase, type TracedRequirement } from '../results/trace.js';
import { plural } from '../spelling.js';
import { oneLine, shortened } from './printable.js';
import { timeText } from './text.js';

const STYLES = {
  failed: ['✗', 'red'],
  suspect: ['?', 'yellow'],
  untested: ['-', 'yellow'],
  passed: ['✓', 'green'],
} as const;

function caseLines({ script, name, status, verdict, run, reasons }: TracedCase, colors: Colors): string[] {
  const [mark, color] = STYLES[status];
  const where = `${verdict} on ${run.rig}${run.view === null ? '' : ` as ${run.view}`}${run.replayOf === null ? '' : ' (replay)'}, ${timeText(run.startedAt)}, run ${run.id}`;
  return [
    `    ${colors[color](mark)} ${oneLine(`${script} › ${name}`)}  ${colors.dim(oneLine(where))}`,
    ...(reasons.length > 0 ? [`        ${oneLine(reasons.join('; '))}`] : []),
  ];
}

export function traceLines(requirements: readonly TracedRequirement[], colors: Colors): string[] {
  const width = requirements.reduce((widest, { id }) => Math.max(widest, oneLine(id).length), 0);
  const isAnyInStore = requirements.some(({ isInStore }) => isInStore);
  const counts = STATUSES.map(
    (status) => [requirements.filter((each) => each.status === status).length, status] as const,
  );
  return [
    ...requirements.flatMap(({ id, title, text, isInStore, status, cases }) => {
      const about = isInStore
        ? shortened(title ?? text ?? '')
        : isAnyInStore
          ? colors.yellow('(not among the imported requirements)')
          : '';
      return [
        `${colors.bold(oneLine(id).padEnd(width))}  ${colors[STYLES[status][1]](status.padEnd(8))}  ${about}`.trimEnd(),
        ...cases.flatMap((each) => caseLines(each, colors)),
      ];
    }),
    '',
    `${plural(requirements.length, 'requirement')}: ${counts.flatMap(([count, status]) => (count > 0 ? [`${count} ${status}`] : [])).join(', ')}`,
  ];
}
