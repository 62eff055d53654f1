import type { Endian } from './bits.js';
import type { Fill } from './fill.js';

/**
 * Where an element lies: `{ byte, msb, lsb }`, or `{ bitOffset, bits }`. Bit 0 is the most significant bit
 * of `byte`, and the count runs on into later bytes. Inside a record or an array, both count from its start.
 */
export interface Position {
  readonly byte?: number;
  /** The first bit, counted from the top of `byte`. Default 0. */
  readonly msb?: number;
  /** The last bit, counted from the top of `byte`. */
  readonly lsb?: number;
  /** The first bit, counted from the start of the body. */
  readonly bitOffset?: number;
  /** The width. A type that has only one width needs neither this nor `lsb`. */
  readonly bits?: number;
  /** Reorders the `wordBytes` bytes from `byte` before `msb` and `lsb` apply. Default `'big'`. */
  readonly endian?: Endian;
  /** May be left out when the element is whole bytes from `msb: 0`. */
  readonly wordBytes?: number;
}

interface Annotations<Input> {
  readonly units?: string;
  readonly description?: string;
  /** The value that a new writer starts with. Without it, the bits are zero. */
  readonly default?: Input;
  /** The least value that `set` accepts. */
  readonly min?: number | bigint;
  /** The greatest value that `set` accepts. */
  readonly max?: number | bigint;
  /** The elements that this one is meant to share bits with, or `true` for any. */
  readonly overlaps?: true | string | readonly string[];
}

/** What every single-valued element type accepts. */
export interface ElementOptions<Input> extends Position, Annotations<Input> {}

interface Fillable {
  /** Has the runtime fill the element in each transmission, and verify it on receipt. */
  readonly fill?: Fill;
}

interface Sized {
  /** The number of items or bytes; with `lengthFrom`, the most there can be. */
  readonly length?: number;
  /** For the last element of a message: the `uint` element that holds its length. */
  readonly lengthFrom?: string;
}

type Start = Pick<Position, 'byte' | 'msb' | 'bitOffset'>;

/** Converts between a value and its bits, for a type of your own. */
export interface ElementCodec<Value> {
  /** `raw` is the element's bits as an unsigned integer. */
  decode(raw: bigint, bits: number): Value;
  /** Returns the bits as an unsigned integer. Throw to refuse a value. */
  encode(value: Value, bits: number): bigint;
}

/** An element as plain data. The functions of this module make them; `defineMessage` validates them. */
export interface ElementDefinition extends ElementOptions<unknown>, Fillable, Sized {
  readonly type: string;
  readonly values?: Readonly<Record<string, number | string>>;
  readonly resolution?: number;
  readonly offset?: number;
  readonly signed?: boolean;
  readonly coefficients?: readonly number[];
  readonly isFloat?: boolean;
  readonly encoding?: 'utf8' | 'latin1';
  readonly of?: ElementDefinition;
  readonly strideBits?: number;
  readonly elements?: Elements;
  readonly size?: number;
  readonly codec?: ElementCodec<unknown>;
}

export type Elements = Readonly<Record<string, ElementDefinition>>;

declare const TYPES: unique symbol;

/** A single-valued element: it reads as `Value`, is set with `Input`, and its bits are a `Raw`. */
export interface ScalarDefinition<Value, Input = Value, Raw = number> extends ElementDefinition {
  /** Exists only for the compiler. */
  readonly [TYPES]: { value: Value; input: Input; raw: Raw };
}

export interface ArrayDefinition<Item extends ElementDefinition> extends ElementDefinition {
  readonly type: 'array';
  readonly of: Item;
}

export interface RecordDefinition<Members extends Elements> extends ElementDefinition {
  readonly type: 'record';
  readonly elements: Members;
}

/** What an element reads as. */
export type ValueOf<D> =
  D extends ScalarDefinition<infer Value, unknown, unknown>
    ? Value
    : D extends ArrayDefinition<infer Item>
      ? ValueOf<Item>[]
      : D extends RecordDefinition<infer Members>
        ? ValuesOf<Members>
        : unknown;

export type ValuesOf<Members> = { -readonly [Name in keyof Members]: ValueOf<Members[Name]> };

/** What an element is set to, or expected to be. */
export type InputOf<D> =
  D extends ScalarDefinition<unknown, infer Input, unknown>
    ? Input
    : D extends ArrayDefinition<infer Item>
      ? readonly InputOf<Item>[]
      : D extends RecordDefinition<infer Members>
        ? InputsOf<Members>
        : unknown;

export type InputsOf<Members> = { readonly [Name in keyof Members]: InputOf<Members[Name]> };

function element<D extends ElementDefinition>(type: string, options: object): D {
  return Object.freeze({ ...options, type }) as D;
}

