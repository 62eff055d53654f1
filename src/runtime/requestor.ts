import { UsageError } from '../errors.js';
import type { TransportKind } from '../message/bindings.js';
import type { AnyMessageDefinition } from '../message/definition.js';
import type { Layout } from '../message/layout.js';
import { isPlainObject, literal } from '../message/values.js';
import { findUnknownOption } from '../spelling.js';
import type { Fault } from '../transport/faults/fault.js';
import type { Role, Side } from '../transport/transport.js';
import type { Exchange, Share } from './exchange.js';
import { Handle, type Services } from './handle.js';
import { injectFault, type FaultSite, type Injection } from './injection.js';
import { resolveMessage, type Resolution } from './mapping.js';
import { createReader, type MessageReader } from './reader.js';
import type { Rig } from './rig.js';
import { createWriter, type MessageWriter } from './writer.js';

export interface MappingOptions {
  /** For a logical message: use this kind of transport, whatever the rig prefers. */
  readonly via?: TransportKind;
}

/** Gives writers and readers. Asking twice gives the same one. */
export interface MessageSource {
  /** A scheduled message starts to go out at once. */
  getMessageWriter<D extends AnyMessageDefinition>(definition: D, options?: MappingOptions): MessageWriter<D>;
  /** The reader sees what arrives from now on. */
  getMessageReader<D extends AnyMessageDefinition>(definition: D, options?: MappingOptions): MessageReader<D>;
}

export interface FaultSource {
  /** Injects a fault into what a writer sends, what a reader receives, or the 1553 bus of this name. */
  inject(target: { readonly definition: AnyMessageDefinition } | string, fault: Fault): Injection;
}

/** One party's hold on messages. Requestors that ask for the same message share it; the last release stops it. */
export interface MessageRequestor extends MessageSource, FaultSource {
  readonly name: string;
  /** Gives up this requestor's writers and readers of one message, or of all, and lifts their faults. */
  release(definition?: AnyMessageDefinition): void;
}

/** What the requestors of one environment have in common. */
export interface Office {
  readonly rig: Rig;
  readonly exchange: Exchange;
  /** Those that hold something. */
  readonly holders: Set<Requestor>;
  readonly ended: AbortSignal;
  readonly onUse: (definition: AnyMessageDefinition, role: Role, side: Side) => void;
}

interface Holding extends FaultSite {
  readonly kind: TransportKind | undefined;
  readonly member: object;
  readonly release: () => void;
}

function takeAll<T>(layouts: readonly Layout[], take: (layout: Layout) => Share<T>): Share<T>[] {
  const shares: Share<T>[] = [];
  try {
    for (const layout of layouts) shares.push(take(layout));
    return shares;
  } catch (error) {
    for (const { release } of shares) release();
    throw error;
  }
}

export class Requestor implements MessageRequestor {
  readonly name: string;
  readonly #side: Side;
  readonly #office: Office;
  readonly #services: Services;
  readonly #holdings = new Map<AnyMessageDefinition, Holding[]>();
  /** The kind of transport that each message resolved to when no `via` was given, by role. */
  readonly #usual = new Map<AnyMessageDefinition, Partial<Record<Role, TransportKind>>>();
  /** By the message that they are in; those of a whole bus under `undefined`. */
  readonly #injections = new Map<Injection, AnyMessageDefinition | undefined>();
  #faultsInjected = 0;

  constructor(name: string, side: Side, office: Office, services: Services) {
    this.name = name;
    this.#side = side;
    this.#office = office;
    this.#services = services;
  }

