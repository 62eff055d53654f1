import { suggest } from '../spelling.js';
import type { Field } from './field.js';
import { viewOf } from './framer.js';
import { refuse } from './position.js';

/** The bits that tell a message from the others on its channel, a byte at a time. */
export type Identity = readonly { readonly at: number; readonly mask: number; readonly value: number }[];

/** Writes the identifying values into `template`, and notes their bits. */
export function compileIdentity(
  name: string,
  values: Readonly<Record<string, unknown>>,
  fields: ReadonlyMap<string, Field>,
  template: Uint8Array,
): Identity {
  const masks = new Map<number, number>();
  for (const [key, value] of Object.entries(values)) {
    const field =
      fields.get(key) ?? refuse(name, `identify names ${key}; ${suggest(key, [...fields.keys()])}`);
    if (field.element.fill ?? field.element.lengthFrom)
      refuse(field.name, 'it varies, so it cannot identify the message');
    field.write(viewOf(template), field.encode(value));
    for (const [start, end] of field.ranges()) {
      for (let bit = start; bit < end; bit++)
        masks.set(bit >> 3, (masks.get(bit >> 3) ?? 0) | (0x80 >> (bit & 7)));
    }
  }
  return [...masks].map(([at, mask]) => ({ at, mask, value: (template[at] ?? 0) & mask }));
}

export function identifies(identity: Identity, frame: Uint8Array): boolean {
  for (const { at, mask, value } of identity) {
    const byte = frame[at];
    if (byte === undefined || (byte & mask) !== value) return false;
  }
  return true;
}

/** How many bits it fixes. Of the messages that a frame matches, it belongs to the most specific. */
export function specificity(identity: Identity): number {
  return identity.reduce((bits, { mask }) => bits + mask.toString(2).replaceAll('0', '').length, 0);
}

/** True when some frame matches both, and neither is a narrower case of the other. */
export function areConfusable(a: Identity, b: Identity): boolean {
  const byteOf = (identity: Identity, at: number): Identity[number] =>
    identity.find((byte) => byte.at === at) ?? { at, mask: 0, value: 0 };
  const differ = a.some(({ at, mask, value }) => {
    const other = byteOf(b, at);
    return ((value ^ other.value) & mask & other.mask) !== 0;
  });
  const includes = (wide: Identity, narrow: Identity): boolean =>
    narrow.every(({ at, mask }) => (byteOf(wide, at).mask & mask) === mask);
  return !differ && includes(a, b) === includes(b, a);
}
