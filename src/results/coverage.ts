/** Which messages, elements and enumeration values no script set or checked. */
import type { AnyMessageDefinition } from '../message/definition.js';
import type { Layout } from '../message/layout.js';
import { leavesOf } from '../message/leaves.js';
import { isLogical, layoutsOf, partsOf as associatedOf } from '../message/logical.js';
import type { Json } from '../message/values.js';
import { withMembers, type TestPoint } from '../runtime/journal.js';
import type { ContentOf } from './events.js';
import { partsOf, type RunResult } from './run.js';

/** A message as coverage needs it. Runs store this, so it is part of the format. */
export interface Outline {
  readonly name: string;
  /** Each such as `LEGS[].HEADING`, with its labels. */
  readonly elements: readonly (readonly [string, readonly string[]])[];
  /** Of a logical message: each associated one, with the logical names of its elements. */
  readonly associated?: readonly (readonly [string, Readonly<Record<string, string>>])[];
}

export interface MessageCoverage {
  readonly name: string;
  readonly isUsed: boolean;
  readonly elements: number;
  readonly values: number;
  readonly missedElements: readonly string[];
  /** Each as `ELEMENT = LABEL`. */
  readonly missedValues: readonly string[];
}

export interface Coverage {
  readonly messages: readonly MessageCoverage[];
  readonly totals: Readonly<
    Record<'messages' | 'elements' | 'values', { readonly covered: number; readonly all: number }>
  >;
}

/** A script cannot set what the runtime fills in or what identifies the message, and headers belong to the link. */
function elementsOf(layout: Layout, renamed: Readonly<Record<string, string>> = {}): [string, string[]][] {
  const { elements, identify = {} } = layout.definition;
  return leavesOf(layout).flatMap(({ path: [key = ''], label, field: { element } }): [string, string[]][] => {
    if (!Object.hasOwn(elements, key) || Object.hasOwn(identify, key) || element.fill) return [];
    const labels = Object.entries(element.values ?? {}).flatMap(([name, code]) =>
      typeof code === 'number' ? name : [],
    );
    return [[(Object.hasOwn(renamed, key) ? renamed[key] : key) + label.slice(key.length), labels]];
  });
}

/** A message that is associated with a logical one counts as that one. */
export function outlineOf(definitions: readonly AnyMessageDefinition[]): Outline[] {
  const associated = new Set(definitions.filter(isLogical).flatMap(layoutsOf));
  const outlines = definitions.flatMap((definition): Outline[] => {
    const { name } = definition;
    if (!isLogical(definition))
      return layoutsOf(definition).flatMap((layout) =>
        associated.has(layout) ? [] : { name, elements: elementsOf(layout) },
      );
    const parts = associatedOf(definition).map(({ layout, keys }) => ({
      layout,
      renamed: Object.fromEntries([...keys].flatMap(([logical, own]) => own.map((key) => [key, logical]))),
    }));
    const elements = new Map<string, string[]>();
    for (const [label, labels] of parts.flatMap(({ layout, renamed }) => elementsOf(layout, renamed)))
      elements.set(label, [...new Set([...(elements.get(label) ?? []), ...labels])]);
    return [
      {
        name,
        elements: [...elements],
        associated: parts.map(({ layout, renamed }) => [layout.definition.name, renamed]),
      },
    ];
  });
  return [...new Map(outlines.map((outline) => [outline.name, outline])).values()];
}

/** The values that a passing point shows to have been seen. */
function valuesChecked({ check, expected, actual, passed }: TestPoint): Json[] {
  if (!passed) return [];
  if (check === 'checkPulse') return typeof expected === 'string' ? expected.split(/ ×.*, then /) : [];
  return check === 'check' || check === 'checkMaintain'
    ? [expected]
    : /^check(Maintain)?InList$/.test(check)
      ? [actual]
      : [];
}

/** By name without indexes: the labels that were set or expected. */
class Uses extends Map<string, Set<string>> {
  add(name: string, ...values: Json[]): void {
    const key = name.replace(/\[\d+\]/g, '[]');
    const labels = this.get(key) ?? new Set<string>();
    this.set(key, labels);
    for (const value of values) {
      if (typeof value === 'string') labels.add(value);
      else if (Array.isArray(value)) for (const item of value) this.add(`${key}[]`, item);
      else if (typeof value === 'object' && value !== null)
        for (const [member, inner] of Object.entries(value)) this.add(`${key}.${member}`, inner);
    }
  }
}

function coverageOfMessage({ name, elements, associated = [] }: Outline, uses: Uses): MessageCoverage {
  const usesOf = (label: string): Set<string>[] => {
    const aliases = associated.flatMap(([part, renamed]) =>
      Object.entries(renamed).flatMap(([own, logical]) =>
        label.startsWith(logical) && /^($|[.[])/.test(label.slice(logical.length))
          ? `${part}.${own}${label.slice(logical.length)}`
          : [],
      ),
    );
    return [`${name}.${label}`, ...aliases].flatMap((each) => uses.get(each) ?? []);
  };
  const missedElements = elements.flatMap(([label]) => (usesOf(label).length > 0 ? [] : label));
  const missedValues = elements.flatMap(([label, labels]) =>
    labels.flatMap((each) => (usesOf(label).some((used) => used.has(each)) ? [] : `${label} = ${each}`)),
  );
  const isUsed =
    missedElements.length < elements.length ||
    [name, ...associated.map(([part]) => part)].some((each) => uses.has(each));
  return {
    name,
    isUsed,
    elements: elements.length,
    values: elements.flatMap(([, labels]) => labels).length,
    missedElements,
    missedValues,
  };
}

/** Over all of the runs, against the interface that the first of them knew of each message. */
export async function coverageOf(runs: readonly RunResult[], contentOf: ContentOf): Promise<Coverage> {
  const [outlines, uses] = [new Map<string, Outline>(), new Uses()];
  for (const run of runs) {
    const known = run.interface
      ? (JSON.parse(Buffer.from(await contentOf(run.interface)).toString()) as Outline[])
      : [];
    for (const outline of known) if (!outlines.has(outline.name)) outlines.set(outline.name, outline);
    for (const { log, points } of run.scripts.flatMap(partsOf)) {
      for (const { name, value = null } of log) if (name !== undefined) uses.add(name, value);
      for (const point of withMembers(points))
        if (point.message !== undefined) uses.add(point.name, ...valuesChecked(point));
    }
  }
  const messages = [...outlines.values()].map((outline) => coverageOfMessage(outline, uses));
  const total = (
    all: (each: MessageCoverage) => number,
    missed: (each: MessageCoverage) => number,
  ): Coverage['totals']['values'] =>
    messages.reduce(
      (sum, each) => ({ covered: sum.covered + all(each) - missed(each), all: sum.all + all(each) }),
      { covered: 0, all: 0 },
    );
  const totals = {
    messages: total(
      () => 1,
      ({ isUsed }) => Number(!isUsed),
    ),
    elements: total(
      ({ elements }) => elements,
      ({ missedElements }) => missedElements.length,
    ),
    values: total(
      ({ values }) => values,
      ({ missedValues }) => missedValues.length,
    ),
  };
  return { messages, totals };
}
