/** Definitions from the telemetry containers of an XTCE document. docs/interfaces.md says what is left out. */
import { isDeepStrictEqual } from 'node:util';
import { DefinitionError, listing, UsageError } from '../../errors.js';
import type { MessageDefinition } from '../../message/definition.js';
import type { ElementDefinition } from '../../message/elements.js';
import { layoutOf, MOST_FRAME_BYTES } from '../../message/layout.js';
import { childOf, childrenOf, type XmlElement } from '../../table/xml.js';
import { Criteria } from './criteria.js';
import { descriptionOf, Inexpressible, isTrue, XtceDocument, type Part } from './document.js';
import { positioned, Sequence, type Entry } from './entries.js';
import type { TypeContext } from './types.js';

/** The most of a trailing element whose count could be far more. */
const MOST_TAIL_BYTES = 4096;

export interface XtceOptions {
  readonly channel?: string;
  /** Keeps the earlier entries of a parameter that a container repeats, with numbers after their names. */
  readonly keepRepeats?: boolean;
}

/** From the root down. */
function lineOf(document: XtceDocument, container: Part): Part[] {
  const line = [container];
  for (let first = container, base; (base = childOf(first.node, 'BaseContainer')); line.unshift(first)) {
    first = document.find('container', base.attributes.containerRef, first);
    if (line.includes(first)) throw new Inexpressible('it inherits from itself');
  }
  return line;
}

/** The last entry of a parameter has its name. Parameters of one name from several space systems have their paths. */
function nameEntries(
  entries: readonly Entry[],
  isNeeded: (entry: Entry) => boolean,
  leaveOut: (entry: Entry) => void,
): Map<Entry, string> {
  const lasts = new Map(entries.map((entry) => [entry.parameter, entry]));
  const counts = new Map<string, number>();
  for (const { name } of lasts.keys()) counts.set(name, (counts.get(name) ?? 0) + 1);
  const names = new Map<Entry, string>();
  for (const entry of entries) {
    const { name: own, system } = entry.parameter;
    const base = counts.get(own) === 1 ? own : `${system.slice(1)}/${own}`;
    if (lasts.get(entry.parameter) === entry) names.set(entry, base);
    else if (!isNeeded(entry)) leaveOut(entry);
    else {
      let n = 1;
      while (counts.has(`${base}_${n}`)) n++;
      counts.set(`${base}_${n}`, 1);
      names.set(entry, `${base}_${n}`);
    }
  }
  return names;
}

function elementsOf(
  names: ReadonlyMap<Entry, string>,
  fixedBytes: number,
  leaveOut: (entry: Entry, why: string) => void,
): { size: number; elements: Record<string, ElementDefinition> } {
  const elements = new Map<string, ElementDefinition>();
  let [size, reached] = [fixedBytes, 0];
  for (const [entry, name] of names) {
    const { startBit, bits, countedBy } = entry;
    const [counter, lengthFrom] = countedBy
      ? ([...names].findLast(([each]) => each.parameter === countedBy) ?? [])
      : [];
    if (countedBy && (counter?.element.type !== 'uint' || Math.ceil(startBit / 8) < fixedBytes)) {
      leaveOut(entry, 'its length varies, and it is not last or its count is no plain unsigned entry');
      continue;
    }
    if (counter)
      size = Math.min(
        MOST_FRAME_BYTES,
        fixedBytes + (entry.element.of ? MOST_TAIL_BYTES : 2 ** counter.bits - 1),
      );
    elements.set(name, {
      ...positioned(entry),
      ...(lengthFrom !== undefined && { lengthFrom }),
      overlaps: startBit < reached || undefined,
    });
    reached = Math.max(reached, startBit + bits);
  }
  return { size, elements: Object.fromEntries(elements) };
}

function messageOf(
  line: readonly Part[],
  name: string,
  context: TypeContext,
  { channel = 'telemetry', keepRepeats }: XtceOptions,
): MessageDefinition {
  const [sequence, criteria] = [new Sequence(context), new Criteria()];
  const { node } = line.at(-1) as Part;
  for (const container of line) {
    const inherited = [...sequence.entries];
    sequence.add(container);
    criteria.add(context.document, container, inherited, sequence.entries);
  }
  const { identify } = criteria;
  const leaveOut = ({ parameter }: Entry, why: string): void =>
    context.note(node, `${parameter.name} is left out of ${name}: ${why}`);
  const isNeeded = (entry: Entry): boolean => keepRepeats === true || identify.has(entry);
  const names = nameEntries(sequence.entries, isNeeded, (entry) =>
    leaveOut(entry, 'only its last entry is read, unless you give --keep-repeats'),
  );
  const definition = {
    ...{ name, transport: { kind: 'ethernet', channel } as const, description: descriptionOf(node) },
    ...elementsOf(names, Math.ceil(sequence.endBit / 8), leaveOut),
    ...(identify.size > 0 && {
      identify: Object.fromEntries(
        [...identify].map(([entry, value]) => [names.get(entry), value]),
      ) as object,
    }),
  };
  if (names.size === 0) throw new Inexpressible('it has no entry that can be read');
  return layoutOf(definition).definition;
}

/** `notes` name all that is left out or renamed. */
export function importXtce(
  text: string,
  path: string,
  options: XtceOptions,
): { definitions: MessageDefinition[]; notes: string[] } {
  const document = new XtceDocument(text, path);
  const noted = new Map<string, XmlElement>();
  const context: TypeContext = {
    document,
    note: (node, note) => void (noted.has(note) || noted.set(note, node)),
  };
  const containers = document.all('container');
  const included = new Set(
    containers.flatMap(({ node }) =>
      childrenOf(node, 'EntryList', 'ContainerRefEntry').map(({ attributes }) =>
        attributes.containerRef?.split('/').at(-1),
      ),
    ),
  );
  const concrete = containers.filter(
    ({ node, name }) =>
      !isTrue(node.attributes.abstract) && (childOf(node, 'BaseContainer') ?? !included.has(name)),
  );
  const [messages, names] = [new Map<Part, MessageDefinition>(), new Set<string>()];
  for (const container of concrete) {
    const base = concrete.some(({ name, system }) => name === container.name && system !== container.system)
      ? `${container.system.slice(1)}/${container.name}`
      : container.name;
    let name = base;
    for (let n = 2; names.has(name); n++) name = `${base}_${n}`;
    names.add(name);
    try {
      messages.set(container, messageOf(lineOf(document, container), name, context, options));
    } catch (error) {
      if (!(error instanceof Inexpressible || error instanceof DefinitionError)) throw error;
      context.note(container.node, `the container ${name} is left out: ${error.message}`);
    }
  }
  for (const [container, heir] of [...messages]) {
    for (const base of lineOf(document, container).slice(0, -1)) {
      if (!messages.has(base) || !isDeepStrictEqual(messages.get(base)?.identify, heir.identify)) continue;
      messages.delete(base);
      context.note(
        base.node,
        `the container ${base.name} is left out: each of its packets is a ${heir.name}`,
      );
    }
  }
  for (const { node, name } of document.all('command'))
    context.note(node, `the command ${name} is left out: only telemetry is imported`);
  const notes = [...noted]
    .sort(([, a], [, b]) => a.start - b.start)
    .map(([note, node]) => `${document.placeOf(node)}: ${note}`);
  if (messages.size === 0)
    throw new UsageError(listing(`${path} has no container that can be imported`, notes));
  return { definitions: [...messages.values()], notes };
}
