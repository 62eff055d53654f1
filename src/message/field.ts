import { findUnknownOption } from '../spelling.js';
import { accessorFor, bitRanges, type Place, type Stored } from './bits.js';
import { codecFor, misfit, typeOf, type Codec } from './codecs.js';
import type { ElementDefinition } from './elements.js';
import { endOf, placeOf, refuse } from './position.js';
import { literal } from './values.js';

/** An element compiled for its place in a frame (the headers, then the body). */
export interface Field {
  /** The full name, such as `NAV.WAYPOINTS[2].LATITUDE`. */
  readonly name: string;
  readonly element: ElementDefinition;
  /** The bit after the last that it needs. */
  readonly endBit: number;
  /** The bits that it takes, as `[start, end)`. */
  readonly ranges: () => [number, number][];
  readonly read: (view: DataView) => unknown;
  /** Validates a value and converts it for `write`, so that a refused value changes nothing. */
  readonly encode: (value: unknown) => unknown;
  readonly write: (view: DataView, encoded: unknown) => void;
  /** The value as it would read back. `min` and `max` do not apply: a unit can send what a script may not. */
  readonly round: (value: unknown) => unknown;
  readonly writeDefault: (view: DataView) => void;
  /** Only on single-valued elements. */
  readonly scalar?: Scalar;
  /** Only on records. */
  readonly members?: ReadonlyMap<string, Field>;
  /** Only on arrays. */
  readonly items?: Items;
  /** Only on elements that some frames lack. */
  readonly presence?: Presence;
}

export interface Presence {
  readonly isIn: (view: DataView) => boolean;
  /** Follows the element's name in an error. */
  readonly otherwise: string;
}

export interface Scalar {
  readonly place: Place;
  readonly codec: Codec;
  readonly readRaw: (view: DataView) => Stored;
  readonly encodeRaw: (raw: unknown) => Stored;
  readonly writeRaw: (view: DataView, encoded: unknown) => void;
}

export interface Items {
  readonly length: number;
  readonly strideBits: number;
  readonly at: (index: number) => Field;
}

/** The part of a frame that an element is placed in. */
export interface Container {
  readonly startBit: number;
  readonly endBit: number;
  /** What it is, for errors: "the 4-byte body". */
  readonly label: string;
  readonly presence?: Presence;
  /** How many elements it is within. */
  readonly depth?: number;
}

export const COMMON_OPTIONS = [
  'type',
  'byte',
  'msb',
  'bitOffset',
  'units',
  'description',
  'default',
  'overlaps',
];
const SCALAR_OPTIONS = [...COMMON_OPTIONS, 'lsb', 'bits', 'endian', 'wordBytes', 'min', 'max'];

export function refuseUnknownOptions(name: string, options: object, known: readonly string[]): void {
  const problem = findUnknownOption(options, known);
  if (problem) refuse(name, problem);
}

export function refuseOutOfBounds(name: string, endBit: number, container: Container): void {
  if (endBit <= container.endBit) return;
  const lastByte = Math.ceil((endBit - container.startBit) / 8) - 1;
  refuse(name, `it is out of bounds: it reaches byte ${lastByte}, past the end of ${container.label}`);
}

/** Adds the element's own `min` and `max` to what its bits allow. */
function limited(name: string, element: ElementDefinition, { encode, span }: Codec): Codec['encode'] {
  if (element.min === undefined && element.max === undefined) return encode;
  if (!span && !element.codec) refuse(name, `min and max apply to numbers, not to ${element.type}`);
  const { min = span?.[0] ?? -Infinity, max = span?.[1] ?? Infinity } = element;
  if (![min, max].every((limit) => ['number', 'bigint'].includes(typeof limit)) || !(min <= max)) {
    refuse(name, `min ${literal(min)} and max ${literal(max)} make no range`);
  }
  const reject = (value: unknown): never => misfit(name, value, `values from ${min} to ${max}`);
  return (value) => ((value as number) >= min && (value as number) <= max ? encode(value) : reject(value));
}

function rawAccess(name: string, { type }: ElementDefinition, place: Place, codec: Codec): Scalar {
  const { byte, bits } = place;
  const wide = bits > 53 || type === 'bigUint' || type === 'bigInt';
  const storage = codec.storage === 'bytes' ? 'bytes' : wide ? 'bigUint' : 'uint';
  const { read, write } = accessorFor(place, storage);
  const encodeRaw = (raw: unknown): Stored => {
    if (storage === 'bytes') {
      if (raw instanceof Uint8Array && raw.length === bits / 8) return raw;
      return misfit(name, raw, `a raw Uint8Array of ${bits / 8} bytes`);
    }
    const pattern = typeof raw === 'bigint' || Number.isSafeInteger(raw) ? BigInt(raw as number) : -1n;
    const max = (1n << BigInt(bits)) - 1n;
    if (pattern < 0n || pattern > max) misfit(name, raw, `raw bit patterns from 0 to ${max}`);
    return wide ? pattern : Number(pattern);
  };
  return {
    place,
    codec,
    encodeRaw,
    readRaw: (view) => read(view, byte),
    writeRaw: (view, encoded) => write(view, byte, encoded as Stored),
  };
}

export function compileScalar(name: string, element: ElementDefinition, container: Container): Field {
  const { options = [], usualBits } = typeOf(name, element);
  refuseUnknownOptions(name, element, [...SCALAR_OPTIONS, ...options]);
  const place = placeOf(name, element, container.startBit, usualBits);
  refuseOutOfBounds(name, endOf(place), container);
  const codec = codecFor(name, element, place.bits);
  const decode = codec.decode as (stored: Stored) => unknown;
  const encode = limited(name, element, codec);
  const { read, write } = accessorFor(place, codec.storage);
  const at = place.byte;
  return {
    name,
    element,
    endBit: endOf(place),
    ranges: () => bitRanges(place),
    read: (view) => decode(read(view, at)),
    encode,
    write: (view, encoded) => write(view, at, encoded as Stored),
    round: (value) => {
      const stored = codec.encode(value);
      return decode(codec.storage === 'float32' ? Math.fround(stored as number) : stored);
    },
    writeDefault: (view) => {
      if (element.default !== undefined) write(view, at, encode(element.default));
    },
    scalar: rawAccess(name, element, place, codec),
    presence: container.presence,
  };
}
