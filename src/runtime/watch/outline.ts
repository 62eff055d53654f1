/** A message as a flat list of single-valued elements. */
import { findAbsence } from '../../message/contents.js';
import type { AnyMessageDefinition } from '../../message/definition.js';
import type { Field } from '../../message/field.js';
import type { Layout } from '../../message/layout.js';
import { isLogical, layoutsOf } from '../../message/logical.js';
import { addressOf, isTransmit } from '../../message/mux-words.js';
import { toJson, type Json } from '../../message/values.js';
import { toMs } from '../../time/clock.js';
import type { RigTransport } from '../../transport/rig-transport.js';
import { staleAfterNs } from '../feed.js';
import { resolveMessage } from '../mapping.js';
import type { Rig } from '../rig.js';
import type { ElementOutline, MessageOutline } from './live.js';

const MOST_ELEMENTS = 1024;

/** The members and indexes that lead to an element, and the element. */
export interface Path {
  readonly steps: readonly (string | number)[];
  readonly field: Field;
}

function* pathsWithin(field: Field, steps: Path['steps']): Generator<Path> {
  if (field.scalar) yield { steps, field };
  for (let i = 0; field.items && i < field.items.length; i++)
    yield* pathsWithin(field.items.at(i), [...steps, i]);
  for (const [key, member] of field.members ?? []) yield* pathsWithin(member, [...steps, key]);
}

const flattened = new WeakMap<Layout, Map<string, Path>>();

/** Those that are sent, by their paths. */
export function pathsOf(layout: Layout): ReadonlyMap<string, Path> {
  let paths = flattened.get(layout);
  if (paths) return paths;
  flattened.set(layout, (paths = new Map<string, Path>()));
  for (const [key, root] of layout.fields) {
    if (root.endBit <= layout.framing.prefixBytes * 8) continue;
    for (const path of pathsWithin(root, [key])) {
      if (paths.size === MOST_ELEMENTS) return paths;
      paths.set(path.field.name.slice(layout.definition.name.length + 1), path);
    }
  }
  return paths;
}

/** `undefined` if the frame lacks it. A type of the user's own may throw, and an onlooker must not. */
export function jsonOf(field: Field, view: DataView): Json | undefined {
  try {
    return findAbsence(field, view) ? undefined : toJson(field.read(view));
  } catch {
    return null;
  }
}

export function valuesIn(layout: Layout, view: DataView): Record<string, Json> {
  const entries = [...pathsOf(layout)].map(([path, { field }]) => [path, jsonOf(field, view)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as Record<string, Json>;
}

/** If the element holds the length of the message's last one: the most that that can have. */
export function capacityOf({ fields }: Layout, path: string): number | undefined {
  const tail = [...fields.values()].find(({ element }) => element.lengthFrom === path);
  return tail && (tail.items?.length ?? (tail.scalar?.place.bits ?? 0) / 8);
}

/** The physical messages that the rig can carry, one of each name. */
export function layoutsOn(
  transport: RigTransport,
  definitions: readonly AnyMessageDefinition[],
): Map<string, Layout> {
  const isCarried = (layout: Layout): boolean =>
    !transport.findLack(layout, 'reader') || !transport.findLack(layout, 'writer');
  return new Map(
    definitions
      .flatMap(layoutsOf)
      .filter(isCarried)
      .map((layout) => [layout.definition.name, layout]),
  );
}

/** By the full name of the physical element. */
function aliasesOf(
  definitions: readonly AnyMessageDefinition[],
  rig: Rig,
  layouts: ReadonlyMap<string, Layout>,
): Map<string, string[]> {
  const aliases = new Map<string, string[]>();
  const isCarried = (layout: Layout): boolean => layouts.get(layout.definition.name) === layout;
  for (const logical of new Set(definitions.filter(isLogical))) {
    if (!layoutsOf(logical).some(isCarried)) continue;
    for (const counterpart of resolveMessage(logical, rig, (layout) =>
      isCarried(layout) ? undefined : '',
    ).elements.values()) {
      if (counterpart.problem !== undefined) continue;
      let left = MOST_ELEMENTS;
      for (const { field } of pathsWithin(counterpart.field, [])) {
        if (left-- === 0) break;
        const alias = counterpart.name + field.name.slice(counterpart.field.name.length);
        aliases.set(field.name, [...(aliases.get(field.name) ?? []), alias]);
      }
    }
  }
  return aliases;
}

function elementOutline(
  path: string,
  field: Field,
  layout: Layout,
  aliases: readonly string[] | undefined,
): ElementOutline {
  const { type, units, description, values, fill } = field.element;
  const {
    min = field.scalar?.codec.span?.[0],
    max = capacityOf(layout, path) ?? field.scalar?.codec.span?.[1],
  } = field.element;
  const prefixBits = layout.framing.prefixBytes * 8;
  return {
    ...{ path, type, units, description, aliases },
    ...(min !== undefined && { min: toJson(min) }),
    ...(max !== undefined && { max: toJson(max) }),
    ...(values && { labels: Object.keys(values).filter((label) => typeof values[label] === 'number') }),
    bits: field.ranges().map(([start, end]) => [start - prefixBits, end - prefixBits]),
    ...(fill && { isFilled: true }),
  };
}

export function outlinesOf(
  definitions: readonly AnyMessageDefinition[],
  rig: Rig,
  links: RigTransport,
): MessageOutline[] {
  const layouts = layoutsOn(links, definitions);
  const aliases = aliasesOf(definitions, rig, layouts);
  return [...layouts.values()].map((layout) => {
    const { name, transport, description, rate } = layout.definition;
    const { prefixBytes, headerBytes } = layout.framing;
    const paths = [...pathsOf(layout)];
    const source = layout.commands.find(isTransmit);
    const isPolled =
      transport.kind === 'mux' &&
      source !== undefined &&
      !rig.mux?.[transport.bus]?.terminals?.includes(addressOf(source));
    return {
      ...{
        name,
        kind: transport.kind,
        description,
        rateHz: rate ?? null,
        headerBytes: headerBytes - prefixBytes,
      },
      link:
        transport.kind === 'ethernet' ? transport.channel : transport.kind === 'mux' ? transport.bus : null,
      staleAfterMs: staleAfterNs(layout) < Infinity ? toMs(staleAfterNs(layout)) : null,
      canWrite: links.findLack(layout, 'writer') === undefined,
      ...(isPolled && { isPolled }),
      elements: paths.map(([path, { field }]) =>
        elementOutline(path, field, layout, aliases.get(field.name)),
      ),
      ...(paths.length === MOST_ELEMENTS && { isCut: true }),
    };
  });
}
