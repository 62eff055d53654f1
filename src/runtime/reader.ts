import type { Observable } from 'rxjs';
import { NoDataError } from '../errors.js';
import { readAll } from '../message/composite.js';
import { bodyOf, readable } from '../message/contents.js';
import type { ElementsOf, MessageDefinition } from '../message/definition.js';
import { withElements, type WithElements } from '../message/element-tree.js';
import type { ValueOf, ValuesOf } from '../message/elements.js';
import type { Field } from '../message/field.js';
import { viewOf } from '../message/framer.js';
import type { ReadableElement } from '../message/message.js';
import { toMs } from '../time/clock.js';
import { elementChecks, type ElementChecks } from './checks/element-checks.js';
import { messageChecks, type MessageChecks } from './checks/message-checks.js';
import type { Feed } from './feed.js';
import type { Handle } from './handle.js';
import { streamOf } from './streams.js';

/** An element of a reader. `get` gives the latest value received, and throws a `NoDataError` if there is none. */
export type ReaderElement<D> = ReadableElement<D> &
  ElementChecks<D> & {
    /** The value in each transmission from now on. */
    readonly values$: Observable<ValueOf<D>>;
  };

declare module '../message/element-tree.js' {
  interface ElementKinds<D> {
    reader: ReaderElement<D>;
  }
}

/** One received frame. */
export interface Transmission<D extends MessageDefinition> {
  /** When it arrived, on the clock of `t.now()`. */
  readonly timeMs: number;
  /** The body. */
  readonly data: Uint8Array;
  readonly values: ValuesOf<ElementsOf<D>>;
}

interface ReaderMembers<D extends MessageDefinition> extends MessageChecks {
  readonly definition: D;
  /** Each transmission from now on. */
  readonly transmissions$: Observable<Transmission<D>>;
  /** A copy of the latest body received. Throws a `NoDataError` if there is none. */
  getData(): Uint8Array;
}

/** Watches one message. */
export type MessageReader<D extends MessageDefinition> = ReaderMembers<D> &
  WithElements<'reader', ElementsOf<D>, keyof ReaderMembers<D>>;

type Guard = <T>(name: string, read: () => T) => () => T;

/** Makes reads of the held frame catch up with what has arrived, and refuse when nothing has. */
function guardOf(feed: Feed, handle: Handle): Guard {
  const { transport } = handle.services;
  const { pending } = transport;
  let isHolding = false;
  handle.ended.addEventListener('abort', () => (isHolding = false));
  const catchUp = (name: string): void => {
    handle.refuseIfReleased();
    transport.poll();
    if (Number.isNaN(feed.heldSinceNs)) {
      throw new NoDataError(
        `${name} has no value: ${feed.findHeldProblem(NaN)}; wait for a transmission first`,
      );
    }
    isHolding = true;
  };
  return (name, read) => () => {
    if (!isHolding || pending[0] !== 0) catchUp(name);
    return read();
  };
}

function readerElement(field: Field, feed: Feed, handle: Handle, latest: Guard): object {
  const { get, getRaw } = readable(field, feed.view);
  return {
    get: latest(field.name, get),
    getRaw: latest(field.name, getRaw),
    values$: streamOf(feed, handle, () => (field.isPresent?.(feed.view) === false ? undefined : get())),
    ...elementChecks(field, feed, handle),
  };
}

function transmissionOf<D extends MessageDefinition>(
  { layout, bytes }: Feed,
  timeNs: number,
): Transmission<D> {
  const frame = bytes.slice();
  let values: unknown;
  return {
    timeMs: toMs(timeNs),
    data: bodyOf(layout, frame),
    get values() {
      return (values ??= readAll(layout.fields, viewOf(frame))) as ValuesOf<ElementsOf<D>>;
    },
  };
}

export function createReader<D extends MessageDefinition>(feed: Feed, handle: Handle): MessageReader<D> {
  const { layout } = feed;
  const latest = guardOf(feed, handle);
  const members: ReaderMembers<D> = {
    definition: layout.definition as D,
    transmissions$: streamOf(feed, handle, (timeNs) => transmissionOf<D>(feed, timeNs)),
    getData: latest(feed.name, () => bodyOf(layout, feed.bytes)),
    ...messageChecks(feed, handle),
  };
  return withElements(members, layout.fields, (field) =>
    readerElement(field, feed, handle, latest),
  ) as MessageReader<D>;
}
