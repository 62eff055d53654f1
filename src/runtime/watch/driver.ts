import { UsageError, ValueError } from '../../errors.js';
import { Contents } from '../../message/contents.js';
import type { MessageDefinition } from '../../message/definition.js';
import type { Field } from '../../message/field.js';
import type { Layout } from '../../message/layout.js';
import { toJson } from '../../message/values.js';
import { suggest } from '../../spelling.js';
import { requireRate } from '../outgoing.js';
import type { MessageRequestor } from '../requestor.js';
import type { MessageWriter } from '../writer.js';
import type { Order, WriterState } from './live.js';
import { capacityOf, pathsOf, type Path } from './outline.js';

interface Node {
  readonly elements: Readonly<Record<string, Node>>;
  at(index: number): Node;
  get(): unknown;
  set(value: unknown): void;
}

/** The reverse of `toJson`. */
function fromJson({ name, element: { type }, scalar }: Field, json: unknown): unknown {
  if (type === 'bigInt' || type === 'bigUint') {
    if (
      Number.isSafeInteger(json) ||
      (typeof json === 'string' && /^(-?\d{1,20}|0x[\da-f]{1,16})$/i.test(json))
    )
      return BigInt(json as string);
    throw new ValueError(`${name} takes a whole number, which beyond 2^53 must be a decimal string`);
  }
  if (type === 'bytes') {
    if (typeof json === 'string' && /^([\da-f]{2})*$/i.test(json))
      return Uint8Array.from(Buffer.from(json, 'hex'));
    throw new ValueError(`${name} takes pairs of hexadecimal digits`);
  }
  return scalar?.codec.span && ['NaN', 'Infinity', '-Infinity'].includes(json as string)
    ? Number(json)
    : json;
}

const nodeAt = (writer: object, { steps }: Path): Node =>
  steps.reduce(
    (node, step) => (typeof step === 'number' ? node.at(step) : (node.elements[step] as Node)),
    writer as Node,
  );

/** An operator's hold on messages. One that is taken is sent as a script's writer would send it, until it is released. */
export class Driver {
  readonly #requestor: MessageRequestor;
  readonly #writers = new Map<Layout, MessageWriter<MessageDefinition>>();

  constructor(requestor: MessageRequestor) {
    this.#requestor = requestor;
  }

  /** An order that is refused takes nothing, and so starts no traffic. */
  obey(layout: Layout, order: Order): void {
    if (order.kind === 'release') {
      this.#writers.delete(layout);
      return this.#requestor.release(layout.definition);
    }
    const wasTaken = this.#writers.has(layout);
    const act = this.#prepare(layout, order);
    const writer = this.#requestor.getMessageWriter(layout.definition);
    this.#writers.set(layout, writer);
    try {
      act(writer);
    } catch (error) {
      if (!wasTaken) this.obey(layout, { kind: 'release' });
      throw error;
    }
  }

  get writers(): Record<string, WriterState> {
    const states = [...this.#writers].map(([layout, writer]) => {
      const values = [...pathsOf(layout)].flatMap(([key, path]) => {
        try {
          return [[key, toJson(nodeAt(writer, path).get())] as const];
        } catch {
          return []; // It is past the present length of its array.
        }
      });
      const pace = { isScheduled: writer.isScheduled(), rateHz: writer.getRate() ?? null };
      return [layout.definition.name, { values: Object.fromEntries(values), ...pace }] as const;
    });
    return Object.fromEntries(states);
  }

  #prepare(layout: Layout, order: Order): (writer: MessageWriter<MessageDefinition>) => void {
    const { name } = layout.definition;
    if (order.kind === 'pace') {
      const { rateHz, isScheduled } = order;
      if (rateHz !== undefined) requireRate(name, rateHz);
      return (writer) => {
        if (isScheduled === false) writer.unschedule();
        if (rateHz !== undefined) writer.changeRate(rateHz);
        if (isScheduled && writer.getRate() === undefined)
          throw new UsageError(`${name} has no rate to be scheduled at; give one`);
        if (isScheduled) writer.schedule();
      };
    }
    if (order.kind !== 'set') return (writer) => writer.send();
    const paths = pathsOf(layout);
    const changes = Object.entries(order.values).map(([key, json]) => {
      const path = paths.get(key);
      if (!path) throw new UsageError(`${name} has no element ${key}; ${suggest(key, [...paths.keys()])}`);
      const most = capacityOf(layout, key) ?? Infinity;
      if (Number(json) > most) throw new ValueError(`${name}.${key} is a length, and can be at most ${most}`);
      return { key, path, value: fromJson(path.field, json) };
    });
    new Contents(layout).prepare(changes.map(({ path, value }) => [path.field, value]));
    return (writer) => {
      writer.update(
        Object.fromEntries(
          changes.filter(({ path }) => path.steps.length === 1).map(({ key, value }) => [key, value]),
        ),
      );
      for (const { path, value } of changes) if (path.steps.length > 1) nodeAt(writer, path).set(value);
    };
  }
}
