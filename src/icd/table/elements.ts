/** From rows to the elements of one body or header. */
import type { ElementDefinition, Elements } from '../../message/elements.js';
import { isPlainObject } from '../../message/values.js';
import type { Cells } from './cells.js';
import { positionOf, type Numbering } from './positions.js';
import { parseType, resolveType, SPARE_NAME } from './types.js';

type Draft = { -readonly [Key in keyof ElementDefinition]: ElementDefinition[Key] };

/** An element's row, and the rows below it that only go on with its labels. */
export interface ElementRows {
  readonly name: string;
  readonly cells: Cells;
  readonly moreLabels: string[];
}

/** Undoes what JSON did to a value of the element. */
export function revived(element: ElementDefinition, value: unknown): unknown {
  const { type, of, elements } = element;
  if (of && Array.isArray(value)) return value.map((item) => revived(of, item));
  if (elements && isPlainObject(value))
    return Object.fromEntries(
      Object.entries(value).map(([key, member]) => [
        key,
        elements[key] ? revived(elements[key], member) : member,
      ]),
    );
  if (type.startsWith('big') && /^(-?\d+|0x[\da-f]+)$/i.test(String(value))) return BigInt(value as string);
  if (typeof value !== 'string' || type === 'text' || type === 'enumeration') return value;
  return type === 'bytes' && /^([\da-f]{2})*$/i.test(value)
    ? Uint8Array.from(Buffer.from(value, 'hex'))
    : /^(NaN|-?Infinity)$/.test(value)
      ? Number(value)
      : value;
}

function valueIn(
  cells: Cells,
  column: 'default' | 'identify' | 'min' | 'max',
  element: ElementDefinition,
): unknown {
  const { type, values = {} } = element;
  const text =
    type === 'text' || Object.hasOwn(values, cells.text(column) ?? '')
      ? cells.text(column)
      : cells.given(column);
  // Tables give the limits of every element, and only those of numbers mean anything.
  if (
    text === undefined ||
    ((column === 'min' || column === 'max') && ['bool', 'enumeration', 'text', 'bytes'].includes(type))
  )
    return undefined;
  if (type === 'bool')
    return cells.choice(column, { true: /^(true|1|yes|on)$/, false: /^(false|0|no|off)$/ }) === 'true';
  if (type === 'enumeration')
    return Object.hasOwn(values, text)
      ? text
      : (Object.keys(values).find((label) => values[label] === Number(text)) ?? text);
  return type === 'text' || type === 'bytes' || type.startsWith('big')
    ? revived(element, text)
    : cells.number(column);
}

export class ElementList {
  readonly elements = new Map<string, Draft>();
  readonly identify = new Map<string, unknown>();
  /** The row of each element, by its name. */
  readonly rows = new Map<string, Cells>();
  /** Arrays and records, by the name of their row. */
  readonly #parents = new Map<string, Draft>();
  readonly #numbering: Numbering;
  #nextBit = 0;

  constructor(numbering: Numbering) {
    this.#numbering = numbering;
  }

  /** With their values as the types need them, which for an array or a record takes all of its rows. */
  finish(): Elements {
    const finished = (draft: Draft): Draft => {
      for (const inner of [...(draft.of ? [draft.of] : []), ...Object.values(draft.elements ?? {})])
        finished(inner);
      for (const key of ['default', 'min', 'max'] as const)
        if (draft[key] !== undefined) Object.assign(draft, { [key]: revived(draft, draft[key]) });
      return draft;
    };
    return Object.fromEntries([...this.elements].map(([name, draft]) => [name, finished(draft)]));
  }

  add({ name: given, cells, moreLabels }: ElementRows): void {
    const element = this.#elementOf(given, cells, moreLabels);
    if (!element || cells.isFaulty) return;
    if (element.type === 'array' || element.type === 'record') this.#parents.set(given, element);
    const array = given.endsWith('[]') ? this.#parents.get(given.slice(0, -2)) : undefined;
    if (array) return void (array.of = element);
    const [path, record] =
      [...this.#parents].findLast(([each, { type }]) => type === 'record' && given.startsWith(`${each}.`)) ??
      [];
    if (path !== undefined && record)
      return void (record.elements = { ...record.elements, [given.slice(path.length + 1)]: element });

    let name = given;
    for (
      let n = 2;
      this.elements.has(name) && (SPARE_NAME.test(given) || SPARE_NAME.test(cells.text('type') ?? ''));
      n++
    )
      name = `${given}_${n}`;
    if (this.elements.has(name))
      return cells.fail('element', `${name} is also at ${this.rows.get(name)?.row.place}`);
    this.elements.set(name, element);
    this.rows.set(name, cells);
    const value = valueIn(cells, 'identify', element);
    if (value !== undefined) this.identify.set(name, value);
  }

  #elementOf(name: string, cells: Cells, moreLabels: readonly string[]): Draft | undefined {
    const words = parseType(cells, name);
    const isOneBit =
      words?.type === 'bool' &&
      (['lsb', 'bits', 'bytes', 'bit'] as const).every((column) => cells.given(column) === undefined);
    const { position, bits } = positionOf(cells, this.#numbering, isOneBit ? 1 : words?.bits, this.#nextBit);
    const options = cells.json('options');
    const isComposite = words?.type === 'array' || words?.type === 'record';
    this.#nextBit += (bits ?? 0) * (words?.count ?? 1);
    if (!words) return undefined;
    if (bits === undefined && !isComposite && !cells.isFaulty && options.lengthFrom === undefined)
      cells.fail(cells.has('lsb') ? 'lsb' : 'bits', `${name} has no width`);
    if (
      words.type === 'bool' &&
      (bits ?? 1) % 8 > 1 &&
      !cells.has('msb', 'lsb', 'bit') &&
      cells.has('byte', 'word')
    )
      cells.fail(
        'bits',
        `a boolean of ${bits} bits is unlikely; if the column is its position, say so with --column "HEADING=bit"`,
      );
    const scalar = { ...position, ...resolveType(cells, words, bits, moreLabels), ...options } as Draft;
    for (const key of ['min', 'max', 'default'] as const)
      Object.assign(scalar, { [key]: valueIn(cells, key, scalar) ?? scalar[key] });
    const about = {
      units: cells.given('units') ?? scalar.units,
      description: cells.text('description') ?? scalar.description,
    };
    if (words.count === undefined || (scalar.type === 'text' && bits === words.count * 8))
      return { ...scalar, ...about };
    const { byte, msb, lsb, bitOffset, ...item } = scalar;
    if (lsb !== undefined)
      return cells.fail('type', 'an array needs the width of one item in a column Bits, and no LSB');
    return { type: 'array', byte, msb, bitOffset, length: words.count, ...about, of: item };
  }
}
