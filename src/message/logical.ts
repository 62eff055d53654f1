/** A message that stands for others, so that a script need not know which link a rig uses. */
import { DefinitionError } from '../errors.js';
import { suggest } from '../spelling.js';
import { announced } from './census.js';
import type { AnyMessageDefinition, MessageDefinition } from './definition.js';
import type { ElementDefinition } from './elements.js';
import { refuseUnknownOptions } from './field.js';
import { layoutOf, type Layout } from './layout.js';
import { refuse } from './position.js';
import { isPlainObject, literal } from './values.js';

/** A message, or a message with some of its elements given the names that the logical message uses. */
export type Association =
  | MessageDefinition
  | { readonly message: MessageDefinition; readonly rename: Readonly<Record<string, string>> };

export interface LogicalMessageDefinition<
  Associated extends readonly Association[] = readonly Association[],
> {
  readonly name: string;
  /** Those of one kind of transport are parts of a whole, and are used together. */
  readonly associated: Associated;
  /** Pairs a name with an element of another name, in a message that has no element of that name. */
  readonly match?: (name: string, candidate: string, message: MessageDefinition) => boolean;
  readonly description?: string;
}

type BodyOf<A> = A extends {
  readonly message: { readonly elements: infer Body };
  readonly rename: infer Rename;
}
  ? { readonly [Name in keyof Body as Name extends keyof Rename ? Rename[Name] & string : Name]: Body[Name] }
  : A extends { readonly elements: infer Body }
    ? Body
    : never;

type NamesOf<Body> = Body extends unknown ? keyof Body : never;
type Named<Body, Name> = Body extends unknown ? (Name extends keyof Body ? Body[Name] : never) : never;

/** Every name in any associated body, each with all the definitions that it has there. */
export type LogicalElements<Associated extends readonly Association[]> = {
  readonly [Name in NamesOf<BodyOf<Associated[number]>>]: Named<BodyOf<Associated[number]>, Name>;
};

/** An associated message, and for each logical name the elements of it that answer to that name. */
export interface Part {
  readonly layout: Layout;
  readonly keys: ReadonlyMap<string, readonly string[]>;
}

const parts = new WeakMap<LogicalMessageDefinition, readonly Part[]>();

export function isLogical(definition: unknown): definition is LogicalMessageDefinition {
  return isPlainObject(definition) && 'associated' in definition;
}

export function partsOf(definition: LogicalMessageDefinition): readonly Part[] {
  let found = parts.get(definition);
  if (!found) parts.set(definition, (found = compile(definition)));
  return found;
}

/** Every physical message that a definition can stand for. */
export function layoutsOf(definition: AnyMessageDefinition): Layout[] {
  return isLogical(definition) ? partsOf(definition).map(({ layout }) => layout) : [layoutOf(definition)];
}

/** Validates a logical message and returns its definition. A rig resolves it to the associated messages that it has. */
export function defineLogicalMessage<const Associated extends readonly Association[]>(
  options: LogicalMessageDefinition<Associated>,
): LogicalMessageDefinition<Associated> {
  return announced(Object.freeze({ ...options }), partsOf);
}

function compilePart(owner: string, association: Association): Part & { keys: Map<string, string[]> } {
  const isRenamed = isPlainObject(association) && 'message' in association;
  const { message, rename = {} } = (isRenamed ? association : { message: association }) as {
    message: MessageDefinition;
    rename?: Record<string, string>;
  };
  if (isRenamed) refuseUnknownOptions(owner, association, ['message', 'rename']);
  if (isLogical(message) || !isPlainObject(message)) {
    refuse(owner, `associated takes messages from defineMessage, not ${literal(message)}`);
  }
  const layout = layoutOf(message);
  const own = Object.keys(message.elements);
  const unknown = Object.keys(rename).find((key) => !own.includes(key));
  if (unknown !== undefined)
    refuse(owner, `rename names ${unknown}, which ${message.name} does not have; ${suggest(unknown, own)}`);
  const keys = new Map<string, string[]>();
  for (const key of own) {
    const name = Object.hasOwn(rename, key) ? (rename[key] as string) : key;
    if (keys.has(name)) refuse(owner, `rename gives two elements of ${message.name} the name ${name}`);
    keys.set(name, [key]);
  }
  return { layout, keys };
}

const NUMBER_TYPES = [
  'uint',
  'int',
  'fixed',
  'polynomial',
  'float32',
  'float64',
  'bcd',
  'bisci16',
  'dec32',
  'float1750a',
];

/** Positions, widths and scalings may differ. What a script would see differently may not. */
function findMismatch(a: ElementDefinition, b: ElementDefinition): string | undefined {
  const kindOf = ({ type }: ElementDefinition): string =>
    NUMBER_TYPES.includes(type) ? 'number' : type.replace('bigUint', 'bigInt');
  if (kindOf(a) !== kindOf(b)) return `one is ${a.type} and the other ${b.type}`;
  if (a.units && b.units && a.units !== b.units)
    return `one is in ${a.units} and the other in ${b.units}, and units are not converted`;
  if (a.of && b.of) return findMismatch(a.of, b.of);
  const [ours, theirs] = [a.elements ?? {}, b.elements ?? {}];
  if (Object.keys(ours).sort().join() !== Object.keys(theirs).sort().join())
    return 'their records have different members';
  return Object.entries(ours)
    .map(([key, member]) => findMismatch(member, theirs[key] as ElementDefinition))
    .find(Boolean);
}

function refuseMismatches(owner: string, name: string, all: readonly Part[]): void {
  const fields = all.flatMap(({ layout, keys }) =>
    (keys.get(name) ?? []).map((key) => ({
      key,
      message: layout.definition,
      element: layout.definition.elements[key] as ElementDefinition,
    })),
  );
  for (const [index, a] of fields.entries()) {
    for (const b of fields
      .slice(index + 1)
      .filter(({ message }) => message.transport.kind !== a.message.transport.kind)) {
      const mismatch = findMismatch(a.element, b.element);
      if (mismatch)
        refuse(
          `${owner}.${name}`,
          `${a.message.name}.${a.key} and ${b.message.name}.${b.key} cannot stand for each other: ${mismatch}`,
        );
    }
  }
}

function compile(definition: LogicalMessageDefinition): Part[] {
  const { name, associated, match } = definition;
  if (typeof name !== 'string' || name.trim() === '')
    throw new DefinitionError(`A logical message needs a name, not ${literal(name)}`);
  refuseUnknownOptions(name, definition, ['name', 'associated', 'match', 'description']);
  if (!Array.isArray(definition.associated) || associated.length === 0)
    refuse(name, 'associated must be a list of one or more messages');
  const all = associated.map((association) => compilePart(name, association));
  const twin = all.find(
    ({ layout }, index) =>
      all.findIndex((other) => other.layout.definition.name === layout.definition.name) < index,
  );
  if (twin) refuse(name, `${twin.layout.definition.name} is associated twice`);

  const names = new Set(all.flatMap(({ keys }) => [...keys.keys()]));
  for (const element of names) {
    for (const { layout, keys } of all) {
      if (keys.has(element) || !match) continue;
      const candidates = Object.keys(layout.definition.elements).filter((key) =>
        match(element, key, layout.definition),
      );
      if (candidates.length > 0) keys.set(element, candidates);
    }
    refuseMismatches(name, element, all);
  }
  return all;
}
