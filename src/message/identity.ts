import { suggest } from '../spelling.js';
import { accessorFor, type Place } from './bits.js';
import type { Field } from './field.js';
import { viewOf } from './framer.js';
import { refuse } from './position.js';
import { isPlainObject, literal } from './values.js';

/** The raw values, both ends included, that an element has in the frames of a message. */
export interface RawRange {
  readonly min?: number;
  readonly max?: number;
  readonly not?: readonly number[];
}

export interface Limit extends Required<RawRange> {
  readonly place: Place;
  readonly isSigned: boolean;
  readonly endBit: number;
  readonly read: (view: DataView) => number;
}

/** What tells a message from the others on its channel. */
export interface Identity {
  /** The bits that are fixed, a byte at a time and in order. */
  readonly bytes: readonly { readonly at: number; readonly mask: number; readonly value: number }[];
  readonly limits: readonly Limit[];
  /** How many bytes a frame needs to show it. */
  readonly length: number;
  /** Of the messages that a frame matches, it belongs to the most specific. A fixed bit counts more than any range. */
  readonly specificity: number;
}

const allows = ({ min, max, not }: Required<RawRange>, raw: number): boolean =>
  raw >= min && raw <= max && !not.includes(raw);

/** The allowed value nearest to zero. */
function sampleOf(range: Required<RawRange>): number | undefined {
  const start = Math.max(range.min, Math.min(0, range.max));
  return Array.from(
    { length: 2 * range.not.length + 1 },
    (_, i) => start + (i % 2 ? (i + 1) / 2 : -i / 2),
  ).find((raw) => allows(range, raw));
}

function compileLimit({ name, scalar, endBit }: Field, given: RawRange, template: Uint8Array): Limit {
  const storage = scalar?.codec.storage;
  if (!scalar || (storage !== 'uint' && storage !== 'int'))
    return refuse(name, 'only an integer of up to 53 bits can identify by a range');
  const { place } = scalar;
  const [least, count] = [storage === 'int' ? -(2 ** (place.bits - 1)) : 0, 2 ** place.bits];
  const { min = least, max = least + count - 1, not = [], ...others } = given;
  if (
    Object.keys(others).length > 0 ||
    !Array.isArray(given.not ?? []) ||
    ![min, max, ...not].every(Number.isInteger)
  )
    refuse(name, `a range takes whole numbers as min, max and a list not, and this is ${literal(given)}`);
  const range = { min: Math.max(min, least), max: Math.min(max, least + count - 1), not };
  const { read, write } = accessorFor(place, storage);
  const limit = {
    ...range,
    place,
    isSigned: storage === 'int',
    endBit,
    read: (view: DataView) => read(view, place.byte) as number,
  };
  if (!allows(range, limit.read(viewOf(template))))
    write(
      viewOf(template),
      place.byte,
      sampleOf(range) ?? refuse(name, `it can have no value in ${literal(given)}`),
    );
  return limit;
}

/** Writes identifying values into `template`, and notes their bits. */
export function compileIdentity(
  name: string,
  values: Readonly<Record<string, unknown>>,
  fields: ReadonlyMap<string, Field>,
  template: Uint8Array,
): Identity {
  const masks = new Map<number, number>();
  const limits: Limit[] = [];
  for (const [key, value] of Object.entries(values)) {
    const field =
      fields.get(key) ?? refuse(name, `identify names ${key}; ${suggest(key, [...fields.keys()])}`);
    if (field.element.fill ?? field.element.lengthFrom)
      refuse(field.name, 'it varies, so it cannot identify the message');
    if (isPlainObject(value) && field.scalar && !field.element.codec) {
      limits.push(compileLimit(field, value, template));
      continue;
    }
    field.write(viewOf(template), field.encode(value));
    for (const [start, end] of field.ranges()) {
      for (let bit = start; bit < end; bit++)
        masks.set(bit >> 3, (masks.get(bit >> 3) ?? 0) | (0x80 >> (bit & 7)));
    }
  }
  const bytes = [...masks]
    .sort(([a], [b]) => a - b)
    .map(([at, mask]) => ({ at, mask, value: (template[at] ?? 0) & mask }));
  const fixedBits = bytes.reduce((bits, { mask }) => bits + mask.toString(2).replaceAll('0', '').length, 0);
  const excluded = limits.reduce(
    (sum, { min, max, not, place }) => sum + place.bits - Math.log2(Math.max(1, max - min + 1 - not.length)),
    0,
  );
  const length = Math.max((bytes.at(-1)?.at ?? -1) + 1, ...limits.map(({ endBit }) => Math.ceil(endBit / 8)));
  return { bytes, limits, length, specificity: fixedBits + excluded / (excluded + 1) };
}

export function identifies({ bytes, limits, length }: Identity, frame: Uint8Array): boolean {
  if (frame.length < length) return false;
  for (const { at, mask, value } of bytes) if (((frame[at] as number) & mask) !== value) return false;
  return limits.length === 0 || limits.every((limit) => allows(limit, limit.read(viewOf(frame))));
}

/** What `identity` allows of the element of `limit`. */
function rangeAt(identity: Identity, { place, isSigned, read }: Limit): Required<RawRange> {
  const own = identity.limits.find(
    (other) => other.isSigned === isSigned && JSON.stringify(other.place) === JSON.stringify(place),
  );
  const [low, high] = [0x00, 0xff].map((others) => {
    const frame = new Uint8Array(place.byte + place.msb + place.wordBytes + 8).fill(others);
    for (const { at, mask, value } of identity.bytes) frame[at] = (others & ~mask) | value;
    return read(viewOf(frame));
  }) as [number, number];
  return (
    own ?? (low === high ? { min: low, max: high, not: [] } : { min: -Infinity, max: Infinity, not: [] })
  );
}

/** True when some frame matches both, and neither is a narrower case of the other. */
export function areConfusable(a: Identity, b: Identity): boolean {
  const byteOf = ({ bytes }: Identity, at: number): Identity['bytes'][number] =>
    bytes.find((byte) => byte.at === at) ?? { at, mask: 0, value: 0 };
  const excludes = (one: Identity, other: Identity): boolean =>
    one.bytes.some(
      ({ at, mask, value }) => ((value ^ byteOf(other, at).value) & mask & byteOf(other, at).mask) !== 0,
    ) ||
    one.limits.some((limit) => {
      const { min, max, not } = rangeAt(other, limit);
      return (
        sampleOf({
          min: Math.max(min, limit.min),
          max: Math.min(max, limit.max),
          not: [...not, ...limit.not],
        }) === undefined
      );
    });
  const implies = (narrow: Identity, wide: Identity): boolean =>
    wide.bytes.every(({ at, mask }) => (byteOf(narrow, at).mask & mask) === mask) &&
    wide.limits.every((limit) => {
      const range = rangeAt(narrow, limit);
      return range.min >= limit.min && range.max <= limit.max && !limit.not.some((raw) => allows(range, raw));
    });
  return !excludes(a, b) && !excludes(b, a) && implies(a, b) === implies(b, a);
}
