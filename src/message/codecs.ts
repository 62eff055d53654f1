import { messageOf, ValueError } from '../errors.js';
import { suggest } from '../spelling.js';
import type { Storage, Stored } from './bits.js';
import type { ElementCodec, ElementDefinition } from './elements.js';
import * as legacy from './legacy-numbers.js';
import { evaluate, solutions, turningPoints } from './polynomial.js';
import { refuse } from './position.js';
import { literal } from './values.js';

/** Converts between one element's values and what its accessor stores. */
export interface Codec {
  readonly storage: Storage;
  readonly decode: (stored: never) => unknown;
  /** Throws a `ValueError` for a value that the bits cannot hold. */
  readonly encode: (value: unknown) => Stored;
  /** The least and greatest value of a type that has an order. */
  readonly span?: readonly [number, number] | readonly [bigint, bigint];
  /** The stored value that a range's bound stands for, when only binary rounding parts the two. */
  readonly snap?: (bound: number) => number;
}

interface Subject {
  readonly name: string;
  readonly bits: number;
  readonly element: ElementDefinition;
}

interface ElementType {
  /** The widths it can have: any up to a greatest, one of a list, or whole bytes. */
  readonly widths: number | readonly number[] | 'bytes';
  readonly usualBits?: number;
  /** The options it takes beyond those of every type. */
  readonly options?: readonly string[];
  readonly codec: (subject: Subject) => Codec;
}

export function misfit(name: string, value: unknown, takes: string): never {
  throw new ValueError(`${name} cannot hold ${literal(value)}: it takes ${takes}`);
}

export const same = (stored: unknown): unknown => stored;

function integerSpan(bits: number, signed: boolean): [number, number] {
  return signed ? [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1] : [0, 2 ** bits - 1];
}

function bigSpan(bits: number, signed: boolean): [bigint, bigint] {
  const half = 1n << BigInt(bits - 1);
  return signed ? [-half, half - 1n] : [0n, 2n * half - 1n];
}

function wholeNumbers(name: string, min: number, max: number): (value: unknown) => number {
  const reject = (value: unknown): never => misfit(name, value, `whole numbers from ${min} to ${max}`);
  return (value) =>
    typeof value === 'number' && value >= min && value <= max && Math.floor(value) === value
      ? value
      : reject(value);
}

function integerCodec({ name, bits }: Subject, signed: boolean): Codec {
  const span = integerSpan(bits, signed);
  return { storage: signed ? 'int' : 'uint', span, decode: same, encode: wholeNumbers(name, ...span) };
}

function bigCodec({ name, bits }: Subject, signed: boolean): Codec {
  const [min, max] = bigSpan(bits, signed);
  return {
    storage: signed ? 'bigInt' : 'bigUint',
    span: [min, max],
    decode: same,
    encode: (value) =>
      typeof value === 'bigint' && value >= min && value <= max
        ? value
        : misfit(name, value, `bigints from ${min}n to ${max}n`),
  };
}

function boolCodec({ name, bits }: Subject): Codec {
  const [no, yes] = bits > 53 ? [0n, 1n] : [0, 1];
  const reject = (value: unknown): never => misfit(name, value, 'true or false');
  return {
    storage: bits > 53 ? 'bigUint' : 'uint',
    decode: (stored) => stored !== no,
    encode: (value) => (value === true ? yes : value === false ? no : reject(value)),
  };
}

