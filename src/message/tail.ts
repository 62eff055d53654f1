/** A trailing array or byte string whose length is the value of another element. */
import { suggest } from '../spelling.js';
import type { Place } from './bits.js';
import { misfit } from './codecs.js';
import { compileArray, compileField } from './composite.js';
import type { ElementDefinition } from './elements.js';
import { compileScalar, type Container, type Field } from './field.js';
import { refuse, startOf } from './position.js';

/** What the length of a frame depends on. */
export interface Tail {
  readonly countName: string;
  readonly count: Place;
  readonly startBit: number;
  readonly strideBits: number;
  readonly mostItems: number;
}

/** `findCount` looks among `keys`: the other elements of the message, those of its headers included. */
export function compileTail(
  name: string,
  element: ElementDefinition,
  body: Container,
  findCount: (key: string) => Field | undefined,
  keys: readonly string[],
): { field: Field; tail: Tail } {
  const { lengthFrom = '' } = element;
  const count =
    findCount(lengthFrom) ?? refuse(name, `lengthFrom names no element; ${suggest(lengthFrom, keys)}`);
  if (count.element.type !== 'uint' || count.element.fill || !count.scalar) {
    refuse(name, `lengthFrom must name a uint without fill, and ${lengthFrom} is not one`);
  }
  const { byte, msb } = startOf(name, element);
  const startBit = body.startBit + byte * 8 + msb;
  const countOf = count.read as (view: DataView) => number;
  const varying =
    element.type === 'array'
      ? compileArray(name, element, body, countOf)
      : element.type === 'bytes'
        ? varyingBytes(name, element, body, startBit, countOf)
        : compileField(name, element, body); // refuses the option
  const { length: mostItems, strideBits } = varying.items ?? {
    length: (varying.endBit - startBit) / 8,
    strideBits: 8,
  };

  const field: Field = {
    ...varying,
    encode: (value) => {
      const encoded = varying.encode(value) as ArrayLike<unknown>;
      count.encode(encoded.length);
      return encoded;
    },
    write: (view, encoded) => {
      // A last byte that is only partly used must not carry bits of a longer value that was set before.
      const endBit = startBit + (encoded as ArrayLike<unknown>).length * strideBits;
      if (endBit % 8 !== 0 && endBit < body.endBit)
        view.setUint8(endBit >> 3, view.getUint8(endBit >> 3) & (0xff00 >> (endBit % 8)));
      varying.write(view, encoded);
      count.write(view, (encoded as ArrayLike<unknown>).length);
    },
    writeDefault: (view) => {
      varying.writeDefault(view);
      if (element.default !== undefined) field.write(view, field.encode(element.default));
    },
  };
  return {
    field,
    tail: { countName: lengthFrom, count: count.scalar.place, startBit, strideBits, mostItems },
  };
}

function varyingBytes(
  name: string,
  element: ElementDefinition,
  body: Container,
  startBit: number,
  countOf: (view: DataView) => number,
): Field {
  const sized = (element.length ?? element.bits ?? element.lsb) !== undefined;
  const length = Math.max(1, Math.floor((body.endBit - startBit) / 8));
  const whole = compileScalar(name, sized ? element : { ...element, length }, body);
  if (whole.scalar?.place.endian !== 'big') refuse(name, 'bytes of varying length have no byte order');
  const most = whole.scalar.place.bits / 8;
  const encode = (value: unknown): Uint8Array =>
    value instanceof Uint8Array && value.length <= most
      ? value
      : misfit(name, value, `a Uint8Array of up to ${most} bytes`);
  return {
    ...whole,
    read: (view) => (whole.read(view) as Uint8Array).slice(0, countOf(view)),
    encode,
    round: encode,
    writeDefault: () => undefined,
  };
}
