/** From the message that a script names to the physical messages that this rig has. */
import { RigError, UsageError } from '../errors.js';
import { TRANSPORT_KINDS, type TransportKind } from '../message/bindings.js';
import type { AnyMessageDefinition } from '../message/definition.js';
import { buildElement } from '../message/element-tree.js';
import type { Field } from '../message/field.js';
import { layoutOf, type Layout } from '../message/layout.js';
import { isLogical, partsOf, type Part } from '../message/logical.js';
import { literal } from '../message/values.js';
import type { Rig } from './rig.js';

/** What an element name stands for: a field of one of the parts, or nothing, and why. */
export type Counterpart =
  | { readonly name: string; readonly part: number; readonly field: Field; readonly problem?: undefined }
  | { readonly problem: string };

/** A message as resolved for one rig. A physical message resolves to itself. */
export interface Resolution {
  readonly definition: AnyMessageDefinition;
  readonly parts: readonly Layout[];
  readonly elements: ReadonlyMap<string, Counterpart>;
  /** Why nothing can be said of the message as a whole: the rig lacks a part of it. */
  readonly gap?: string;
}

const kindOf = ({ layout }: Part): TransportKind => layout.definition.transport.kind;

function counterpartOf(name: string, key: string, chosen: readonly Part[], rig: string): Counterpart {
  const found = chosen.flatMap(({ layout, keys }, part) =>
    (keys.get(key) ?? []).map((own) => ({
      name: `${name}.${key}`,
      part,
      field: layout.fields.get(own) as Field,
    })),
  );
  if (found[0] && found.length === 1) return found[0];
  const parts = chosen.map(({ layout }) => layout.definition.name).join(' and ');
  if (found.length === 0)
    return { problem: `${name}.${key} has no counterpart on the rig ${rig}, where ${name} is ${parts}` };
  return {
    problem: `${name}.${key} is ambiguous on the rig ${rig}: it is ${found.map(({ field }) => field.name).join(' and ')}; rename one`,
  };
}

/** `findLack` says why the rig cannot serve a physical message. `via` insists on one kind of transport. */
export function resolveMessage(
  definition: AnyMessageDefinition,
  rig: Rig,
  findLack: (layout: Layout) => string | undefined,
  via?: TransportKind,
): Resolution {
  if (via !== undefined && !TRANSPORT_KINDS.includes(via))
    throw new UsageError(`via must be 'mux', 'ethernet' or 'local', not ${literal(via)}`);
  if (!isLogical(definition)) {
    const layout = layoutOf(definition);
    const { name, transport } = definition;
    if (transport.kind !== (via ?? transport.kind))
      throw new UsageError(`${name} is a ${transport.kind} message, so it cannot go via ${via}`);
    const elements = new Map(
      [...layout.fields].map(([key, field]) => [key, { name: field.name, part: 0, field }]),
    );
    return { definition, parts: [layout], elements };
  }
  const { name } = definition;
  const all = partsOf(definition);
  const candidates = all.filter((part) => kindOf(part) === (via ?? kindOf(part)));
  const available = candidates.filter(({ layout }) => findLack(layout) === undefined);
  const kind = [...(rig.prefer ?? []), ...TRANSPORT_KINDS].find((preferred) =>
    available.some((part) => kindOf(part) === preferred),
  );
  if (kind === undefined) {
    const reasons =
      candidates.length > 0
        ? candidates.map(({ layout }) => findLack(layout))
        : [`it has no associated ${via} message`];
    throw new RigError([`${name} cannot be used on the rig ${rig.name}:`, ...reasons].join('\n  '));
  }
  const chosen = available.filter((part) => kindOf(part) === kind);
  const keys = new Set(all.flatMap((part) => [...part.keys.keys()]));
  // One whose elements the others all have is only an alternative to them.
  const isCovered = (part: Part): boolean =>
    [...part.keys.keys()].every((key) => chosen.some((other) => other.keys.has(key)));
  const missing = all.find((part) => kindOf(part) === kind && !isCovered(part));
  return {
    definition,
    gap: missing && `${name} is not whole on the rig ${rig.name}: ${findLack(missing.layout)}`,
    parts: chosen.map(({ layout }) => layout),
    elements: new Map([...keys].map((key) => [key, counterpartOf(name, key, chosen, rig.name)])),
  };
}

export function requireCounterpart(counterpart: Counterpart): Exclude<Counterpart, { problem: string }> {
  if (counterpart.problem !== undefined) throw new RigError(counterpart.problem);
  return counterpart;
}

/** Builds a writer's or reader's elements. `make` gets each field, its part, and the name that the script knows it by. */
export function mapElements(
  { elements }: Resolution,
  make: (field: Field, part: number, name: string) => object,
): [string, object][] {
  return [...elements].map(([key, counterpart]) => {
    if (counterpart.problem !== undefined) {
      // It can be named and handed around, as on any other rig. Only its use is an error.
      const use = (_: object, member: PropertyKey): unknown =>
        typeof member === 'symbol' ? undefined : requireCounterpart(counterpart);
      return [key, new Proxy({}, { get: use })];
    }
    const { name, part, field: root } = counterpart;
    return [key, buildElement(root, (field) => make(field, part, name + field.name.slice(root.name.length)))];
  });
}
