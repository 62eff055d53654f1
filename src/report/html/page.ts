/** A run as one HTML file that fetches nothing. */
import { createHash } from 'node:crypto';
import { groupBy } from '../../grouping.js';
import { coverageOf, type Coverage } from '../../results/coverage.js';
import type { ContentOf } from '../../results/events.js';
import type { RunResult } from '../../results/run.js';
import { decodeSource } from '../../table/text.js';
import { coverageSummary } from '../coverage-lines.js';
import { duration, timeText, totalsText } from '../text.js';
import { failuresOf, standingOf } from './failure.js';
import { Markup, markup, tableOf, verdictOf, type Content } from './markup.js';
import { POINT_LIST_SCRIPT, pointList } from './point-list.js';
import { STYLE } from './style.js';

/** Worst first. */
const STANDINGS = [
  'failed',
  'aborted',
  'interrupted',
  'running',
  'suspect',
  'checked nothing',
  'skipped',
  'passed',
];

/** A requirement as the store has it now. */
export interface KnownRequirement {
  readonly id: string;
  readonly title: string;
  readonly sha256: string;
}

function requirementMatrix(run: RunResult, known: readonly KnownRequirement[]): Markup | undefined {
  const links = run.scripts.flatMap((script) =>
    script.cases.flatMap((part) => part.requirements.map((id) => ({ id, script, part }))),
  );
  const [linksById, knownById] = [
    groupBy(links, ({ id }) => id),
    new Map(known.map((each) => [each.id, each])),
  ];
  const tested = new Map(run.requirements.map(({ name, sha256 }) => [name, sha256]));
  const ids = [...new Set([...linksById.keys(), ...knownById.keys()])].sort(
    new Intl.Collator('en', { numeric: true }).compare,
  );
  const rows = ids.map((id) => {
    const [cases = [], stored] = [linksById.get(id), knownById.get(id)];
    const isUnsound =
      run.errors.length > 0 ||
      run.endedAt === null ||
      cases.some(({ script: { setup, teardown } }) =>
        [setup, teardown].some((hook) => hook && hook.verdict !== 'passed'),
      );
    const doubt =
      stored && stored.sha256 !== tested.get(id)
        ? 'it has changed since this run'
        : isUnsound && 'the run or its script went wrong';
    const standings = cases.flatMap(({ part }) =>
      part.notApplicable ? [] : part.verdict === 'passed' && doubt ? 'suspect' : standingOf(part),
    );
    const worst = STANDINGS.find((standing) => standings.includes(standing)) ?? 'untested';
    const lines = cases.map(
      ({ script, part }) => markup`<div>${verdictOf(standingOf(part))} ${script.name} › ${part.name}</div>`,
    );
    return [
      id,
      [verdictOf(worst), worst === 'suspect' && markup` <small>${doubt}</small>`],
      stored?.title,
      lines,
    ];
  });
  return rows.length > 0 ? tableOf(['Requirement', 'In this run', 'Title', 'Cases'], rows) : undefined;
}

function caseTable({ scripts }: RunResult): Markup {
  const rows = scripts.flatMap((script) =>
    script.cases.map((part) => [
      verdictOf(standingOf(part)),
      script.name,
      markup`${part.name} <small>${part.skipReason}</small>`,
      part.points.length,
      duration(part.durationMs),
    ]),
  );
  return tableOf(['Verdict', 'Script', 'Case', 'Points', 'Time'], rows, 3);
}

function traffic({ messages, buses }: RunResult): Content {
  const rates = messages.map((m) => [
    ...[m.name, m.channel, m.sent, m.received, m.rateHz?.toFixed(2), m.jitterUs?.toFixed(0)],
    ...[m.missedSlots, m.sequenceGaps, m.malformed, m.dropped, m.sendErrors],
  ]);
  const loads = buses.map((bus) => [
    bus.name,
    bus.transfers,
    bus.failed,
    bus.retries,
    bus.onBusB,
    `${bus.loadPercent.toFixed(1)}%`,
    `${bus.peakLoadPercent.toFixed(1)}%`,
  ]);
  return (
    messages.length + buses.length > 0 && [
      tableOf(
        [
          'Message',
          'Link',
          'Sent',
          'Received',
          'Hz',
          'Jitter µs',
          'Missed',
          'Gaps',
          'Malformed',
          'Dropped',
          'Unsent',
        ],
        rates,
        2,
      ),
      loads.length > 0 &&
        markup`<br>${tableOf(['Bus', 'Transfers', 'Failed', 'Retries', 'On B', 'Load', 'Peak load'], loads, 1)}`,
    ]
  );
}

function coverageTable(coverage: Coverage): Content {
  const rows = coverage.messages.map(({ name, isUsed, elements, values, missedElements, missedValues }) => [
    ...[name, isUsed ? [...missedElements, ...missedValues].join(', ') : 'the whole message'],
    ...[
      `${elements - missedElements.length} of ${elements}`,
      values > 0 && `${values - missedValues.length} of ${values}`,
    ],
  ]);
  return (
    rows.length > 0 &&
    markup`<p>${coverageSummary(coverage)}</p>${tableOf(['Message', 'Neither set nor checked', 'Elements', 'Values'], rows, 2)}`
  );
}

function heading(run: RunResult): Markup {
  const facts = [
    [
      'run',
      `${run.id}, branch ${run.branch}${run.view === null ? '' : `, view ${run.view}`}, ${run.clock} time`,
    ],
    ['started', `${timeText(run.startedAt)} by ${run.user} on ${run.host}`],
    ['revision', run.gitRevision && run.gitRevision + (run.gitModified ? ' (modified)' : '')],
    ['replay of', run.replayOf],
    ['only cases', run.grep],
    ...run.warnings.map((warning) => ['warning', warning]),
  ];
  return markup`<header><h1>${verdictOf(run.verdict)} on ${run.rig}</h1><div>${totalsText(run.totals)}</div>
<dl>${facts.map(([label, text]) => text && markup`<dt>${label}</dt><dd>${text}</dd>`)}</dl></header>`;
}

export async function renderHtml(
  run: RunResult,
  contentOf: ContentOf,
  requirements: readonly KnownRequirement[],
): Promise<string> {
  const sources = new Map<string, string[]>();
  for (const source of run.verdict === 'passed' ? [] : run.sources)
    sources.set(source.name, decodeSource(await contentOf(source)).split(/\r\n|\r|\n/));
  const failed = failuresOf(run, sources);
  const sections = Object.entries({
    Failures: failed.length > 0 && failed,
    Requirements: requirementMatrix(run, requirements),
    Cases: caseTable(run),
    Traffic: traffic(run),
    Coverage: coverageTable(await coverageOf([run], contentOf)),
    Points: pointList(run),
  }).filter(([, content]) => content);
  const scriptHash = createHash('sha256').update(POINT_LIST_SCRIPT).digest('base64');
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'">
<title>${run.verdict} on ${run.rig}, ${timeText(run.startedAt)}</title><style>${new Markup(STYLE)}</style></head>
<body>${heading(run)}<nav>${sections.map(([title]) => markup`<a href="#${title.toLowerCase()}">${title}</a>`)}</nav>
<main>${sections.map(([title, content]) => markup`<section id="${title.toLowerCase()}"><h2>${title}</h2>${content}</section>\n`)}</main>
<script type="module">${new Markup(POINT_LIST_SCRIPT)}</script></body></html>
`.html;
}