function enumerationCodec({ name, bits, element: { values = {}, signed = false } }: Subject): Codec {
  const [min, max] = integerSpan(bits, signed);
  const labels = new Map<number, string>();
  for (const [label, code] of Object.entries(values)) {
    // A TypeScript enum also maps each code back to its label.
    if (typeof code === 'string' && String(values[code]) === label) continue;
    if (typeof code !== 'number' || !Number.isInteger(code) || code < min || code > max) {
      refuse(name, `${label} = ${literal(code)} does not fit ${bits} bits, which hold ${min} to ${max}`);
    }
    if (labels.has(code)) refuse(name, `${labels.get(code)} and ${label} both have the code ${code}`);
    labels.set(code, label);
  }
  if (labels.size === 0) refuse(name, 'values must give at least one label and its code');
  const codes: Record<string, number | undefined> = Object.fromEntries(
    [...labels].map(([code, l]) => [l, code]),
  );
  Object.setPrototypeOf(codes, null);
  const byCode: (string | undefined)[] = [];
  labels.forEach((label, code) => (byCode[code] = label));
  const reject = (value: unknown): never =>
    misfit(
      name,
      value,
      `one of its labels; ${suggest(typeof value === 'string' ? value : '?'.repeat(9), [...labels.values()])}`,
    );
  return {
    storage: signed ? 'int' : 'uint',
    decode: (code: number) => byCode[code] ?? code,
    encode: (value) => (typeof value === 'string' ? codes[value] : undefined) ?? reject(value),
  };
}

function fixedCodec({ name, bits, element }: Subject): Codec {
  const { resolution = NaN, offset = 0, signed = false } = element;
  if (!Number.isFinite(resolution) || resolution === 0) {
    refuse(name, `resolution must be a number other than 0, not ${literal(element.resolution)}`);
  }
  if (!Number.isFinite(offset)) refuse(name, `offset must be a number, not ${literal(offset)}`);
  const [least, most] = integerSpan(bits, signed);
  const decode = (steps: number): number => steps * resolution + offset;
  const [min, max] = [decode(least), decode(most)].sort((a, b) => a - b) as [number, number];
  const reject = (value: unknown): never => misfit(name, value, `numbers from ${min} to ${max}`);
  const encode = (value: unknown): number => {
    const steps = typeof value === 'number' ? legacy.nearest((value - offset) / resolution) : NaN;
    return steps >= least && steps <= most ? steps : reject(value);
  };
  const snap = (bound: number): number => {
    const steps = (bound - offset) / resolution;
    return Math.abs(steps - Math.round(steps)) < 1e-6 ? decode(Math.round(steps)) : bound;
  };
  if (bits <= 53) return { storage: signed ? 'int' : 'uint', span: [min, max], snap, decode, encode };
  // As a double, the greatest count of steps rounds up to one that the bits cannot hold.
  const [, exactMost] = bigSpan(bits, signed);
  return {
    storage: signed ? 'bigInt' : 'bigUint',
    span: [min, max],
    snap,
    decode: (steps: bigint) => decode(Number(steps)),
    encode: (value) => {
      const steps = encode(value);
      return steps === most ? exactMost : BigInt(steps);
    },
  };
}

const FLOAT32_MAX = (2 - 2 ** -23) * 2 ** 127;

const MOST_COEFFICIENTS = 16;

function polynomialCodec({ name, bits, element }: Subject): Codec {
  const { coefficients = [], signed = false, isFloat = false } = element;
  const isList = Array.isArray(element.coefficients) && coefficients.every(Number.isFinite);
  if (!isList || coefficients.length > MOST_COEFFICIENTS || !coefficients.slice(1).some(Boolean))
    refuse(
      name,
      `coefficients must be 2 to ${MOST_COEFFICIENTS} numbers, the constant first, not ${literal(coefficients)}`,
    );
  if (isFloat ? bits !== 32 && bits !== 64 : bits > 53)
    refuse(name, `polynomial takes 1 to 53 bits, or 32 or 64 with isFloat, not ${bits}`);
  const decode = (raw: number): number => evaluate(coefficients, raw);
  // Beyond this, a power of a float would overflow.
  const largest = Math.min(FLOAT32_MAX, 1e250 ** (1 / coefficients.length));
  const turns = turningPoints(
    coefficients,
    ...(isFloat ? ([-largest, largest] as const) : integerSpan(bits, signed)),
  );
  const storable = (raw: number): number[] =>
    isFloat ? [bits === 32 ? Math.fround(raw) : raw] : [Math.floor(raw), Math.ceil(raw)];
  const ends = turns.flatMap(storable).map(decode);
  const [min, max] = [Math.min(...ends), Math.max(...ends)];
  return {
    storage: isFloat ? (bits === 32 ? 'float32' : 'float64') : signed ? 'int' : 'uint',
    span: [min, max],
    decode,
    encode: (value) => {
      if (!(typeof value === 'number' && value >= min && value <= max))
        return misfit(name, value, `numbers from ${min} to ${max}`);
      const errorOf = (raw: number): number => Math.abs(decode(raw) - value);
      const candidates = solutions(coefficients, value, turns).flatMap(storable);
      return (candidates.sort((a, b) => errorOf(a) - errorOf(b) || b - a)[0] as number) + 0;
    },
  };
}

