/** Lays the entries of a container, and of those that it inherits and includes, one after another. */
import { DefinitionError } from '../../errors.js';
import { compileField } from '../../message/composite.js';
import type { ElementDefinition } from '../../message/elements.js';
import { MOST_FRAME_BYTES } from '../../message/layout.js';
import { childOf, childrenOf, localName, type XmlElement } from '../../table/xml.js';
import { descriptionOf, Inexpressible, integerOf, type Part } from './document.js';
import { arrayOf, repeated, typedOf, type TypeContext, type Typed } from './types.js';

const MOST_DEPTH = 20;
const MOST_ENTRIES = 100_000;
const DATAGRAM = { startBit: 0, endBit: MOST_FRAME_BYTES * 8, label: 'a datagram' };

export interface Entry extends Typed {
  readonly parameter: Part;
  readonly startBit: number;
}

const fixedValueOf = (node: XmlElement | undefined, what: string): number =>
  integerOf(childOf(node, 'FixedValue')?.text, what);

export function positioned({ element, startBit }: Entry): ElementDefinition {
  return { ...element, byte: Math.floor(startBit / 8), msb: startBit % 8 || undefined };
}

export class Sequence {
  readonly entries: Entry[] = [];
  endBit = 0;
  /** NaN after something of unknown length. */
  #nextBit = 0;
  #seen = 0;
  readonly #context: TypeContext;

  constructor(context: TypeContext) {
    this.#context = context;
  }

  /** `originBit` is what `containerStart` means within it. */
  add(container: Part, originBit = 0, depth = 0): void {
    for (const node of childrenOf(container.node, 'EntryList', '*')) {
      if (++this.#seen > MOST_ENTRIES) throw new Inexpressible(`it has more than ${MOST_ENTRIES} entries`);
      try {
        this.#locate(node, originBit);
        if (localName(node) === 'ContainerRefEntry') this.#include(node, container, depth);
        else this.#addParameter(node, container);
      } catch (error) {
        if (!(error instanceof Inexpressible)) throw error;
        const { parameterRef, containerRef } = node.attributes;
        this.#context.note(
          node,
          `${parameterRef ?? containerRef ?? localName(node)} is left out of ${container.name}: ${error.message}`,
        );
        this.#advance(error.bits ?? NaN);
      }
    }
  }

  #advance(bits: number): void {
    this.#nextBit += bits;
    if (this.#nextBit > this.endBit) this.endBit = this.#nextBit;
  }

  #locate(node: XmlElement, originBit: number): void {
    const location = childOf(node, 'LocationInContainerInBits');
    const { referenceLocation = 'previousEntry' } = location?.attributes ?? {};
    if (childOf(node, 'IncludeCondition')) throw new Inexpressible('it is there only on a condition');
    if (!['previousEntry', 'containerStart'].includes(referenceLocation))
      throw new Inexpressible(`its place is counted from ${referenceLocation}`);
    if (location)
      this.#nextBit =
        (referenceLocation === 'containerStart' ? originBit : this.#nextBit) +
        fixedValueOf(location, 'its place');
    if (!(this.#nextBit >= 0))
      throw new Inexpressible('it follows something whose length varies or is unknown');
  }

  #include(node: XmlElement, from: Part, depth: number): void {
    const inner = this.#context.document.find('container', node.attributes.containerRef, from);
    if (depth >= MOST_DEPTH)
      throw new Inexpressible(`it includes itself, or is more than ${MOST_DEPTH} deep`);
    if (childOf(inner.node, 'BaseContainer'))
      throw new Inexpressible('it is included and also inherits, which tools read in different ways');
    if (!childOf(node, 'RepeatEntry')) return this.add(inner, this.#nextBit, depth + 1);
    const item = new Sequence(this.#context);
    item.add(inner, 0, depth + 1);
    if (Number.isNaN(item.#nextBit))
      throw new Inexpressible('it repeats something whose length varies or is unknown');
    const elements = Object.fromEntries(
      item.entries.map((entry) => [entry.parameter.name, positioned(entry)]),
    );
    this.#place(node, inner, { element: { type: 'record', elements }, bits: item.endBit });
  }

  #addParameter(node: XmlElement, from: Part): void {
    const { document } = this.#context;
    if (!/^(Array)?ParameterRefEntry$/.test(localName(node)))
      throw new Inexpressible(`it is a ${localName(node)}`);
    const parameter = document.find('parameter', node.attributes.parameterRef, from);
    const type = document.find('type', parameter.node.attributes.parameterTypeRef, parameter);
    const dimensions = childrenOf(node, 'DimensionList', 'Dimension');
    let typed: Typed;
    try {
      typed = dimensions.length > 0 ? arrayOf(type, dimensions, this.#context) : typedOf(type, this.#context);
    } catch (error) {
      throw error instanceof Inexpressible && childOf(node, 'RepeatEntry')
        ? new Inexpressible(error.message)
        : error;
    }
    this.#place(node, parameter, {
      ...typed,
      element: { ...typed.element, description: descriptionOf(parameter.node) ?? typed.element.description },
    });
  }

  #place(node: XmlElement, parameter: Part, once: Typed): void {
    const repeat = childOf(node, 'RepeatEntry');
    const gap = childOf(repeat, 'Offset');
    const count = repeat ? fixedValueOf(childOf(repeat, 'Count'), 'its number of repeats') : 1;
    const typed =
      count === 1
        ? once
        : repeated(
            once,
            count,
            gap
              ? integerOf(gap.attributes.offsetSizeInBits ?? childOf(gap, 'FixedValue')?.text, 'its gap')
              : 0,
          );
    const entry = { ...typed, parameter, startBit: this.#nextBit };
    try {
      if (!entry.countedBy) compileField(parameter.name, positioned(entry), DATAGRAM);
    } catch (error) {
      if (!(error instanceof DefinitionError)) throw error;
      throw new Inexpressible(
        error.message.replace(/^.*?: /, ''),
        entry.startBit + entry.bits <= DATAGRAM.endBit ? entry.bits : undefined,
      );
    }
    this.entries.push(entry);
    this.#advance(entry.countedBy ? NaN : entry.bits);
  }
}
