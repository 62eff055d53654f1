/** An XTCE document: its space systems, and how they refer to each other's parts. */
import { posix } from 'node:path';
import { UsageError } from '../../errors.js';
import { childOf, childrenOf, localName, parseDocument, type XmlElement } from '../../table/xml.js';

/** Something that a definition cannot express. With `bits`, what follows it can still be placed. */
export class Inexpressible extends Error {
  readonly bits: number | undefined;

  constructor(reason: string, bits?: number) {
    super(reason);
    this.bits = bits;
  }
}

/** A parameter type, a parameter, a container or a command. */
export interface Part {
  readonly node: XmlElement;
  readonly name: string;
  /** The path of its space system. */
  readonly system: string;
}

const SETS = {
  type: ['TelemetryMetaData', 'ParameterTypeSet', '*'],
  parameter: ['TelemetryMetaData', 'ParameterSet', 'Parameter'],
  container: ['TelemetryMetaData', 'ContainerSet', 'SequenceContainer'],
  command: ['CommandMetaData', 'MetaCommandSet', 'MetaCommand'],
} as const;

type Kind = keyof typeof SETS;

export const isTrue = (text: string | undefined): boolean => text === 'true' || text === '1';

export function descriptionOf(node: XmlElement): string | undefined {
  const texts = [node.attributes.shortDescription, childOf(node, 'LongDescription')?.text].map((text) =>
    text?.replace(/\s+/g, ' ').trim(),
  );
  return texts.find(Boolean);
}

export function integerOf(text: string | undefined, what: string): number {
  if (text?.trim() && Number.isSafeInteger(Number(text))) return Number(text);
  throw new Inexpressible(`${what} is not a fixed whole number`);
}

export class XtceDocument {
  readonly #text: string;
  readonly #path: string;
  /** By kind, then by full path. */
  readonly #parts: Record<Kind, Map<string, Part>> = {
    type: new Map(),
    parameter: new Map(),
    container: new Map(),
    command: new Map(),
  };
  /** Full paths that two different parts have. */
  readonly #doubled = new Set<string>();
  #lineStarts: number[] | undefined;

  constructor(text: string, path: string) {
    [this.#text, this.#path] = [text, path];
    const root = parseDocument(text, path);
    if (localName(root) !== 'SpaceSystem')
      throw new UsageError(`${path} is XML, but not XTCE: its root is ${root.name}, not SpaceSystem`);
    this.#addSystem(root, '/');
  }

  all(kind: Kind): Part[] {
    return [...this.#parts[kind].values()];
  }

  /** A relative reference is looked for in the part's space system, and then in those above. */
  find(kind: Kind, reference: string | undefined, from: Part): Part {
    for (let system = from.system; reference !== undefined; system = posix.dirname(system)) {
      const path = posix.resolve(system, reference);
      if (this.#doubled.has(`${kind} ${path}`))
        throw new Inexpressible(`the ${kind} ${reference} is defined twice, in different ways`);
      const part = this.#parts[kind].get(path);
      if (part) return part;
      if (system === '/') break;
    }
    throw new Inexpressible(`the ${kind} ${reference} is not in the file`);
  }

  placeOf({ start }: XmlElement): string {
    const starts = (this.#lineStarts ??= [...this.#text.matchAll(/\n/g)].map(({ index }) => index));
    return `${this.#path}:${starts.findLastIndex((index) => index < start) + 2}`;
  }

  #addSystem(node: XmlElement, parent: string): void {
    const system = posix.join(parent, node.attributes.name ?? '');
    const sourceOf = ({ start, end }: XmlElement): string =>
      this.#text.slice(start, end).replace(/\s+/g, ' ');
    for (const kind of Object.keys(SETS) as Kind[]) {
      for (const child of childrenOf(node, ...SETS[kind])) {
        const { name = '' } = child.attributes;
        const path = posix.join(system, name);
        const twin = this.#parts[kind].get(path);
        if (!twin) this.#parts[kind].set(path, { node: child, name, system });
        else if (sourceOf(twin.node) === sourceOf(child)) continue;
        else if (kind === 'container')
          this.#parts[kind].set(`${path}\0${child.start}`, { node: child, name, system });
        if (twin) this.#doubled.add(`${kind} ${path}`);
      }
    }
    for (const inner of childrenOf(node, 'SpaceSystem')) this.#addSystem(inner, system);
  }
}
