/** Records and arrays: fields made of other fields. */
import { UsageError } from '../errors.js';
import { suggest } from '../spelling.js';
import { misfit } from './codecs.js';
import type { ElementDefinition, Elements } from './elements.js';
import {
  COMMON_OPTIONS,
  compileScalar,
  refuseOutOfBounds,
  refuseUnknownOptions,
  type Container,
  type Field,
} from './field.js';
import { refuse, startOf } from './position.js';
import { isPlainObject, literal } from './values.js';

const MOST_DEPTH = 32;

export function compileField(name: string, element: ElementDefinition, container: Container): Field {
  if (typeof (element as Partial<ElementDefinition> | undefined)?.type !== 'string') {
    refuse(name, `${literal(element)} is not an element; make one with uint(), enumeration() and the like`);
  }
  if (element.codec) return compileScalar(name, element, container);
  if (element.type !== 'record' && element.type !== 'array') return compileScalar(name, element, container);
  const depth = (container.depth ?? 0) + 1;
  if (depth > MOST_DEPTH) refuse(name, `arrays and records nest at most ${MOST_DEPTH} deep`);
  return (element.type === 'record' ? compileRecord : compileArray)(name, element, { ...container, depth });
}

/** Compiles the elements of a body, a header or a record, and refuses overlaps that are not declared. */
export function compileMembers(
  owner: string,
  elements: Elements | undefined,
  container: Container,
  compile = compileField,
): Map<string, Field> {
  if (!isPlainObject(elements))
    refuse(owner, `elements must be an object of elements, not ${literal(elements)}`);
  const members = new Map<string, Field>();
  for (const [key, element] of Object.entries(elements)) {
    const field = compile(`${owner}.${key}`, element, container);
    if ((element.byte ?? element.bitOffset) === undefined) {
      refuse(field.name, 'it has no position; give byte or bitOffset');
    }
    members.set(key, field);
  }
  refuseOverlaps(owner, members, container);
  return members;
}

function declaredOverlaps({ element: { overlaps = [] } }: Field): true | readonly string[] {
  return typeof overlaps === 'string' ? [overlaps] : overlaps;
}

function refuseOverlaps(owner: string, members: ReadonlyMap<string, Field>, container: Container): void {
  const spans = [...members].flatMap(([key, field]) => {
    const declared = declaredOverlaps(field);
    if (declared === true) return [];
    const unknown = declared.find((other) => !members.has(other));
    if (unknown !== undefined) {
      refuse(
        field.name,
        `overlaps names ${unknown}, which is not beside it; ${suggest(unknown, [...members.keys()])}`,
      );
    }
    return field.ranges().map(([start, end]) => ({ key, declared, start, end }));
  });
  let open: typeof spans = [];
  for (const span of spans.sort((a, b) => a.start - b.start)) {
    open = open.filter(({ end }) => end > span.start);
    const clash = open.find(
      (other) =>
        other.key !== span.key && !other.declared.includes(span.key) && !span.declared.includes(other.key),
    );
    if (clash) {
      const bit = span.start - container.startBit;
      refuse(
        owner,
        `${span.key} overlaps ${clash.key} at byte ${bit >> 3}, bit ${bit & 7}; ` +
          `move one, or declare it with overlaps: '${clash.key}'`,
      );
    }
    open.push(span);
  }
}

function startBitOf(name: string, element: ElementDefinition, container: Container): number {
  const { byte, msb } = startOf(name, element);
  return container.startBit + byte * 8 + msb;
}

function refuseNestedRoles(field: Field): void {
  const role = (['fill', 'lengthFrom'] as const).find((key) => field.element[key] !== undefined);
  if (role) refuse(field.name, `${role} cannot be used inside a record or an array`);
}

/** A composite's `min` and `max` apply to each number within it that has none of its own. */
function withLimits(inner: ElementDefinition, { min, max }: ElementDefinition): ElementDefinition {
  return (min ?? max) === undefined ? inner : { min, max, ...inner };
}