/** An IEEE single that holds `scale` times the value. */
function singleCodec({ name }: Subject, scale: number): Codec {
  const max = FLOAT32_MAX / scale;
  const reject = (value: unknown): never => misfit(name, value, `numbers from ${-max} to ${max}`);
  const overflows = (value: number): boolean =>
    Number.isFinite(value) && !Number.isFinite(Math.fround(value * scale));
  return {
    storage: 'float32',
    span: [-Infinity, Infinity],
    snap: (bound) => (overflows(bound) ? bound : Math.fround(bound * scale) / scale),
    decode: scale === 1 ? same : (stored: number) => stored / scale,
    encode: (value) =>
      typeof value === 'number' && (Math.abs(value) <= max || !overflows(value))
        ? value * scale
        : reject(value),
  };
}

function doubleCodec({ name }: Subject): Codec {
  const encode = (value: unknown): number =>
    typeof value === 'number' ? value : misfit(name, value, 'numbers');
  return { storage: 'float64', span: [-Infinity, Infinity], decode: same, encode };
}

function bcdCodec({ name, bits }: Subject): Codec {
  const digits = Math.ceil(bits / 4);
  const topDigit = Math.min(9, 2 ** (bits - 4 * (digits - 1)) - 1);
  const max = (topDigit + 1) * 10 ** (digits - 1) - 1;
  const whole = wholeNumbers(name, 0, max);
  return {
    storage: 'uint',
    span: [0, max],
    decode: legacy.decodeBcd,
    encode: (v) => legacy.encodeBcd(whole(v)),
  };
}

function legacyCodec(
  { name, bits }: Subject,
  span: [number, number],
  decode: (raw: number, bits: number) => number,
  encode: (value: number, bits: number) => number,
): Codec {
  return {
    storage: 'int',
    span,
    decode: (raw: number) => decode(raw, bits),
    encode: (value) => {
      const raw = typeof value === 'number' ? encode(value, bits) : NaN;
      return Number.isNaN(raw) ? misfit(name, value, `numbers from ${span[0]} to ${span[1]}`) : raw;
    },
  };
}

function float1750aCodec(subject: Subject): Codec {
  const { bits } = subject;
  const max = (1 - 2 ** (9 - bits)) * 2 ** 127;
  const round = (bound: number): number => legacy.decode1750a(legacy.encode1750a(bound, bits), bits);
  return {
    ...legacyCodec(subject, [-(2 ** 127), max], legacy.decode1750a, legacy.encode1750a),
    snap: (bound) => (Math.abs(bound) <= max ? round(bound) : bound),
  };
}

function textCodec({ name, bits, element: { encoding = 'utf8' } }: Subject): Codec {
  if (!['utf8', 'latin1'].includes(encoding)) {
    refuse(name, `encoding must be 'utf8' or 'latin1', not ${literal(encoding)}`);
  }
  const length = bits / 8;
  const decode = (stored: Uint8Array): string => {
    const end = stored.indexOf(0);
    return Buffer.from(stored.buffer, stored.byteOffset, end < 0 ? length : end).toString(encoding);
  };
  return {
    storage: 'bytes',
    decode,
    encode: (value) => {
      const stored = Buffer.alloc(length);
      if (typeof value === 'string') stored.write(value, encoding);
      // Text that is too long, holds a NUL or lies outside the encoding does not come back the same.
      return decode(stored) === value
        ? stored
        : misfit(name, value, `up to ${length} bytes of ${encoding} text without NUL`);
    },
  };
}

