import type { Elements, InputsOf } from './elements.js';
import { checkHeader, layoutOf } from './layout.js';

/** Which kind of link carries a message. The rig says where it goes. */
export type TransportBinding =
  { readonly kind: 'ethernet'; readonly channel: string } | { readonly kind: 'local' };

/** UDP, on the rig's channel of this name. */
export function ethernet(options: { readonly channel: string }): TransportBinding {
  return Object.freeze({ ...options, kind: 'ethernet' });
}

/** Within the process: the message's readers see all its writers in the environment. */
export function local(): TransportBinding {
  return Object.freeze({ kind: 'local' });
}

/** A layout that goes before the body. Its elements are elements of the message. */
export interface HeaderDefinition<Members extends Elements = Elements> {
  readonly name: string;
  /** In bytes. */
  readonly size: number;
  /** Placed from the start of this header. */
  readonly elements: Members;
  /** Values that tell a message with this header from the others on its channel. */
  readonly identify?: Partial<InputsOf<Members>>;
  readonly description?: string;
}

type HeaderElements<Headers> = Headers extends readonly [{ readonly elements: infer First }, ...infer Rest]
  ? First & HeaderElements<Rest>
  : unknown;

/** What a message's bytes mean. Plain data; see `defineMessage`. */
export interface MessageDefinition<
  Body extends Elements = Elements,
  Headers extends readonly HeaderDefinition[] = readonly HeaderDefinition[],
> {
  readonly name: string;
  readonly transport: TransportBinding;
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
  /** Values of elements, in a header or the body, that tell this message from the others on its channel. */
  readonly identify?: NoInfer<Partial<InputsOf<Body & HeaderElements<Headers>>>>;
  readonly elements: Body;
  readonly description?: string;
}

/** The elements of a message: those of its headers and of its body. */
export type ElementsOf<D extends MessageDefinition> = D['elements'] &
  HeaderElements<NonNullable<D['headers']>>;

/** Validates a message and returns its definition. Throws a `DefinitionError` that names the element at fault. */
export function defineMessage<Body extends Elements, const Headers extends readonly HeaderDefinition[] = []>(
  options: MessageDefinition<Body, Headers>,
): MessageDefinition<Body, Headers> {
  const definition = Object.freeze({ ...options });
  layoutOf(definition);
  return definition;
}

/** Validates a header and returns its definition, for the `headers` of any number of messages. */
export function defineHeader<Members extends Elements>(
  options: HeaderDefinition<Members>,
): HeaderDefinition<Members> {
  checkHeader(options);
  return Object.freeze({ ...options });
}