function compileRecord(name: string, element: ElementDefinition, container: Container): Field {
  refuseUnknownOptions(name, element, [...COMMON_OPTIONS, 'min', 'max', 'elements', 'size']);
  const startBit = startBitOf(name, element, container);
  const { size } = element;
  const inner: Container =
    size === undefined
      ? { ...container, startBit }
      : { ...container, startBit, endBit: startBit + size * 8, label: `the ${size}-byte record` };
  refuseOutOfBounds(name, size === undefined ? startBit : inner.endBit, container);
  const members = compileMembers(name, element.elements, inner, (member, definition, within) =>
    compileField(member, withLimits(definition, element), within),
  );
  if (members.size === 0) refuse(name, 'a record needs at least one element');
  const entries = [...members];
  members.forEach(refuseNestedRoles);
  const whole = (value: unknown): Record<string, unknown> =>
    isPlainObject(value) &&
    Object.keys(value).length === members.size &&
    entries.every(([key]) => Object.hasOwn(value, key))
      ? value
      : misfit(name, value, `an object with exactly ${[...members.keys()].join(', ')}`);
  const field: Field = {
    name,
    element,
    members,
    presence: container.presence,
    endBit:
      size === undefined ? entries.reduce((end, [, { endBit }]) => Math.max(end, endBit), 0) : inner.endBit,
    ranges: () => entries.flatMap(([, member]) => member.ranges()),
    read: (view) => readAll(members, view),
    encode: (value) => {
      const values = whole(value);
      return entries.map(([key, member]) => member.encode(values[key]));
    },
    write: (view, encoded) =>
      entries.forEach(([, member], i) => member.write(view, (encoded as unknown[])[i])),
    round: (value) => {
      const values = whole(value);
      return Object.fromEntries(entries.map(([key, member]) => [key, member.round(values[key])]));
    },
    writeDefault: (view) => writeDefaults(field, members.values(), view),
  };
  return field;
}

function readAll(members: ReadonlyMap<string, Field>, view: DataView): Record<string, unknown> {
  return Object.fromEntries([...members].map(([key, member]) => [key, member.read(view)]));
}

function writeDefaults(composite: Field, parts: Iterable<Field>, view: DataView): void {
  for (const part of parts) part.writeDefault(view);
  if (composite.element.default !== undefined)
    composite.write(view, composite.encode(composite.element.default));
}

/** With `countOf`, the array holds up to its length, and a frame says how many items are there. */
export function compileArray(
  name: string,
  element: ElementDefinition,
  container: Container,
  countOf?: (view: DataView) => number,
): Field {
  refuseUnknownOptions(name, element, [
    ...COMMON_OPTIONS,
    'min',
    'max',
    'of',
    'length',
    'lengthFrom',
    'strideBits',
  ]);
  const startBit = startBitOf(name, element, container);
  if (!element.of) refuse(name, 'an array needs of, the element that it repeats');
  const item = withLimits(element.of, element);
  const compileItem = (index: number, itemStart: number): Field =>
    compileField(`${name}[${index}]`, item, {
      ...container,
      startBit: itemStart,
      presence: countOf
        ? { isIn: (view) => index < countOf(view), otherwise: 'is past the end of its array in this frame' }
        : container.presence,
    });

  const first = compileItem(0, startBit);
  refuseNestedRoles(first);
  const itemBits = first.endBit - startBit;
  const { strideBits = first.members ? Math.ceil(itemBits / 8) * 8 : itemBits } = element;
  if (strideBits < itemBits) refuse(name, `strideBits ${strideBits} is less than an item's ${itemBits} bits`);
  const room = Math.floor((container.endBit - first.endBit) / strideBits) + 1;
  const length = element.length ?? (countOf ? room : 0);
  if (length === 0) refuse(name, 'an array needs a length of 1 or more, or lengthFrom');
  const endBit = first.endBit + (length - 1) * strideBits;
  refuseOutOfBounds(name, endBit, container);

  const items = Array.from({ length }, (_, i) =>
    i === 0 ? first : compileItem(i, startBit + i * strideBits),
  );
  const each = (value: unknown, convert: 'encode' | 'round'): unknown[] =>
    Array.isArray(value) && (countOf ? value.length <= length : value.length === length)
      ? items.slice(0, value.length).map((part, i) => part[convert](value[i]))
      : misfit(name, value, `an array of ${countOf ? 'up to ' : ''}${length} items`);
  const at = (index: number): Field => {
    const found = Number.isInteger(index) ? items[index] : undefined;
    if (!found)
      throw new UsageError(`${name} has no item ${literal(index)}: its items are 0 to ${length - 1}`);
    return found;
  };
  const field: Field = {
    name,
    element,
    endBit,
    items: { length, strideBits, at },
    presence: container.presence,
    ranges: () => items.flatMap((part) => part.ranges()),
    read: (view) => (countOf ? items.slice(0, countOf(view)) : items).map((part) => part.read(view)),
    encode: (value) => each(value, 'encode'),
    write: (view, encoded) => (encoded as unknown[]).forEach((part, i) => items[i]?.write(view, part)),
    round: (value) => each(value, 'round'),
    writeDefault: (view) => writeDefaults(field, items, view),
  };
  return field;
}
