/** The 1553 monitor. */
import type { VNode } from 'preact';
import type { BusActivity, SubaddressActivity } from '../runtime/watch/live.js';
import { useCell } from './cell.js';
import { overview } from './live.js';
import { ageText, Table } from './parts.js';

const spoken = (name: string): string => name.toLowerCase().replaceAll('_', ' ');

function Load({ bus: { loadPercent, minorFrameHz } }: { bus: BusActivity }): VNode {
  const [peak, mean] = [
    Math.max(...loadPercent),
    loadPercent.reduce((sum, load) => sum + load) / loadPercent.length,
  ];
  const top = [5, 10, 25, 50].find((scale) => peak <= scale) ?? Math.max(100, peak);
  return (
    <figure>
      <svg
        class="load"
        viewBox={`0 0 ${loadPercent.length} ${top}`}
        preserveAspectRatio="none"
        role="img"
        aria-label="Load of each minor frame"
      >
        {loadPercent.map((load, i) => (
          <rect x={i + 0.1} y={top - load} width={0.8} height={load} />
        ))}
      </svg>
      <figcaption>
        Load of the last {loadPercent.length} minor frames at {minorFrameHz} Hz, on a scale of {top}%: mean{' '}
        {mean.toFixed(1)}%, peak {peak.toFixed(1)}%
      </figcaption>
    </figure>
  );
}

function rowOf({
  rt,
  subaddress,
  direction,
  transfers,
  errors,
  onBusB,
  line,
  result,
  status,
  ageMs,
  data,
}: SubaddressActivity): (VNode | string | number)[] {
  return [
    rt === 31 ? 'broadcast' : rt,
    subaddress === 0 || subaddress === 31 ? 'mode code' : subaddress,
    ...[direction, transfers, errors > 0 ? <span class="problem">! {errors}</span> : 0, onBusB, line],
    result === 'OK' ? '✓ ok' : <span class="problem">✗ {spoken(result)}</span>,
    status === null ? (
      <span class="dim">no status word</span>
    ) : status.length === 0 ? (
      'clear'
    ) : (
      <strong>{status.map(spoken).join(', ')}</strong>
    ),
    ageText(ageMs),
    <code>{data.map((word) => word.toString(16).padStart(4, '0')).join(' ')}</code>,
  ];
}

export function BusView(): VNode {
  const { buses, isCurrent } = useCell(overview);
  const headings = [
    '#RT',
    '#Subaddress',
    'Direction',
    '#Transfers',
    '#Errors',
    '#On bus B',
    'Last bus',
    'Last result',
    'Status bits',
    '#Age',
    'Data',
  ];
  if (buses.length === 0)
    return <p class="dim">{isCurrent ? 'This rig has no 1553 bus.' : 'Waiting for the rig…'}</p>;
  return (
    <>
      {buses.map((bus) => (
        <section key={bus.name} class={isCurrent ? undefined : 'faded'}>
          <h1>
            Bus {bus.name} {!isCurrent && <span class="standing stale">◐ stale</span>}
          </h1>
          <Load bus={bus} />
          <Table headings={headings} rows={bus.subaddresses.map(rowOf)} empty="No transfer yet." />
        </section>
      ))}
    </>
  );
}
