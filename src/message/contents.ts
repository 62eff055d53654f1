import { NoDataError, UsageError, ValueError } from '../errors.js';
import { suggest } from '../spelling.js';
import { accessorFor, type Stored } from './bits.js';
import type { Field } from './field.js';
import { viewOf } from './framer.js';
import type { Layout } from './layout.js';
import { SharedFrame } from './shared-frame.js';
import { isPlainObject, literal } from './values.js';

export interface Readable {
  readonly get: () => unknown;
  readonly getRaw: () => Stored;
}

export interface Writable extends Readable {
  readonly set: (value: unknown) => void;
  readonly setRaw: (raw: unknown) => void;
}

/** Why the frame in `view` lacks the element, if it does. */
export function findAbsence({ name, presence }: Field, view: DataView): string | undefined {
  return presence && !presence.isIn(view) ? `${name} ${presence.otherwise}` : undefined;
}

function noRawBits(field: Field): never {
  throw new UsageError(`${field.name} is an array or a record: use the raw bits of the elements within it`);
}

/** Reads one element of whatever frame `view` holds at the time. */
export function readable(field: Field, view: DataView): Readable {
  const { read, presence, scalar } = field;
  const present = (): DataView => {
    const absence = findAbsence(field, view);
    if (absence) throw new NoDataError(absence);
    return view;
  };
  return {
    get: presence ? () => read(present()) : () => read(view),
    getRaw: () => (scalar ?? noRawBits(field)).readRaw(present()),
  };
}

/** The body of the frame in a full-sized buffer, as a copy. */
export function bodyOf({ framing, framer }: Layout, buffer: Uint8Array): Uint8Array {
  return buffer.slice(framing.headerBytes, framer.lengthOf(buffer));
}

/** The bytes of one message, and every way to change them. Each change is whole, or refused whole. */
export class Contents {
  readonly layout: Layout;
  readonly frame: SharedFrame;

  constructor(layout: Layout) {
    this.layout = layout;
    this.frame = SharedFrame.holding(layout.template);
  }

  writable(field: Field): Writable {
    const { view, beginChange, endChange } = this.frame;
    const { encode, write, presence } = field;
    const set = (value: unknown): void => {
      const encoded = encode(value);
      const version = beginChange();
      write(view, encoded);
      endChange(version);
    };
    const refuseIfUnsent = (): void => {
      this.#refuseIfFilled(field);
      const absence = findAbsence(field, view);
      if (absence) throw new UsageError(`${absence}; set the array or its length first`);
    };
    return {
      ...readable(field, view),
      set:
        this.#fillerOf(field) || presence
          ? (value) => {
              refuseIfUnsent();
              set(value);
            }
          : set,
      setRaw: (raw) => {
        refuseIfUnsent();
        const { encodeRaw, writeRaw } = field.scalar ?? noRawBits(field);
        const encoded = encodeRaw(raw);
        const version = beginChange();
        writeRaw(view, encoded);
        endChange(version);
      },
    };
  }

  /** Validates new values for some elements, and returns what makes the change. */
  prepare(values: readonly (readonly [Field, unknown])[]): () => void {
    const changes = values.map(([field, value]) => {
      this.#refuseIfFilled(field);
      return { field, encoded: field.encode(value) };
    });
    return () => {
      const version = this.frame.beginChange();
      for (const { field, encoded } of changes) field.write(this.frame.view, encoded);
      this.frame.endChange(version);
    };
  }

  /** Clears the body, but for the values that identify the message and the start of a counter. */
  zeroize(): void {
    const { framing, identity, fields, template } = this.layout;
    const next = this.frame.bytes.slice().fill(0, framing.headerBytes);
    for (const { at, mask, value } of identity.bytes) next[at] = ((next[at] ?? 0) & ~mask) | value;
    for (const { place, isSigned, read } of identity.limits)
      accessorFor(place, isSigned ? 'int' : 'uint').write(viewOf(next), place.byte, read(viewOf(template)));
    for (const field of fields.values()) if (field.element.fill) field.writeDefault(viewOf(next));
    this.frame.replace(next);
  }

  getData(): Uint8Array {
    return bodyOf(this.layout, this.frame.bytes);
  }

  setData(body: unknown): void {
    const { definition, framing, framer } = this.layout;
    const refuse = (problem: string): never => {
      throw new ValueError(`${definition.name} cannot take this data: ${problem}`);
    };
    if (!(body instanceof Uint8Array)) return refuse(`it must be a Uint8Array, not ${literal(body)}`);
    const next = this.frame.bytes.slice().fill(0, framing.headerBytes);
    next.set(body.subarray(0, definition.size), framing.headerBytes);
    const needed = framer.lengthOf(next) - framing.headerBytes;
    if (body.length !== needed) refuse(`it has ${body.length} bytes and the body has ${needed}`);
    this.frame.replace(next);
  }

  #fillerOf({ element: { fill }, endBit }: Field): string | undefined {
    if (endBit <= this.layout.framing.prefixBytes * 8) return 'the bus fills it in';
    return fill && `the runtime fills in this ${fill.kind}`;
  }

  #refuseIfFilled(field: Field): void {
    const filler = this.#fillerOf(field);
    if (filler) throw new UsageError(`${field.name} cannot be set: ${filler} at each transmission`);
  }
}

/** Pairs each value given to `update` with what its name stands for. */
export function namedValues<T>(
  message: string,
  values: unknown,
  elements: ReadonlyMap<string, T>,
): [T, unknown][] {
  if (!isPlainObject(values))
    throw new UsageError(`${message}.update takes an object of values, not ${literal(values)}`);
  return Object.entries(values).map(([key, value]) => {
    if (elements.has(key)) return [elements.get(key) as T, value];
    throw new UsageError(`${message} has no element ${key}; ${suggest(key, [...elements.keys()])}`);
  });
}
