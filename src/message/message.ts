import { ValueError } from '../errors.js';
import { Contents, namedValues } from './contents.js';
import type { AnyMessageDefinition, ElementsOf, MessageDefinition } from './definition.js';
import { buildElements, withElements, type WithElements } from './element-tree.js';
import type { InputOf, InputsOf, ScalarDefinition, ValueOf, ValuesOf } from './elements.js';
import { identifies } from './identity.js';
import { layoutOf } from './layout.js';
import { decoderOf } from './whole.js';

export type RawOf<D> = D extends ScalarDefinition<unknown, unknown, infer Raw> ? Raw : never;

export interface ReadableElement<D> {
  /** The value. */
  get(): ValueOf<D>;
  /** The bits of a single-valued element, as an unsigned integer or as bytes. */
  getRaw(): RawOf<D>;
}

export interface MessageElement<D> extends ReadableElement<D> {
  /** Throws a `ValueError`, and changes nothing, if the value does not fit. */
  set(value: InputOf<D>): void;
  /** Writes any bit pattern, for negative tests. */
  setRaw(raw: RawOf<D> extends number | bigint ? number | bigint : RawOf<D>): void;
}

declare module './element-tree.js' {
  interface ElementKinds<D> {
    message: MessageElement<D>;
  }
}

/** The ways to change a whole message. */
export interface MessageData<D extends AnyMessageDefinition> {
  readonly definition: D;
  /** Sets several elements as one change: no transmission holds only some of them. */
  update(values: Partial<InputsOf<ElementsOf<D>>>): void;
  /** Clears the body. Headers and identifying values stay. */
  zeroize(): void;
  /** A copy of the body. */
  getData(): Uint8Array;
  /** Replaces the body. */
  setData(bytes: Uint8Array): void;
}

interface MessageMembers<D extends MessageDefinition> extends MessageData<D> {
  /** Every element, of the headers too. */
  getValues(): ValuesOf<ElementsOf<D>>;
  /** The headers and the body as one transmission would carry them, with lengths and checksums filled in. */
  getFrame(): Uint8Array;
  /** Takes headers and body from a datagram. Throws a `ValueError` for one that a reader would not accept. */
  setFrame(bytes: Uint8Array): void;
}

/** A message with no transport. */
export type Message<D extends MessageDefinition> = MessageMembers<D> &
  WithElements<'message', ElementsOf<D>, keyof MessageMembers<D>>;

/** Makes a message with no transport, to pack and unpack bytes. */
export function createMessage<D extends MessageDefinition>(definition: D): Message<D> {
  const layout = layoutOf(definition);
  const { framer, identity, template } = layout;
  const { prefixBytes } = layout.framing;
  const contents = new Contents(layout);
  const decode = decoderOf(layout.fields);
  const members: MessageMembers<D> = {
    definition,
    getValues: () => decode(contents.frame.view) as ValuesOf<ElementsOf<D>>,
    update: (values) => contents.prepare(namedValues(definition.name, values, layout.fields))(),
    zeroize: () => contents.zeroize(),
    getData: () => contents.getData(),
    setData: (bytes) => contents.setData(bytes),
    getFrame: () =>
      framer
        .complete(contents.frame.bytes.slice(), 0, { timeNs: 0, epochMs: Date.now() })
        .subarray(prefixBytes),
    setFrame: (datagram) => {
      const bytes = Buffer.concat([template.subarray(0, prefixBytes), datagram]);
      const fault =
        framer.findFault(bytes) ??
        (identifies(identity, bytes) ? undefined : 'its identifying values differ');
      if (fault) throw new ValueError(`${definition.name} cannot take this frame: ${fault}`);
      const next = new Uint8Array(template.length);
      next.set(bytes.subarray(0, next.length));
      contents.frame.replace(next);
    },
  };
  return withElements(
    members,
    buildElements(layout.fields, (field) => contents.writable(field)),
  ) as Message<D>;
}
