import type { Observable } from 'rxjs';
import { NoDataError, RigError } from '../errors.js';
import { bodyOf, findAbsence, readable } from '../message/contents.js';
import type { AnyMessageDefinition, ElementsOf } from '../message/definition.js';
import { withElements, type WithElements } from '../message/element-tree.js';
import type { ValueOf, ValuesOf } from '../message/elements.js';
import type { Field } from '../message/field.js';
import { viewOf } from '../message/framer.js';
import type { ReadableElement } from '../message/message.js';
import { decoderOf } from '../message/whole.js';
import { toMs } from '../time/clock.js';
import { elementChecks, type ElementChecks } from './checks/element-checks.js';
import { messageChecks, type MessageChecks } from './checks/message-checks.js';
import type { Feed } from './feed.js';
import type { Handle } from './handle.js';
import { mapElements, requireCounterpart, type Resolution } from './mapping.js';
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
export interface Transmission<D extends AnyMessageDefinition> {
  /** When it arrived, on the clock of `t.now()`. */
  readonly timeMs: number;
  /** The physical message. */
  readonly message: string;
  /** Its body. */
  readonly data: Uint8Array;
  /** Of a message that is spread over several, the latest of every part. */
  readonly values: ValuesOf<ElementsOf<D>>;
}

interface ReaderMembers<D extends AnyMessageDefinition> extends MessageChecks {
  readonly definition: D;
  /** Each transmission from now on. */
  readonly transmissions$: Observable<Transmission<D>>;
  /** A copy of the latest body received, or of several end to end. Throws a `NoDataError` if there is none. */
  getData(): Uint8Array;
  /** Every element of the latest transmission. Throws a `NoDataError` if there is none. */
  getValues(): ValuesOf<ElementsOf<D>>;
}

/** Watches one message. */
export type MessageReader<D extends AnyMessageDefinition> = ReaderMembers<D> &
  WithElements<'reader', ElementsOf<D>, keyof ReaderMembers<D>>;

type Guard = <T>(name: string, read: () => T) => () => T;

/** Makes reads of the held frame catch up with what has arrived, and refuse when nothing has. */
function guardOf(feed: Feed, handle: Handle): Guard {
  const { transport } = handle.services;
  const { pending } = transport;
  /** What `pending` is when a read has nothing to do first: 0 while a frame is held, and else what it never is. */
  const calm = { word: -1 };
  handle.ended.addEventListener('abort', () => (calm.word = -1));
  const catchUp = (name: string): void => {
    handle.refuseIfReleased();
    handle.services.journal.interrupt?.();
    transport.poll();
    if (Number.isNaN(feed.heldSinceNs)) {
      throw new NoDataError(
        `${name} has no value: ${feed.findHeldProblem(NaN)}; wait for a transmission first`,
      );
    }
    calm.word = 0;
  };
  return (name, read) => () => {
    if (pending[0] !== calm.word) catchUp(name);
    return read();
  };
}

function readerElement(field: Field, feed: Feed, handle: Handle, latest: Guard): object {
  const { get, getRaw } = readable(field, feed.view);
  return {
    get: latest(field.name, get),
    getRaw: latest(field.name, getRaw),
    values$: streamOf([feed], handle, () => (findAbsence(field, feed.view) ? undefined : get())),
    ...elementChecks(field, feed, handle),
  };
}

/** From the frames of the parts. An element with no counterpart throws when it is read, and one that its frame lacks is left out. */
function valuesDecoder({ elements, parts }: Resolution): (views: readonly DataView[]) => object {
  const decoders = parts.map((_, index) =>
    decoderOf(
      [...elements].flatMap(([key, each]) =>
        each.problem === undefined && each.part === index ? [[key, each.field] as const] : [],
      ),
    ),
  );
  const lacking = [...elements].filter(([, { problem }]) => problem !== undefined);
  const [sole] = decoders;
  if (sole && decoders.length === 1 && lacking.length === 0) return (views) => sole(views[0] as DataView);
  return (views) => {
    const values = Object.fromEntries(
      decoders.flatMap((decode, index) => Object.entries(decode(views[index] as DataView))),
    );
    for (const [key, counterpart] of lacking)
      Object.defineProperty(values, key, { get: () => requireCounterpart(counterpart) });
    return values;
  };
}

/** Nothing until every part has been received, since the values of the others would be made up. */
function transmissionOf(
  valuesOf: ReturnType<typeof valuesDecoder>,
  feeds: readonly Feed[],
  feed: Feed,
  timeNs: number,
): object | undefined {
  if (feeds.some(({ heldSinceNs }) => Number.isNaN(heldSinceNs))) return undefined;
  const frames = feeds.map(({ bytes }) => bytes.slice());
  let values: object | undefined;
  return {
    timeMs: toMs(timeNs),
    message: feed.name,
    data: bodyOf(feed.layout, feed.bytes),
    get values() {
      return (values ??= valuesOf(frames.map(viewOf)));
    },
  };
}

/** `feeds` are those of the resolution's parts. */
export function createReader(resolution: Resolution, feeds: readonly Feed[], handle: Handle): object {
  const { definition, gap } = resolution;
  const whole = <T>(parts: T): T => {
    if (gap !== undefined) throw new RigError(gap);
    return parts;
  };
  const guards = new Map<Feed, Guard>();
  const guardFor = (feed: Feed): Guard =>
    guards.get(feed) ?? (guards.set(feed, guardOf(feed, handle)).get(feed) as Guard);
  const bodies = feeds.map((feed) => guardFor(feed)(feed.name, () => bodyOf(feed.layout, feed.bytes)));
  const [valuesOf, views] = [valuesDecoder(resolution), feeds.map(({ view }) => view)];
  const getValues = feeds.reduce(
    (read, feed) => guardFor(feed)(feed.name, read),
    () => valuesOf(whole(views)),
  );
  const members: ReaderMembers<AnyMessageDefinition> = {
    definition,
    getValues: getValues as never,
    transmissions$: streamOf(
      feeds,
      handle,
      (feed, timeNs) => transmissionOf(valuesOf, feeds, feed, timeNs) as never,
    ),
    getData: () => Uint8Array.from(Buffer.concat(whole(bodies).map((body) => body()))),
    ...messageChecks(definition.name, () => whole(feeds), handle),
  };
  const elements = mapElements(resolution, (field, part, name) => {
    const feed = (feeds[part] as Feed).holding(field);
    return readerElement({ ...field, name }, feed, handle, guardFor(feed));
  });
  return withElements(members, elements);
}
