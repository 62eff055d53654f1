import { bitRanges } from '../message/bits.js';
import type { Layout } from '../message/layout.js';
import { leavesOf, type Leaf } from '../message/leaves.js';
import { oneLine, table } from './printable.js';

const BIT_WIDTH = 5;

/** For each bit that is sent, the element that it belongs to. */
function ownersOf(layout: Layout, leaves: readonly Leaf[]): (Leaf | undefined)[] {
  const { prefixBytes, frameBytes } = layout.framing;
  const owners = Array<Leaf | undefined>((frameBytes - prefixBytes) * 8).fill(undefined);
  for (const leaf of leaves.toReversed()) {
    const shifts = leaf.arrays.reduce(
      (outer, { length, strideBits }) =>
        outer.flatMap((shift) => Array.from({ length }, (_, i) => shift + i * strideBits)),
      [0],
    );
    for (const shift of shifts)
      for (const [start, end] of bitRanges(leaf.scalar.place))
        owners.fill(leaf, start + shift - prefixBytes * 8, end + shift - prefixBytes * 8);
  }
  return owners;
}

function rowOf(owners: readonly (Leaf | undefined)[], leaves: readonly Leaf[]): string {
  let row = '';
  for (let first = 0, end = 0; first < owners.length; first = end) {
    const leaf = owners[first];
    while (end < owners.length && owners[end] === leaf) end++;
    const [width, label] = [(end - first) * BIT_WIDTH - 1, oneLine(leaf?.label ?? '')];
    const text = leaf ? (label.length <= width ? label : `#${leaves.indexOf(leaf) + 1}`) : '·'.repeat(width);
    row += `│${text.padStart(Math.floor((width + text.length) / 2)).padEnd(width)}`;
  }
  return `${row}│`;
}

/** Two bytes a row, and then a list of the elements. */
export function layoutLines(layout: Layout): string[] {
  const {
    definition: { name, rate },
    framing: { prefixBytes, headerBytes },
  } = layout;
  const leaves = leavesOf(layout);
  const owners = ownersOf(layout, leaves);
  const rows = Array.from({ length: Math.ceil(owners.length / 16) }, (_, i) =>
    rowOf(owners.slice(16 * i, 16 * i + 16), leaves),
  );
  const drawn = rows.flatMap((row, i) => {
    if (row !== rows[i - 1] || row !== rows[i + 1]) return `${String(2 * i).padStart(5)} ${row}`;
    return row === rows[i - 2] ? [] : '    ⋮';
  });
  const list = leaves.map(({ label, field: { element }, scalar: { place }, arrays }, i) => [
    ...[`#${i + 1}`, label, element.type + arrays.map(({ length }) => `[${length}]`).join('')],
    `byte ${place.byte - prefixBytes}, bits ${place.msb} to ${place.msb + place.bits - 1}${place.endian === 'big' ? '' : `, ${place.endian}`}`,
    element.units ?? '',
  ]);
  const headers =
    headerBytes > prefixBytes ? `, of which the first ${headerBytes - prefixBytes} are headers` : '';
  return [
    oneLine(`${name}: ${owners.length / 8} bytes${headers}${rate === undefined ? '' : `, ${rate} Hz`}`),
    ` byte ${Array.from({ length: 16 }, (_, bit) => String(bit).padStart(3).padEnd(BIT_WIDTH))
      .join('')
      .trimEnd()}`,
    ...drawn,
    ...(list.length > 0 ? ['', ...table(list)] : []),
  ];
}
