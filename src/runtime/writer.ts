import { UsageError } from '../errors.js';
import type { Writable } from '../message/contents.js';
import type { ElementsOf, MessageDefinition } from '../message/definition.js';
import { withElements, type WithElements } from '../message/element-tree.js';
import type { InputOf, ValueOf } from '../message/elements.js';
import type { Field } from '../message/field.js';
import type { MessageData, MessageElement } from '../message/message.js';
import { sameValue, show, toJson } from '../message/values.js';
import { sleep } from '../time/clock.js';
import { requireDuration } from './checks/options.js';
import type { Handle } from './handle.js';
import type { Outgoing } from './outgoing.js';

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

interface WriterMembers<D extends MessageDefinition> extends MessageData<D> {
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
export type MessageWriter<D extends MessageDefinition> = WriterMembers<D> &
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
        await sleep(handle.services.clock, ms, signal);
      } finally {
        set(b);
      }
    });
  };
}

function writerElement(field: Field, outgoing: Outgoing, handle: Handle): object {
  const { get, getRaw, set: write, setRaw: writeRaw } = outgoing.contents.writable(field);
  const set = (value: unknown): void => {
    handle.admit();
    write(value);
    logSet(handle, field.name, value);
  };
  return {
    get,
    getRaw,
    set,
    setNoLog: (value: unknown) => {
      handle.refuseIfReleased();
      write(value);
    },
    setRaw: (raw: unknown) => {
      handle.admit();
      writeRaw(raw);
      logSet(handle, field.name, raw, 'raw ');
    },
    setAndSend: (value: unknown) => {
      set(value);
      outgoing.send();
    },
    toggle: toggler(field, get, set, handle),
  };
}

export function createWriter<D extends MessageDefinition>(
  outgoing: Outgoing,
  handle: Handle,
): MessageWriter<D> {
  const { contents } = outgoing;
  const { definition, fields } = contents.layout;
  const control = (text: string, change: () => void): void => {
    handle.admit();
    change();
    handle.log({ kind: 'control', text: `${definition.name} ${text}` });
  };
  const members: WriterMembers<D> = {
    definition: definition as D,
    send: () => {
      handle.admit();
      outgoing.send();
    },
    schedule: () => control('scheduled', () => outgoing.setScheduled(true)),
    unschedule: () => control('unscheduled', () => outgoing.setScheduled(false)),
    changeRate: (hz) => control(`rate changed to ${hz} Hz`, () => outgoing.changeRate(hz)),
    changeRateToDefault: () => control('rate changed to its default', () => outgoing.changeRateToDefault()),
    getRate: () => outgoing.rate,
    isScheduled: () => outgoing.isScheduled,
    zeroize: () => control('zeroized', () => contents.zeroize()),
    update: (values) => {
      handle.admit();
      contents.update(values);
      for (const [key, value] of Object.entries(values)) logSet(handle, `${definition.name}.${key}`, value);
    },
    getData: () => contents.getData(),
    setData: (bytes) => {
      handle.admit();
      contents.setData(bytes);
      logSet(handle, definition.name, bytes);
    },
  };
  return withElements(members, fields, (field) => writerElement(field, outgoing, handle)) as MessageWriter<D>;
}
