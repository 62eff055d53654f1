import { NoDataError, UsageError, ValueError } from '../errors.js';
import { suggest } from '../spelling.js';
import type { Stored } from './bits.js';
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

export function absence(field: Field): string {
  return `${field.name} is past the end of its array in this frame`;
}

function noRawBits(field: Field): never {
  throw new UsageError(`${field.name} is an array or a record: use the raw bits of the elements within it`);
}

function refuseIfFilled({ name, element: { fill } }: Field): void {
  if (fill)
    throw new UsageError(
      `${name} cannot be set: the runtime fills in this ${fill.kind} at each transmission`,
    );
}

/** Reads one element of whatever frame `view` holds at the time. */
export function readable(field: Field, view: DataView): Readable {
  const { read, isPresent, scalar } = field;
  const present = (): DataView => {
    if (isPresent && !isPresent(view)) throw new NoDataError(absence(field));
    return view;
  };
  return {
    get: isPresent ? () => read(present()) : () => read(view),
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
    const { encode, write, isPresent } = field;
    const set = (value: unknown): void => {
      const encoded = encode(value);
      const version = beginChange();
      write(view, encoded);
      endChange(version);
    };
    const refuseIfUnsent = (): void => {
      refuseIfFilled(field);
      if (isPresent && !isPresent(view))
        throw new UsageError(`${absence(field)}; set the array or its length first`);
    };
    return {
      ...readable(field, view),
      set:
        (field.element.fill ?? isPresent)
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

  update(values: unknown): void {
    const { definition, fields } = this.layout;
    if (!isPlainObject(values)) {
      throw new UsageError(`${definition.name}.update takes an object of values, not ${literal(values)}`);
    }
    const changes = Object.entries(values).map(([key, value]) => {
      const field = fields.get(key);
      if (!field)
        throw new UsageError(`${definition.name} has no element ${key}; ${suggest(key, [...fields.keys()])}`);
      refuseIfFilled(field);
      return { field, encoded: field.encode(value) };
    });
    const version = this.frame.beginChange();
    for (const { field, encoded } of changes) field.write(this.frame.view, encoded);
    this.frame.endChange(version);
  }

  /** Clears the body, but for the values that identify the message and the start of a counter. */
  zeroize(): void {
    const { framing, identity, fields } = this.layout;
    const next = this.frame.bytes.slice().fill(0, framing.headerBytes);
    for (const { at, mask, value } of identity) next[at] = ((next[at] ?? 0) & ~mask) | value;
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
}
