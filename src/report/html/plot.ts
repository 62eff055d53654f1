/** The plot of an element around a failed check, as SVG. It runs in a browser too. */
import type { Json } from '../../message/values.js';
import type { LogEntry, Plot, TestPoint } from '../../runtime/journal.js';
import { markup, type Markup } from './markup.js';

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [900, 230, 96, 884, 44, 196];
const MOST_SETS = 12;
const MOST_LABELS = 12;
const CHARACTER_WIDTH = 6.7;

interface Axis {
  readonly at: (value: Json) => number;
  readonly ticks: readonly (readonly [number, string])[];
  /** The least height of a band. */
  readonly bandHeight: number;
}

const round = (value: number): number => Math.round(value * 10) / 10;
const textOf = (value: Json | undefined): string =>
  typeof value === 'string' ? value : JSON.stringify(value ?? null);
const clipped = (text: string, most: number): string =>
  text.length > most ? `${text.slice(0, most - 1)}…` : text;

function ticksWithin(low: number, high: number, most: number): number[] {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step =
    [1, 2, 5, 10].map((factor) => factor * power).find((each) => (high - low) / each <= most) ?? power;
  const all = Array.from({ length: most + 1 }, (_, i) => (Math.ceil(low / step) + i) * step);
  return [...new Set(all.filter((tick) => tick <= high).map((tick) => Number(tick.toPrecision(12)) + 0))];
}

function numberAxis(values: readonly number[]): Axis {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = most / 8 - least / 8 || Math.abs(most) / 10 || 1;
  const [low, high] = [least - margin, most + margin];
  const at = (value: Json): number =>
    round(Math.min(BOTTOM, Math.max(TOP, BOTTOM - ((Number(value) - low) / (high - low)) * (BOTTOM - TOP))));
  return { at, ticks: ticksWithin(low, high, 5).map((tick) => [at(tick), String(tick)]), bandHeight: 6 };
}

function labelAxis(values: readonly Json[]): Axis {
  const labels = [...new Set(values.map(textOf))].sort();
  const step = (BOTTOM - TOP) / labels.length;
  const at = (value: Json): number => round(BOTTOM - (labels.indexOf(textOf(value)) + 0.5) * step);
  const ticks = labels
    .filter((_, i) => i % Math.ceil(labels.length / MOST_LABELS) === 0)
    .map((label) => [at(label), label] as const);
  return { at, ticks, bandHeight: Math.min(24, step * 0.7) };
}

function valueAxis({ samples, bands }: Plot): Axis {
  const values = [...samples.map(([, value]) => value), ...bands.flat()];
  // JSON has wide integers, NaN and the infinities as text.
  const isNumeric = values.every(
    (value) => typeof value === 'number' || /^(-?\d{16,}|-?Infinity|NaN)$/.test(textOf(value)),
  );
  const finite = values.map(Number).filter(Number.isFinite);
  return isNumeric && finite.length > 0 ? numberAxis(finite) : labelAxis(values);
}

/** Labels take turns on two lines, and one that would cover another is left to its tooltip. */
function setMarks(sets: readonly LogEntry[], xOf: (timeMs: number) => number): Markup[] {
  const free = [0, 0];
  return sets.map(({ timeMs, text }) => {
    const [x, label] = [xOf(timeMs), clipped(text.replace(/^[^.=]*\./, ''), 36)];
    const start = Math.min(x + 4, WIDTH - label.length * CHARACTER_WIDTH);
    const line = free.findIndex((end) => end <= start);
    if (line >= 0) free[line] = start + (label.length + 1) * CHARACTER_WIDTH;
    const y = 14 + 14 * Math.max(line, 0);
    return markup`<g class="set"><title>${text}</title><line x1="${x}" x2="${x}" y1="${y + 3}" y2="${BOTTOM}"/>${line >= 0 && markup`<text x="${round(start)}" y="${y}">${label}</text>`}</g>`;
  });
}

