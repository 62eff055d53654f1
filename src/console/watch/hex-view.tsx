import type { VNode } from 'preact';
import type { ElementOutline } from '../../runtime/watch/live.js';

const BYTES_A_ROW = 16;
const MOST_ROWS = 16;
const MOST_BYTES_IN_BITS = 12;

/** A frame's bytes, and below them bit by bit those of the chosen element. Headers are dimmed. */
export function HexView({
  hex,
  headerBytes,
  chosen,
}: {
  hex: string;
  headerBytes: number;
  chosen: ElementOutline | undefined;
}): VNode {
  const bytes = hex.match(/../g) ?? [];
  const ranges = chosen?.bits ?? [];
  const isChosen = (from: number, to: number): boolean =>
    ranges.some(([start, end]) => start < to && end > from);
  const touched = [...bytes.keys()].filter((at) => isChosen(at * 8, at * 8 + 8));
  const firstRow = Math.max(0, Math.floor((touched[0] ?? 0) / BYTES_A_ROW) - MOST_ROWS / 2);
  const rows = Array.from(
    { length: Math.min(MOST_ROWS, Math.ceil(bytes.length / BYTES_A_ROW) - firstRow) },
    (_, i) => (firstRow + i) * BYTES_A_ROW,
  );
  const byteAt = (at: number): VNode =>
    touched.includes(at) ? (
      <mark>{bytes[at]}</mark>
    ) : (
      <span class={at < headerBytes ? 'dim' : undefined}>{bytes[at]}</span>
    );
  const bitsAt = (at: number): (VNode | string)[] =>
    [
      ...parseInt(bytes[at] ?? '', 16)
        .toString(2)
        .padStart(8, '0'),
    ].map((bit, i) => (isChosen(at * 8 + i, at * 8 + i + 1) ? <mark>{bit}</mark> : bit));
  return (
    <div class="hex">
      {rows.map((start) => (
        <div>
          <span class="dim">{start.toString(16).padStart(4, '0')}</span>
          {bytes.slice(start, start + BYTES_A_ROW).map((_, i) => byteAt(start + i))}
        </div>
      ))}
      {rows.length * BYTES_A_ROW < bytes.length && <div class="dim">of {bytes.length} bytes</div>}
      {chosen && (
        <div class="bits">
          <span class="dim">{chosen.path}</span>
          {touched.slice(0, MOST_BYTES_IN_BITS).map((at) => (
            <span>{bitsAt(at)}</span>
          ))}
        </div>
      )}
    </div>
  );
}
