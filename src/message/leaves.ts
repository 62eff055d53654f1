import type { Field, Scalar } from './field.js';
import type { Layout } from './layout.js';

/** A single-valued element, standing for that of every item of the arrays around it. */
export interface Leaf {
  /** The names from the message down, without indexes. */
  readonly path: readonly string[];
  /** Such as `LEGS[].HEADING`. */
  readonly label: string;
  /** That of the first items. */
  readonly field: Field;
  readonly scalar: Scalar;
  /** Outermost first. */
  readonly arrays: readonly { readonly length: number; readonly strideBits: number }[];
  /** It is, or is within, the trailing element whose length varies. */
  readonly isInTail: boolean;
}

function* leavesWithin(field: Field, leaf: Omit<Leaf, 'field' | 'scalar'>): Generator<Leaf> {
  const { path, label, arrays } = leaf;
  if (field.scalar) yield { ...leaf, field, scalar: field.scalar };
  if (field.items) {
    const { length, strideBits, at } = field.items;
    yield* leavesWithin(at(0), { ...leaf, label: `${label}[]`, arrays: [...arrays, { length, strideBits }] });
  }
  for (const [key, member] of field.members ?? [])
    yield* leavesWithin(member, { ...leaf, path: [...path, key], label: `${label}.${key}` });
}

/** Those that are sent, in the order of their definition. */
export function leavesOf({ fields, framing }: Layout): Leaf[] {
  return [...fields]
    .filter(([, { endBit }]) => endBit > framing.prefixBytes * 8)
    .flatMap(([key, field]) => [
      ...leavesWithin(field, {
        path: [key],
        label: key,
        arrays: [],
        isInTail: field.element.lengthFrom !== undefined,
      }),
    ]);
}
