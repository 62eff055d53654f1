import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';

const HEIGHT = 140;
const TIME_STEPS = [
  0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 900, 3600, 21_600,
  86_400, 604_800,
];
const COLOURS = ['--trace', '--set', '--warn', '--pass'];

export type Span = readonly [from: number, to: number];

export interface PlotProps {
  readonly title: string;
  readonly data: uPlot.AlignedData;
  readonly span?: Span;
  readonly labels?: readonly string[];
  /** Where to draw a line over the whole height. */
  readonly marks?: readonly number[];
  readonly isTime?: boolean;
  readonly onZoom?: (span: Span) => void;
}

const colour = (name: string) => (): string => getComputedStyle(document.body).getPropertyValue(name);

/** Both keep a spike of one sample: the first draws every sample, and the second each pixel's extremes. */
const pathOf: uPlot.Series.PathBuilder = (plot, series, first, last) =>
  (last - first < 2 * plot.width ? uPlot.paths.stepped?.({ align: 1 }) : uPlot.paths.linear?.())?.(
    plot,
    series,
    first,
    last,
  ) ?? null;

function tickText(tick: number): string {
  const plain = String(Number(tick.toPrecision(9)));
  return plain.length <= 8 ? plain : tick.toExponential(2);
}

function drawMarks(plot: uPlot, times: readonly number[]): void {
  const { left, top, width, height } = plot.bbox;
  plot.ctx.fillStyle = colour('--fail')();
  for (const x of new Set(times.map((time) => Math.round(plot.valToPos(time, 'x', true)))))
    if (x >= left && x <= left + width) plot.ctx.fillRect(x - 1, top, 3, height);
}

function optionsFor(latest: { current: PlotProps }, width: number): uPlot.Options {
  const { labels, isTime = true, data, onZoom } = latest.current;
  const axis = {
    stroke: colour('--dim'),
    grid: { stroke: colour('--line'), width: 1 },
    ticks: { show: false },
    font: '11px system-ui',
  };
  const clock = (seconds: number, step: number): string =>
    step >= 21_600
      ? new Date(seconds * 1000).toLocaleString('sv').slice(5, 16)
      : new Date(seconds * 1000).toLocaleTimeString(
          'sv',
          step < 1
            ? { hour: '2-digit', minute: '2-digit', second: '2-digit', fractionalSecondDigits: 3 }
            : {},
        );
  const zoom = (plot: uPlot): void => {
    const { left, width: selected } = plot.select;
    if (selected > 4)
      latest.current.onZoom?.([plot.posToVal(left, 'x'), plot.posToVal(left + selected, 'x')]);
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  };
  return {
    ...{ width, height: HEIGHT, legend: { show: false }, padding: [8, 12, 0, 0] },
    cursor: { y: false, points: { show: false }, drag: { x: onZoom !== undefined, setScale: false } },
    hooks: { setSelect: [zoom], draw: [(plot) => drawMarks(plot, latest.current.marks ?? [])] },
    scales: { x: { time: false }, y: labels ? { range: () => [-0.4, labels.length - 0.6] } : {} },
    axes: [
      {
        ...axis,
        size: 24,
        space: 100,
        ...(isTime && {
          incrs: TIME_STEPS,
          values: (_plot, ticks, _axis, _space, step) => ticks.map((tick) => clock(tick, step)),
        }),
      },
      {
        ...axis,
        size: 72,
        values: (_plot, ticks) => ticks.map(tickText),
        space: 16,
        ...(labels && {
          incrs: [1, 2, 5, 10, 50, 100],
          values: (_plot, ticks) => ticks.map((tick) => labels[tick] ?? ''),
        }),
      },
    ],
    series: [
      {},
      ...data.slice(1).map((_, i) => ({
        stroke: colour(COLOURS[i % COLOURS.length] ?? ''),
        dash: i > 0 ? [3 * i, 3] : undefined,
        width: 1.5,
        paths: pathOf,
      })),
    ],
  };
}

export function Plot(props: PlotProps): VNode {
  const [box, plot, latest] = [useRef<HTMLDivElement>(null), useRef<uPlot>(), useRef(props)];
  latest.current = props;
  useLayoutEffect(() => {
    const parent = box.current as HTMLDivElement;
    const made = (plot.current = new uPlot(optionsFor(latest, parent.clientWidth), props.data, parent));
    const sizer = new ResizeObserver(() => made.setSize({ width: parent.clientWidth, height: HEIGHT }));
    sizer.observe(parent);
    return () => (sizer.disconnect(), made.destroy());
  }, []);
  useLayoutEffect(() => {
    plot.current?.setData(props.data, !props.span);
    if (props.span) plot.current?.setScale('x', { min: props.span[0], max: props.span[1] });
  });
  return <div class="plot-box" ref={box} role="img" aria-label={`Chart of ${props.title}`} />;
}