function bytesCodec({ name, bits }: Subject): Codec {
  return {
    storage: 'bytes',
    decode: same,
    encode: (value) =>
      value instanceof Uint8Array && value.length === bits / 8
        ? value
        : misfit(name, value, `a Uint8Array of ${bits / 8} bytes`),
  };
}

function customCodec({ name, bits }: Subject, custom: ElementCodec<unknown>): Codec {
  const [, max] = bigSpan(bits, false);
  return {
    storage: 'bigUint',
    decode: (raw: bigint) => custom.decode(raw, bits),
    encode: (value) => {
      let raw: unknown;
      try {
        raw = custom.encode(value, bits);
      } catch (cause) {
        throw new ValueError(`${name} cannot hold ${literal(value)}: ${messageOf(cause)}`, { cause });
      }
      if (typeof raw === 'bigint' && raw >= 0n && raw <= max) return raw;
      return misfit(name, value, `values that encode to 0n to ${max}n, and this encodes to ${literal(raw)}`);
    },
  };
}

const BISCI16_SPAN: [number, number] = [-2048 * 16 ** 15, 2047 * 16 ** 15];

const TYPES = new Map<string, ElementType>([
  ['uint', { widths: 53, options: ['fill'], codec: (subject) => integerCodec(subject, false) }],
  ['int', { widths: 53, codec: (subject) => integerCodec(subject, true) }],
  ['bigUint', { widths: 64, options: ['fill'], codec: (subject) => bigCodec(subject, false) }],
  ['bigInt', { widths: 64, codec: (subject) => bigCodec(subject, true) }],
  ['bool', { widths: 64, usualBits: 1, codec: boolCodec }],
  ['enumeration', { widths: 53, options: ['values', 'signed'], codec: enumerationCodec }],
  ['fixed', { widths: 64, options: ['resolution', 'offset', 'signed'], codec: fixedCodec }],
  ['polynomial', { widths: 64, options: ['coefficients', 'signed', 'isFloat'], codec: polynomialCodec }],
  ['float32', { widths: [32], usualBits: 32, codec: (subject) => singleCodec(subject, 1) }],
  ['float64', { widths: [64], usualBits: 64, options: ['fill'], codec: doubleCodec }],
  ['text', { widths: 'bytes', options: ['length', 'encoding'], codec: textCodec }],
  ['bytes', { widths: 'bytes', options: ['length', 'lengthFrom'], codec: bytesCodec }],
  ['bcd', { widths: 52, codec: bcdCodec }],
  [
    'bisci16',
    {
      widths: [16],
      usualBits: 16,
      codec: (subject) => legacyCodec(subject, BISCI16_SPAN, legacy.decodeBisci16, legacy.encodeBisci16),
    },
  ],
  ['dec32', { widths: [32], usualBits: 32, codec: (subject) => singleCodec(subject, 4) }],
  ['float1750a', { widths: [32, 48], usualBits: 32, codec: float1750aCodec }],
]);

export function typeOf(name: string, { type, codec }: ElementDefinition): ElementType {
  if (codec) return { widths: 64, options: ['codec'], codec: (subject) => customCodec(subject, codec) };
  return (
    TYPES.get(type) ?? refuse(name, `unknown type ${literal(type)}; ${suggest(type, [...TYPES.keys()])}`)
  );
}

export function codecFor(name: string, element: ElementDefinition, bits: number): Codec {
  const { widths, codec } = typeOf(name, element);
  const wrongWidth = (allowed: string): never =>
    refuse(name, `${element.type} takes ${allowed}, not ${bits} bits`);
  if (widths === 'bytes') {
    if (bits % 8 !== 0) wrongWidth('whole bytes');
  } else if (typeof widths === 'number') {
    if (bits > widths)
      wrongWidth(`1 to ${widths} bits${/^u?int$/.test(element.type) ? ' (bigUint and bigInt take 64)' : ''}`);
  } else if (!widths.includes(bits)) {
    wrongWidth(`${widths.join(' or ')} bits`);
  }
  return codec({ name, bits, element });
}