/** An unsigned integer of 1 to 53 bits. */
export function uint(options: ElementOptions<number> & Fillable): ScalarDefinition<number> {
  return element('uint', options);
}

/** A two's complement integer of 1 to 53 bits. */
export function int(options: ElementOptions<number>): ScalarDefinition<number> {
  return element('int', options);
}

/** An unsigned integer of 1 to 64 bits. */
export function bigUint(
  options: ElementOptions<bigint> & Fillable,
): ScalarDefinition<bigint, bigint, bigint> {
  return element('bigUint', options);
}

/** A two's complement integer of 1 to 64 bits. */
export function bigInt(options: ElementOptions<bigint>): ScalarDefinition<bigint, bigint, bigint> {
  return element('bigInt', options);
}

/** True when not zero; writes 1. One bit unless told otherwise. */
export function bool(
  options: ElementOptions<boolean> = {},
): ScalarDefinition<boolean, boolean, number | bigint> {
  return element('bool', options);
}

/** Labels for codes. A code without a label reads as its number. */
export function enumeration<const Values extends Readonly<Record<string, number | string>>>(
  options: ElementOptions<NoInfer<keyof Values & string>> & {
    readonly values: Values;
    readonly signed?: boolean;
  },
): ScalarDefinition<(keyof Values & string) | number, keyof Values & string> {
  return element('enumeration', options);
}

/** raw × `resolution` + `offset`, in up to 64 bits. Values round to the nearest step. */
export function fixed(
  options: ElementOptions<number> & {
    readonly resolution: number;
    readonly offset?: number;
    readonly signed?: boolean;
  },
): ScalarDefinition<number, number, number | bigint> {
  return element('fixed', options);
}

/** A calibrated number: the sum of `coefficients[n]` × rawⁿ. `set` writes the raw value that comes nearest. */
export function polynomial(
  options: ElementOptions<number> & {
    readonly coefficients: readonly number[];
    readonly signed?: boolean;
    /** The raw value is an IEEE float of 32 or 64 bits, not an integer. */
    readonly isFloat?: boolean;
  },
): ScalarDefinition<number, number, number | bigint> {
  return element('polynomial', options);
}

/** IEEE 754 single precision. */
export function float32(options: ElementOptions<number> = {}): ScalarDefinition<number> {
  return element('float32', options);
}

/** IEEE 754 double precision. */
export function float64(
  options: ElementOptions<number> & Fillable = {},
): ScalarDefinition<number, number, bigint> {
  return element('float64', options);
}

/** Text, padded with NUL and read up to the first NUL. UTF-8 unless told otherwise. */
export function text(
  options: ElementOptions<string> & Pick<ElementDefinition, 'length' | 'encoding'>,
): ScalarDefinition<string, string, Uint8Array> {
  return element('text', options);
}

/** A string of bytes. */
export function bytes(
  options: ElementOptions<Uint8Array> & Sized,
): ScalarDefinition<Uint8Array, Uint8Array, Uint8Array> {
  return element('bytes', options);
}

/** Binary-coded decimal, four bits a digit; the top digit may have fewer. A digit above 9 reads as NaN. */
export function bcd(options: ElementOptions<number>): ScalarDefinition<number> {
  return element('bcd', options);
}

/** A signed 12-bit mantissa × 16 to the power of the low four bits. */
export function bisci16(options: ElementOptions<number> = {}): ScalarDefinition<number> {
  return element('bisci16', options);
}

/** DEC's 32-bit float: an IEEE 754 single divided by 4. */
export function dec32(options: ElementOptions<number> = {}): ScalarDefinition<number> {
  return element('dec32', options);
}

/** A MIL-STD-1750A float: 32 bits, or 48 for extended precision. */
export function float1750a(options: ElementOptions<number> = {}): ScalarDefinition<number> {
  return element('float1750a', options);
}

/** Items of one type, one after another. */
export function array<Item extends ElementDefinition>(
  options: Start &
    Sized &
    Annotations<NoInfer<readonly InputOf<Item>[]>> & {
      readonly of: Item;
      /** From the start of one item to the start of the next. Default: the item's size. */
      readonly strideBits?: number;
    },
): ArrayDefinition<Item> {
  return element('array', options);
}

/** Named elements, placed from the record's own start. */
export function record<Members extends Elements>(
  options: Start &
    Annotations<NoInfer<InputsOf<Members>>> & {
      readonly elements: Members;
      /** In bytes. Default: the fewest that hold the elements. */
      readonly size?: number;
    },
): RecordDefinition<Members> {
  return element('record', options);
}

/** Adds an element type of up to 64 bits. The result is used like `uint` or `fixed`. */
export function defineElementType<Value>(
  name: string,
  codec: ElementCodec<Value>,
): (options: ElementOptions<Value>) => ScalarDefinition<Value, Value, number | bigint> {
  return (options) => element(name, { ...options, codec });
}
