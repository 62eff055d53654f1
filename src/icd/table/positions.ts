import type { Position } from '../../message/elements.js';
import type { Cells } from './cells.js';

export interface Numbering {
  /** Bit 0 is the least significant, within the fewest bytes or words that hold the element's MSB. */
  readonly lsb0?: boolean;
  /** The number of the first byte or word. */
  readonly first: number;
  readonly firstBit: number;
  readonly endian?: Position['endian'];
}

const ENDIANS = {
  big: /^(big|be|motorola|network|msb)/,
  little: /^(little|le|intel|lsb)/,
  'word-swapped': /^wordswap/,
};

function bitsGiven(cells: Cells): { msb?: number; lsb?: number } {
  const range = cells.given('bit');
  if (range === undefined) return { msb: cells.count('msb'), lsb: cells.count('lsb') };
  const [msb, lsb] = range
    .replace(/^\[(.*)\]$/, '$1')
    .split(/\s*(?:-|–|:|\.\.+|to)\s*/)
    .map((end) => cells.count('bit', end));
  return { msb, lsb: lsb ?? (cells.has('bits', 'bytes') ? undefined : msb) };
}

/** The width that the row gives, or that its type has. */
function widthOf(
  cells: Cells,
  { msb, lsb }: { msb?: number; lsb?: number },
  usualBits: number | undefined,
): number | undefined {
  if (/^\d+\s*(-|:|\.\.)\s*\d+$/.test(cells.text('bits') ?? ''))
    return cells.fail('bits', 'this is a range, not a width; say so with --column "HEADING=bit"');
  const bytes = cells.count('bytes');
  const given = [
    msb === undefined || lsb === undefined ? undefined : Math.abs(lsb - msb) + 1,
    cells.count('bits'),
    bytes && bytes * 8,
    usualBits,
  ];
  const [bits, rival] = new Set(given.filter((width) => width !== undefined));
  return rival === undefined
    ? bits
    : cells.fail(cells.has('lsb') ? 'lsb' : 'bits', `the row gives two widths, ${bits} and ${rival} bits`);
}

/** `nextBit` is where the element before ended, for a table that gives no positions. */
export function positionOf(
  cells: Cells,
  numbering: Numbering,
  usualBits: number | undefined,
  nextBit: number,
): { position: Position; bits?: number } {
  const typed = bitsGiven(cells);
  const [first, last] = [typed.msb, typed.lsb].map((bit) =>
    bit === undefined ? bit : bit - numbering.firstBit,
  );
  const given = { msb: first, lsb: last };
  const bitColumn = cells.has('bit') ? 'bit' : 'lsb';
  if ((first ?? 0) < 0 || (last ?? 0) < 0)
    cells.fail(bitColumn, `the first bit is ${numbering.firstBit}, so there is none before it`);
  if (first !== undefined && last !== undefined && (numbering.lsb0 ? last > first : first > last)) {
    const remedy = numbering.lsb0
      ? 'with --lsb0 the MSB is the greater number'
      : 'if the table numbers bits from the least significant, use --lsb0';
    cells.fail(bitColumn, `MSB ${typed.msb} and LSB ${typed.lsb} are the wrong way round: ${remedy}`);
  }
  const bits = widthOf(cells, given, usualBits);
  const endian = cells.choice('endian', ENDIANS) ?? numbering.endian ?? 'big';
  const column = (['byte', 'word', 'bit-offset'] as const).find((each) => cells.has(each));
  const start = column && cells.count(column);
  if (column && cells.given(column) === undefined) cells.fail(column, 'the element has no position');
  if (column === undefined || column === 'bit-offset') {
    const bitOffset = column ? start : (given.msb ?? nextBit);
    const isReordered = endian !== 'big' && (bits ?? 0) > 8;
    return { position: { bitOffset, bits, ...(isReordered && { endian }) }, bits };
  }
  const unitBits = column === 'word' ? 16 : 8;
  const byte = (((start ?? numbering.first) - numbering.first) * unitBits) / 8;
  if (byte < 0) cells.fail(column, `the first ${column} is ${numbering.first}, so there is none before it`);
  const span = (bits ?? 1) - 1;
  const end = numbering.lsb0
    ? (given.msb ?? (given.lsb ?? 0) + span)
    : (given.lsb ?? (given.msb ?? 0) + span);
  const wordBits = Math.ceil((end + 1) / unitBits) * unitBits;
  const msb = numbering.lsb0 ? wordBits - 1 - end : end - span;
  const isReordered = endian !== 'big' && wordBits > (endian === 'little' ? 8 : 16);
  const order = isReordered && {
    endian,
    ...((msb !== 0 || bits !== wordBits) && { wordBytes: wordBits / 8 }),
  };
  return {
    position: { byte, ...(bits === undefined ? msb > 0 && { msb } : { msb, lsb: msb + span }), ...order },
    bits,
  };
}
