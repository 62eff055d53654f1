/** Strip charts on one time axis. Pausing stops the picture, and not the samples. */
import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { ElementOutline } from '../../runtime/watch/live.js';
import { download } from '../api.js';
import { useCell } from '../cell.js';
import { outlines, overview, values } from '../live.js';
import { standingIn, StandingMark } from '../watch/standing.js';
import { Plot, type Span } from './plot.js';
import { Series } from './series.js';

const WINDOWS = { '10 s': 10, '1 min': 60, '10 min': 600 };
const REDRAW_MS = 90;

export function outlineOf(
  full: string,
): { message: (typeof outlines.value)[number]; element: ElementOutline } | undefined {
  for (const message of outlines.value) {
    const element =
      full.startsWith(message.name) &&
      message.elements.find(({ path }) => `${message.name}.${path}` === full);
    if (element) return { message, element };
  }
  return undefined;
}

function newSeries(name: string): Series {
  const { type, labels } = outlineOf(name)?.element ?? {};
  return new Series(
    type === 'bool' ? ['false', 'true'] : labels,
    outlineOf(name)?.message.staleAfterMs ?? Infinity,
  );
}

/** The stream must have been asked for the elements. */
export function Charts({
  elements,
  onRemove,
}: {
  elements: readonly string[];
  onRemove?: (name: string) => void;
}): VNode {
  const all = useRef(new Map<string, Series>());
  const [now, setNow] = useState(Date.now() / 1000);
  const pulses = useCell(overview);
  const [seconds, setSeconds] = useState(10);
  const [paused, setPaused] = useState<Span>();
  all.current = new Map(elements.map((name) => [name, all.current.get(name) ?? newSeries(name)]));
  useEffect(() => {
    let drawnMs = 0;
    return values.listen(() => {
      const latest = values.value;
      for (const [name, series] of all.current) {
        if (latest) series.add(latest.epochMs, latest.samples[name] ?? []);
        else series.interrupt();
      }
      if (!latest || performance.now() - drawnMs < REDRAW_MS) return;
      drawnMs = performance.now();
      setNow((latest.epochMs + latest.timeMs) / 1000);
    });
  }, []);
  const span = paused ?? [now - seconds, now];
  const [from, to] = span;
  const shift = (early: number, late: number) => (): void =>
    setPaused([from + early * (to - from), to + late * (to - from)]);
  const save = (): void => {
    const lines = [...all.current]
      .flatMap(([name, series]) => series.csvLines(name, from, to))
      .sort(([a], [b]) => a - b);
    download(
      'chart.csv',
      new Blob([['time,element,value', ...lines.map(([, line]) => line), ''].join('\r\n')], {
        type: 'text/csv',
      }),
    );
  };
  return (
    <div class="charts">
      <div class="controls">
        <button onClick={() => setPaused(paused ? undefined : span)}>{paused ? 'Resume' : 'Pause'}</button>
        <select
          aria-label="Time shown"
          onChange={({ currentTarget }) => (setSeconds(Number(currentTarget.value)), setPaused(undefined))}
        >
          {Object.entries(WINDOWS).map(([label, value]) => (
            <option value={value}>{label}</option>
          ))}
        </select>
        <button aria-label="Zoom in" disabled={to - from < 0.004} onClick={shift(0.25, -0.25)}>
          +
        </button>
        <button aria-label="Zoom out" onClick={shift(-0.5, 0.5)}>
          −
        </button>
        <button aria-label="Earlier" onClick={shift(-0.25, -0.25)}>
          ←
        </button>
        <button aria-label="Later" onClick={shift(0.25, 0.25)}>
          →
        </button>
        <button onClick={save}>Export CSV</button>
        <small role="status">
          {paused ? `⏸ paused, ${(to - from).toPrecision(3)} s shown` : 'Drag to zoom'}
        </small>
      </div>
      {[...all.current].map(([name, { times, heights, labels, offScale }]) => (
        <figure key={name}>
          <figcaption>
            {name} {outlineOf(name)?.element.units}{' '}
            <StandingMark of={standingIn(pulses, outlineOf(name)?.message.name ?? '')} />{' '}
            {offScale.some((time) => time >= from && time <= to) && (
              <span class="problem">┃ NaN or off the scale</span>
            )}{' '}
            {onRemove && (
              <button class="plain" aria-label={`Remove the chart of ${name}`} onClick={() => onRemove(name)}>
                ×
              </button>
            )}
          </figcaption>
          <Plot
            title={name}
            data={[times, heights]}
            span={span}
            labels={labels}
            marks={offScale}
            onZoom={setPaused}
          />
        </figure>
      ))}
    </div>
  );
}
