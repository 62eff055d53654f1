import type { CaptureReader } from '../capture/read/capture-reader.js';
import { endpointText, targetText, type Series, type Survey } from '../capture/survey.js';
import { table } from './printable.js';

const MOST_ROWS = 200;

function rateOf({ count, firstNs, lastNs }: Series): string {
  return lastNs > firstNs ? (((count - 1) * 1e9) / (lastNs - firstNs)).toFixed(2) : '-';
}

function section(titles: readonly string[], rows: readonly string[][], firstNumeric: number): string[] {
  const more = rows.length > MOST_ROWS ? [`… and ${rows.length - MOST_ROWS} more`] : [];
  return rows.length === 0
    ? []
    : ['', ...table([titles, ...rows.slice(0, MOST_ROWS)], firstNumeric), ...more];
}

function tally(label: string, counts: ReadonlyMap<string, number>): string[][] {
  return counts.size === 0
    ? []
    : [[label, [...counts].map(([what, count]) => `${count} ${what}`).join(', ')]];
}

/** What a capture holds: its flows, its terminals, their rates, and what was wrong. */
export function summaryLines(survey: Survey, { container, findings }: CaptureReader): string[] {
  const { path, traffic, sequencer, run, cases, buses, datagramsOfOtherFlows } = survey;
  const { seconds = 0, nanos = 0 } = sequencer.origin ?? {};
  const datagrams = survey.flows.reduce((sum, { count }) => sum + count, datagramsOfOtherFlows);
  const start = container.dateOf(seconds + (nanos + traffic.firstNs) / 1e9) ?? 'unknown';
  const facts = [
    ['capture', `${path} (${container.format})`],
    ['records', `${datagrams} UDP datagrams, ${traffic.count - datagrams} 1553 transfers`],
    ...(traffic.count > 0
      ? [['time', `${((traffic.lastNs - traffic.firstNs) / 1e9).toFixed(3)} s from ${start}`]]
      : []),
    ...(run
      ? [
          [
            'recorded',
            `on the rig ${run.rig}: ${[...new Set(cases.map(({ script }) => script))].join(', ') || 'no script'}`,
          ],
        ]
      : []),
    ...tally('skipped', findings.skipped),
    ...tally('errors', findings.problems),
  ];
  const flows = survey.flows
    .toSorted((a, b) => b.count - a.count)
    .map((flow) => [
      endpointText(flow.src, flow.srcPort),
      endpointText(flow.dst, flow.dstPort),
      String(flow.count),
      String(flow.bytes),
      rateOf(flow),
    ]);
  const targets = [...survey.targets]
    .sort(([a], [b]) => a - b)
    .map(([, target]) => {
      const bus = buses.find(({ channel }) => channel === target.channel)?.name;
      return [
        `${target.channel}${bus === undefined ? '' : ` (${bus})`}`,
        targetText(target.command),
        String(target.count),
        String(target.errors),
        rateOf(target),
      ];
    });
  return [
    ...table(facts),
    ...section(['from', 'to', 'datagrams', 'bytes', 'Hz'], flows, 2),
    ...section(['channel', 'terminal', 'transfers', 'errors', 'Hz'], targets, 2),
  ];
}
