import type { MuxBinding, TransportBinding } from './bindings.js';
import { announced } from './census.js';
import type { Elements, InputOf } from './elements.js';
import type { RawRange } from './identity.js';
import { checkHeader, layoutOf } from './layout.js';
import type { Association, LogicalElements, LogicalMessageDefinition } from './logical.js';
import type { MuxElements } from './mux-header.js';

type Identifying<Members> = { readonly [Name in keyof Members]?: InputOf<Members[Name]> | RawRange };

/** A layout that goes before the body. Its elements are elements of the message. */
export interface HeaderDefinition<Members extends Elements = Elements> {
  readonly name: string;
  /** In bytes. */
  readonly size: number;
  /** Placed from the start of this header. */
  readonly elements: Members;
  /** Values that tell a message with this header from the others on its channel. */
  readonly identify?: Identifying<Members>;
  readonly description?: string;
}

type HeaderElements<Headers> = Headers extends readonly [{ readonly elements: infer First }, ...infer Rest]
  ? First & HeaderElements<Rest>
  : unknown;

/** What a message's bytes mean. Plain data; see `defineMessage`. */
export interface MessageDefinition<
  Body extends Elements = Elements,
  Headers extends readonly HeaderDefinition[] = readonly HeaderDefinition[],
  Binding extends TransportBinding = TransportBinding,
> {
  readonly name: string;
  readonly transport: Binding;
  /** The bytes of the body; with a trailing element of varying length, the most there can be. */
  readonly size: number;
  /** In Hz. Leave it out for a message sent only on demand. */
  readonly rate?: number;
  /** Sends at this offset within the period, on a grid that all messages of the environment share. */
  readonly phaseMs?: number;
  /** `false` keeps a message that has a rate silent until `schedule()`. */
  readonly scheduled?: boolean;
  /** Silence after which the held value no longer counts. Default: three periods and at least a second. */
  readonly staleAfterMs?: number;
  /** In the order in which they are sent. */
  readonly headers?: Headers;
  /** Values or raw ranges of elements, in a header or the body, that tell this message from the others on its channel. */
  readonly identify?: NoInfer<Identifying<Body & HeaderElements<Headers>>>;
  readonly elements: Body;
  readonly description?: string;
}

export type AnyMessageDefinition = MessageDefinition | LogicalMessageDefinition;

/** The elements of a message: those of its headers and of its body, or for a logical one those of its bodies. */
export type ElementsOf<D extends AnyMessageDefinition> = D extends MessageDefinition
  ? D['elements'] &
      HeaderElements<NonNullable<D['headers']>> &
      (D['transport'] extends MuxBinding ? MuxElements : unknown)
  : D extends LogicalMessageDefinition<infer Associated extends readonly Association[]>
    ? LogicalElements<Associated>
    : never;

/** Validates a message and returns its definition. Throws a `DefinitionError` that names the element at fault. */
export function defineMessage<
  Body extends Elements,
  Binding extends TransportBinding,
  const Headers extends readonly HeaderDefinition[] = [],
>(options: MessageDefinition<Body, Headers, Binding>): MessageDefinition<Body, Headers, Binding> {
  return announced(Object.freeze({ ...options }), layoutOf);
}

/** Validates a header and returns its definition, for the `headers` of any number of messages. */
export function defineHeader<Members extends Elements>(
  options: HeaderDefinition<Members>,
): HeaderDefinition<Members> {
  checkHeader(options);
  return Object.freeze({ ...options });
}
