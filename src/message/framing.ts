import { suggest } from '../spelling.js';
import type { Place, Storage } from './bits.js';
import { CHECKSUMS } from './checksums.js';
import { refuseUnknownOptions, type Field } from './field.js';
import { FILL_OPTIONS, type Fill } from './fill.js';
import { lengthValue } from './framer.js';
import { refuse } from './position.js';
import type { Tail } from './tail.js';
import { literal } from './values.js';

/** All that it takes to complete or verify a frame. Plain data, so that it can cross to an I/O thread. */
export interface Framing {
  /** Bytes at the start that describe a transfer and are not sent. They count among the header bytes. */
  readonly prefixBytes: number;
  readonly headerBytes: number;
  /** The headers and the whole body. */
  readonly frameBytes: number;
  readonly tail?: Tail;
  /** In the order of filling: checksums last, the widest at the very end. */
  readonly filled: readonly FilledElement[];
}

export interface FilledElement {
  readonly name: string;
  readonly fill: Fill;
  readonly place: Place;
  readonly storage: Storage;
  /** The bytes that a length or checksum is taken over. `to` is Infinity for the end of the frame. */
  readonly from: number;
  readonly to: number;
}

/** A header or the body: its fields, and its bytes within the frame. */
export interface Section {
  readonly fields: ReadonlyMap<string, Field>;
  readonly from: number;
  readonly to: number;
}

function refuseBadOptions(name: string, fill: Fill): void {
  if (!Object.hasOwn(FILL_OPTIONS, fill.kind)) {
    refuse(name, `fill needs a kind; ${suggest(String(fill.kind), Object.keys(FILL_OPTIONS))}`);
  }
  const options = FILL_OPTIONS[fill.kind];
  refuseUnknownOptions(`${name}: fill`, fill, ['kind', ...Object.keys(options)]);
  for (const [key, allowed] of Object.entries(options)) {
    const value: unknown = fill[key as keyof Fill];
    if (allowed === 'integer' ? Number.isInteger(value ?? 0) : allowed.includes(value)) continue;
    const choices =
      allowed === 'integer'
        ? 'a whole number'
        : allowed
            .filter((c) => c !== undefined)
            .map(literal)
            .join(' or ');
    refuse(name, `fill's ${key} must be ${choices}, not ${literal(value)}`);
  }
}

function planFill(field: Field, section: Section, headerBytes: number, prefixBytes: number): FilledElement[] {
  const { name, scalar } = field;
  const { fill, type } = field.element;
  if (!fill || !scalar) return [];
  refuseBadOptions(name, fill);
  const { place } = scalar;
  if (fill.kind !== 'time' && type !== 'uint') refuse(name, `a ${fill.kind} must be a uint`);
  const over = fill.kind === 'length' ? fill.of : fill.kind === 'checksum' ? fill.covers : undefined;
  if (fill.kind === 'checksum') {
    const { bits = place.bits } = CHECKSUMS[fill.algorithm];
    if (bits !== place.bits) refuse(name, `${fill.algorithm} takes ${bits} bits, not ${place.bits}`);
    if (place.msb !== 0 || bits % 8 !== 0 || place.wordBytes * 8 > bits)
      refuse(name, 'a checksum must be whole bytes');
    if (over === 'header' && section.to > headerBytes)
      refuse(name, 'it is in the body, so it has no header to cover');
  }
  const { from, to } =
    over === 'header' ? section : { from: over === 'body' ? headerBytes : prefixBytes, to: Infinity };
  return [{ name, fill, place, storage: scalar.codec.storage, from, to }];
}

export function planFraming(
  sections: readonly Section[],
  tail: Tail | undefined,
  prefixBytes: number,
): Framing {
  const { from: headerBytes, to: frameBytes } = sections.at(-1) ?? { from: 0, to: 0 };
  const all = sections.flatMap((section) =>
    [...section.fields.values()].flatMap((field) => planFill(field, section, headerBytes, prefixBytes)),
  );
  for (const length of all.filter(({ fill }) => fill.kind === 'length')) {
    const value = lengthValue(length, frameBytes);
    if (value < 0 || value >= 2 ** length.place.bits) {
      refuse(length.name, `the length ${value} does not fit its ${length.place.bits} bits`);
    }
  }
  const covered = ({ from, to }: FilledElement): number => Math.min(to, frameBytes) - from;
  const checksums = all
    .filter(({ fill }) => fill.kind === 'checksum')
    .sort((a, b) => covered(a) - covered(b));
  checksums.forEach((earlier, index) => {
    const later = checksums
      .slice(index + 1)
      .find(({ place }) => place.byte >= earlier.from && place.byte < earlier.to);
    if (later)
      refuse(
        earlier.name,
        `it covers ${later.name}, which must be computed after it; narrow one with covers`,
      );
  });
  return {
    prefixBytes,
    headerBytes,
    frameBytes,
    tail,
    filled: [...all.filter(({ fill }) => fill.kind !== 'checksum'), ...checksums],
  };
}
