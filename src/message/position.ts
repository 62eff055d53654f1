import { DefinitionError } from '../errors.js';
import type { Place } from './bits.js';
import type { ElementDefinition } from './elements.js';
import { literal } from './values.js';

/** Throws a `DefinitionError` about the element or message `name`. */
export function refuse(name: string, problem: string): never {
  throw new DefinitionError(`${name}: ${problem}`);
}

const COUNTS = [
  'byte',
  'msb',
  'lsb',
  'bitOffset',
  'bits',
  'wordBytes',
  'length',
  'strideBits',
  'size',
] as const;

/** Where an element starts within its container. */
export function startOf(name: string, element: ElementDefinition): { byte: number; msb: number } {
  for (const key of COUNTS) {
    const count = element[key];
    if (count !== undefined && !(Number.isSafeInteger(count) && count >= 0)) {
      refuse(name, `${key} must be a whole number from 0, not ${literal(count)}`);
    }
  }
  const { byte, msb, lsb, bitOffset } = element;
  if (bitOffset === undefined) return { byte: byte ?? 0, msb: msb ?? 0 };
  if ((byte ?? msb ?? lsb) !== undefined) {
    refuse(name, 'give either { byte, msb, lsb } or { bitOffset, bits }, not a mix of them');
  }
  return { byte: Math.floor(bitOffset / 8), msb: bitOffset % 8 };
}

function widthOf(
  name: string,
  element: ElementDefinition,
  msb: number,
  usualBits: number | undefined,
): number {
  const { lsb, bits, length } = element;
  if (lsb !== undefined && lsb < msb) {
    refuse(
      name,
      `lsb ${lsb} comes before msb ${msb}; bit 0 is the most significant, so msb is the smaller number`,
    );
  }
  const widths = [
    lsb === undefined ? undefined : lsb - msb + 1,
    bits,
    length === undefined ? undefined : length * 8,
  ];
  const [width = usualBits, ...others] = widths.filter((given) => given !== undefined);
  if (width === undefined) refuse(name, 'it has no width; give lsb or bits');
  if (others.some((other) => other !== width)) {
    refuse(name, `its width is given twice, as ${[width, ...others].join(' and ')} bits`);
  }
  if (width === 0) refuse(name, 'its width is 0 bits');
  return width;
}

/** The place of a single-valued element in a container that starts at `originBit` of the frame. */
export function placeOf(
  name: string,
  element: ElementDefinition,
  originBit: number,
  usualBits?: number,
): Place {
  const { byte, msb } = startOf(name, element);
  const bits = widthOf(name, element, msb, usualBits);
  const { endian = 'big' } = element;
  if (endian === 'big') {
    const first = originBit + byte * 8 + msb;
    return { byte: Math.floor(first / 8), msb: first % 8, bits, endian, wordBytes: 0 };
  }
  if (!['little', 'word-swapped'].includes(endian)) {
    refuse(name, `endian must be 'big', 'little' or 'word-swapped', not ${literal(endian)}`);
  }
  if (originBit % 8 !== 0) refuse(name, `it is ${endian}, so its record or array item must start on a byte`);
  const wordBytes = element.wordBytes ?? (msb === 0 && bits % 8 === 0 ? bits / 8 : undefined);
  if (wordBytes === undefined) {
    refuse(name, 'it is not whole bytes from msb 0, so wordBytes must say how many bytes are reordered');
  }
  if (msb + bits > wordBytes * 8) {
    refuse(name, `bits ${msb} to ${msb + bits - 1} do not lie within a word of ${wordBytes} bytes`);
  }
  if (endian === 'word-swapped' && wordBytes % 2 !== 0) {
    refuse(name, `word-swapped needs whole 16-bit words, not ${wordBytes} bytes`);
  }
  return { byte: originBit / 8 + byte, msb, bits, endian, wordBytes };
}

/** The bit after a place, or after the word that it is part of. */
export function endOf(place: Place): number {
  return place.byte * 8 + Math.max(place.msb + place.bits, place.wordBytes * 8);
}
