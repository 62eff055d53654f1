/** The shape that messages, writers and readers share: elements by name, records' members, arrays' items. */
import type { ArrayDefinition, RecordDefinition } from './elements.js';
import type { Field } from './field.js';

/** Maps each definition to the object that stands for it. Every kind of message adds its own entry. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars
export interface ElementKinds<D> {}

type Kind = keyof ElementKinds<unknown>;

export type ElementOf<K extends Kind, D> = ElementKinds<D>[K] &
  (D extends ArrayDefinition<infer Item>
    ? {
        /** The number of items; for an array with `lengthFrom`, the most there can be. */
        readonly length: number;
        /** The element of one item, counted from 0. */
        at(index: number): ElementOf<K, Item>;
      }
    : D extends RecordDefinition<infer Members>
      ? WithElements<K, Members, keyof ElementKinds<D>[K]>
      : unknown);

type ElementMap<K extends Kind, Members> = { readonly [Name in keyof Members]: ElementOf<K, Members[Name]> };

/** `elements.NAME` always, and `NAME` unless it is among the owner's `Own` members. */
export type WithElements<K extends Kind, Members, Own extends PropertyKey> = {
  /** Every element, also those whose names are taken by this object's own members. */
  readonly elements: ElementMap<K, Members>;
} & Omit<ElementMap<K, Members>, Own | 'elements'>;

type MakeElement = (field: Field) => object;

export function buildElement(field: Field, make: MakeElement): object {
  const element = make(field);
  if (field.members) return withElements(element, buildElements(field.members, make));
  if (!field.items) return Object.freeze(element);
  const { length, at } = field.items;
  const built = new Map<number, object>();
  const item = (index: number): object => {
    let found = built.get(index);
    if (!found) built.set(index, (found = buildElement(at(index), make)));
    return found;
  };
  return Object.freeze(Object.assign(element, { length, at: item }));
}

export function buildElements(fields: ReadonlyMap<string, Field>, make: MakeElement): [string, object][] {
  return [...fields].map(([key, field]) => [key, buildElement(field, make)]);
}

/** Adds the elements to `owner` and freezes it, so that `writer.MODE = 1` is an error and not a lost stimulus. */
export function withElements(owner: object, entries: readonly (readonly [string, object])[]): object {
  for (const [key, value] of [
    ['elements', Object.freeze(Object.fromEntries(entries))] as const,
    ...entries,
  ]) {
    if (!Object.hasOwn(owner, key)) Object.defineProperty(owner, key, { value, enumerable: true });
  }
  return Object.freeze(owner);
}