  getMessageWriter<D extends AnyMessageDefinition>(
    definition: D,
    options?: MappingOptions,
  ): MessageWriter<D> {
    const holding = this.#hold('writer', definition, options, (resolution, handle) => {
      const shares = takeAll(resolution.parts, (layout) => this.#office.exchange.write(layout, this.#side));
      const parts = shares.map(({ shared }) => shared);
      const sites = parts.map(({ contents, output }) => ({ layout: contents.layout, inject: output.inject }));
      return { shares, sites, member: createWriter(resolution, parts, handle) };
    });
    if (holding.kind !== 'local')
      for (const { layout } of holding.parts) this.#services.timeline.drive?.(layout.definition.name);
    return holding.member as MessageWriter<D>;
  }

  getMessageReader<D extends AnyMessageDefinition>(
    definition: D,
    options?: MappingOptions,
  ): MessageReader<D> {
    return this.#hold('reader', definition, options, (resolution, handle) => {
      this.#services.timeline.cue(() => `read ${definition.name}`);
      const shares = takeAll(resolution.parts, (layout) => this.#office.exchange.read(layout, this.#side));
      const feeds = shares.map(({ shared }) => shared);
      const sites = feeds.map((feed): FaultSite['parts'][0] => ({
        layout: feed.layout,
        inject: (injected) => feed.inject(injected, this.#services.clock),
      }));
      return { shares, sites, member: createReader(resolution, feeds, handle) };
    }).member as MessageReader<D>;
  }

  inject(target: { readonly definition: AnyMessageDefinition } | string, fault: Fault): Injection {
    this.#admit();
    const definition =
      typeof target === 'string' ? undefined : (target as Partial<typeof target> | undefined)?.definition;
    const site =
      typeof target === 'string'
        ? target
        : definition && this.#holdings.get(definition)?.find(({ member }) => member === target);
    if (site === undefined)
      throw new UsageError(
        `inject takes a writer or reader of ${this.name}, or the name of a bus, as its first argument`,
      );
    const injection = injectFault(site, fault, ++this.#faultsInjected, this.#services);
    this.#injections.set(injection, definition);
    this.#office.holders.add(this);
    return injection;
  }

  release(definition?: AnyMessageDefinition): void {
    for (const [injection, where] of this.#injections) {
      if (where === (definition ?? where) && this.#injections.delete(injection)) injection.lift();
    }
    for (const [held, holdings] of this.#holdings) {
      if (held === (definition ?? held) && this.#holdings.delete(held))
        holdings.forEach(({ release }) => release());
    }
    if (this.#holdings.size + this.#injections.size === 0) this.#office.holders.delete(this);
  }

  #admit(): void {
    if (this.#office.ended.aborted)
      throw new UsageError(`${this.name} cannot use the environment, which has stopped`);
    this.#services.journal.admit();
  }

  #hold(
    role: Role,
    definition: AnyMessageDefinition,
    options: MappingOptions = {},
    open: (
      resolution: Resolution,
      handle: Handle,
    ) => { shares: Share<unknown>[]; sites: FaultSite['parts']; member: object },
  ): Holding {
    this.#admit();
    const problem = isPlainObject(options)
      ? findUnknownOption(options, ['via'])
      : `options must be an object, not ${literal(options)}`;
    if (problem) throw new UsageError(`A ${role} of ${definition.name}: ${problem}`);
    const { via } = options;
    const holdings = this.#holdings.get(definition) ?? [];
    const find = (kind: TransportKind | undefined): Holding | undefined =>
      holdings.find((held) => held.role === role && held.kind === kind);
    const known = find(via ?? this.#usual.get(definition)?.[role]);
    if (known) return known;

    const { rig, holders, onUse } = this.#office;
    const resolution = resolveMessage(
      definition,
      rig,
      (layout) => this.#services.transport.findLack(layout, role),
      via,
    );
    const kind = resolution.parts[0]?.definition.transport.kind;
    if (via === undefined) this.#usual.set(definition, { ...this.#usual.get(definition), [role]: kind });
    const same = find(kind);
    if (same) return same;

    const handle = new Handle(`The ${role} of ${definition.name}`, this.#services);
    const { shares, sites, member } = open(resolution, handle);
    const release = (): void => {
      for (const share of shares) share.release();
      handle.release();
    };
    const holding = { role, kind, member, release, label: `the ${role} of ${definition.name}`, parts: sites };
    this.#holdings.set(definition, [...holdings, holding]);
    holders.add(this);
    for (const used of [definition, ...resolution.parts.map((layout) => layout.definition)])
      onUse(used, role, this.#side);
    return holding;
  }
}