/** `log` is that of the point's script. */
export function plotOf(point: TestPoint, plot: Plot, log: readonly LogEntry[]): Markup {
  const { samples, bands, isNegated, units } = plot;
  const [startMs, failedMs] = [point.timeMs, point.timeMs + point.elapsedMs];
  const [firstMs, lastMs] = [
    Math.min(startMs, samples[0]?.[0] ?? Infinity),
    Math.max(failedMs, samples.at(-1)?.[0] ?? 0),
  ];
  const marginMs = (lastMs - firstMs) / 30 || 1;
  const [fromMs, toMs] = [firstMs - marginMs, lastMs + marginMs];
  const xOf = (timeMs: number): number =>
    round(LEFT + ((timeMs - fromMs) / (toMs - fromMs)) * (RIGHT - LEFT));
  const axis = valueAxis(plot);
  const drawn = samples
    .map(([timeMs, value]) => ({ x: xOf(timeMs), y: axis.at(value), timeMs, value }))
    .filter(({ y }) => !Number.isNaN(y));
  const [left, right] = [xOf(startMs) - 2, xOf(failedMs) + 2];
  const band = ([low, high]: readonly [Json, Json]): Markup => {
    const height = Math.max(axis.bandHeight, axis.at(low) - axis.at(high));
    const y = round((axis.at(low) + axis.at(high) - height) / 2);
    return markup`<rect class="band ${isNegated && 'forbidden'}" x="${LEFT}" y="${y}" width="${RIGHT - LEFT}" height="${round(height)}"/>`;
  };
  const sets = log
    .filter(({ kind, timeMs }) => kind === 'set' && timeMs >= fromMs && timeMs <= toMs)
    .sort((a, b) => Math.abs(a.timeMs - failedMs) - Math.abs(b.timeMs - failedMs))
    .slice(0, MOST_SETS)
    .sort((a, b) => a.timeMs - b.timeMs);
  const last = drawn.findLast(({ timeMs }) => timeMs <= failedMs + 0.002);
  return markup`<figure><svg class="plot" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${point.name} around the failure">
<rect class="window" x="${round(left)}" y="${TOP}" width="${round(right - left)}" height="${BOTTOM - TOP}"/>
${bands.filter((ends) => ends.every((end) => !Number.isNaN(axis.at(end)))).map(band)}
${axis.ticks.map(([y, text]) => markup`<line class="grid" x1="${LEFT}" x2="${RIGHT}" y1="${y}" y2="${y}"/><text x="${LEFT - 6}" y="${y + 4}" text-anchor="end">${clipped(text, 14)}</text>`)}
${ticksWithin(fromMs - startMs, toMs - startMs, 9).map((ms) => markup`<text x="${xOf(startMs + ms)}" y="${BOTTOM + 15}" text-anchor="middle">${ms}</text>`)}
<line class="axis" x1="${LEFT}" x2="${RIGHT}" y1="${BOTTOM}" y2="${BOTTOM}"/>
<text x="${RIGHT}" y="${HEIGHT - 3}" text-anchor="end">ms from the start of the check</text><text x="${LEFT - 6}" y="${TOP - 6}" text-anchor="end">${units}</text>
${setMarks(sets, xOf)}
<path class="trace" d="${drawn.map(({ x, y }, i) => (i === 0 ? `M${x} ${y}` : `H${x}V${y}`)).join('')}"/>
<path class="samples" d="${drawn.map(({ x, y }) => `M${x} ${y}h0`).join('')}"/>
${last && markup`<circle class="culprit" cx="${xOf(failedMs)}" cy="${last.y}" r="6"><title>${point.observation}</title></circle>`}
</svg><figcaption>Dots are transmissions. Grey is the time of the check, and the ring its failure.
${bands.length > 0 && (isNegated ? 'The band is what it must not be.' : 'The band is what was expected.')} ${sets.length > 0 && 'Dashed lines are set calls.'}</figcaption></figure>`;
}
