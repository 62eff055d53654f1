import { UsageError, ValueError } from '../errors.js';
import { namedValues, type Writable } from '../message/contents.js';
import type { AnyMessageDefinition, ElementsOf } from '../message/definition.js';
import { withElements, type WithElements } from '../message/element-tree.js';
import type { InputOf, ValueOf } from '../message/elements.js';
import type { Field } from '../message/field.js';
import type { MessageData, MessageElement } from '../message/message.js';
import { sameValue, show, toJson } from '../message/values.js';
import { requireDuration } from './checks/options.js';
import { cuedWait } from './cued-wait.js';
import type { Handle } from './handle.js';
import { mapElements, requireCounterpart, type Resolution } from './mapping.js';
import { requireRate, setPaces, type Outgoing, type Pace } from './outgoing.js';

interface Toggle<D> {
  /** Sets `second` if the element holds `first`, and `first` otherwise. */
  (first: InputOf<D>, second: InputOf<D>): void;
  /** Sets `first`, waits, and sets `second`, even if the wait is cut short. */
  (first: InputOf<D>, second: InputOf<D>, ms: number): Promise<void>;
}

/** An element of a writer. A new value goes out with the next transmission. */
export interface WriterElement<D> extends MessageElement<D> {
  /** Like `set`, but with no entry in the log, for tight loops. */
  setNoLog(value: InputOf<D>): void;
  /** Sets the value, and sends the message at once. */
  setAndSend(value: InputOf<D>): void;
  /** Without arguments, inverts a `bool`. */
  readonly toggle: Toggle<D> & (ValueOf<D> extends boolean ? () => void : unknown);
}

declare module '../message/element-tree.js' {
  interface ElementKinds<D> {
    writer: WriterElement<D>;
  }
}

interface WriterMembers<D extends AnyMessageDefinition> extends MessageData<D> {
  /** Sends the bytes as they are now, scheduled or not. */
  send(): void;
  /** Starts periodic sending. A message without a rate stays silent until it is given one. */
  schedule(): void;
  /** Stops periodic sending. `send` still works. */
  unschedule(): void;
  /** Sets the rate in Hz. It does not schedule. */
  changeRate(hz: number): void;
  /** Goes back to the definition's rate. */
  changeRateToDefault(): void;
  /** The present rate in Hz, if there is one. */
  getRate(): number | undefined;
  isScheduled(): boolean;
}

/** Drives one message. */
export type MessageWriter<D extends AnyMessageDefinition> = WriterMembers<D> &
  WithElements<'writer', ElementsOf<D>, keyof WriterMembers<D>>;

function logSet(handle: Handle, name: string, value: unknown, form = ''): void {
  handle.log({ kind: 'set', name, value: toJson(value), text: `${name} = ${form}${show(value)}` });
}

function toggler(field: Field, get: Writable['get'], set: Writable['set'], handle: Handle) {
  return (first?: unknown, second?: unknown, ms?: number): Promise<void> | undefined => {
    if (first === undefined && field.element.type !== 'bool') {
      throw new UsageError(`${field.name} is not a bool, so toggle needs the two values to go between`);
    }
    const [a, b] = first === undefined ? [true, false] : [first, second];
    field.encode(a);
    field.encode(b);
    if (ms === undefined) return void set(sameValue(get(), field.round(a)) ? b : a);
    return handle.track(async ({ signal }) => {
      requireDuration(`${field.name}.toggle`, ms);
      signal.throwIfAborted();
      set(a);
      try {
        await cuedWait(handle.services, ms, signal);
      } finally {
        set(b);
      }
    });
  };
}

function writerElement(field: Field, name: string, outgoing: Outgoing, handle: Handle): object {
  const { get, getRaw, set: write, setRaw: writeRaw } = outgoing.contents.writable(field);
  const { journal } = handle.services;
  const set = (value: unknown): void => {
    handle.admit();
    write(value);
    logSet(handle, name, value);
  };
  return {
    get,
    getRaw,
    set,
    setNoLog: (value: unknown) => {
      handle.refuseIfReleased();
      if (journal.isWary) journal.admit();
      write(value);
    },
    setRaw: (raw: unknown) => {
      handle.admit();
      writeRaw(raw);
      logSet(handle, name, raw, 'raw ');
    },
    setAndSend: (value: unknown) => {
      set(value);
      outgoing.output.send();
    },
    toggle: toggler(field, get, set, handle),
  };
}

/** Each part of a spread message changes whole, and none changes if a value is refused. */
function update(
  { definition, elements }: Resolution,
  parts: readonly Outgoing[],
  values: unknown,
  handle: Handle,
): void {
  const named = namedValues(definition.name, values, elements).map(([element, value]) => ({
    ...requireCounterpart(element),
    value,
  }));
  const changes = parts.map(({ contents }, index) =>
    contents.prepare(named.filter(({ part }) => part === index).map(({ field, value }) => [field, value])),
  );
  for (const change of changes) change();
  for (const { name, value } of named) logSet(handle, name, value);
}

/** The bodies of a spread message lie end to end. */
function setData(name: string, parts: readonly Outgoing[], bytes: Uint8Array): void {
  if (parts.length === 1) return parts[0]?.contents.setData(bytes);
  const sizes = parts.map(({ contents }) => contents.getData().length);
  const total = sizes.reduce((sum, size) => sum + size);
  if (!(bytes instanceof Uint8Array) || bytes.length !== total)
    throw new ValueError(`${name} takes a Uint8Array of ${total} bytes on this rig`);
  let start = 0;
  for (const [index, { contents }] of parts.entries())
    contents.setData(bytes.subarray(start, (start += sizes[index] ?? 0)));
}

/** `parts` are those of the resolution. */
export function createWriter(resolution: Resolution, parts: readonly Outgoing[], handle: Handle): object {
  const { definition } = resolution;
  const { name } = definition;
  const control = (text: string, change: () => void): void => {
    handle.admit();
    change();
    handle.log({ kind: 'control', text: `${name} ${text}` });
  };
  const pace = (text: string, change: (part: Outgoing) => Partial<Pace>): void =>
    control(text, () => setPaces(parts, change));
  const members: WriterMembers<AnyMessageDefinition> = {
    definition,
    send: () => {
      handle.admit();
      for (const { output } of parts) output.send();
    },
    schedule: () => pace('scheduled', () => ({ isScheduled: true })),
    unschedule: () => pace('unscheduled', () => ({ isScheduled: false })),
    changeRate: (hz) => pace(`rate changed to ${hz} Hz`, () => ({ rate: requireRate(name, hz) })),
    changeRateToDefault: () =>
      pace('rate changed to its default', ({ contents }) => ({ rate: contents.layout.definition.rate })),
    getRate: () => parts[0]?.pace.rate,
    isScheduled: () => parts.some((part) => part.pace.isScheduled),
    zeroize: () => control('zeroized', () => parts.forEach(({ contents }) => contents.zeroize())),
    update: (values) => {
      handle.admit();
      update(resolution, parts, values, handle);
    },
    getData: () => Uint8Array.from(Buffer.concat(parts.map(({ contents }) => contents.getData()))),
    setData: (bytes) => {
      handle.admit();
      setData(name, parts, bytes);
      logSet(handle, name, bytes);
    },
  };
  return withElements(
    members,
    mapElements(resolution, (field, part, label) =>
      writerElement(field, label, parts[part] as Outgoing, handle),
    ),
  );
}
