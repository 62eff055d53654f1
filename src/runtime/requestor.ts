import { UsageError } from '../errors.js';
import type { MessageDefinition } from '../message/definition.js';
import { layoutOf, type Layout } from '../message/layout.js';
import type { Exchange, Share } from './exchange.js';
import { Handle, type Services } from './handle.js';
import { createReader, type MessageReader } from './reader.js';
import { createWriter, type MessageWriter } from './writer.js';

/** Gives writers and readers. Asking twice gives the same one. */
export interface MessageSource {
  /** A scheduled message starts to go out at once. */
  getMessageWriter<D extends MessageDefinition>(definition: D): MessageWriter<D>;
  /** The reader sees what arrives from now on. */
  getMessageReader<D extends MessageDefinition>(definition: D): MessageReader<D>;
}

/** One party's hold on messages. Requestors that ask for the same message share it; the last release stops it. */
export interface MessageRequestor extends MessageSource {
  readonly name: string;
  /** Gives up this requestor's writer and reader of one message, or of all. */
  release(definition?: MessageDefinition): void;
}

interface Holding {
  readonly member: unknown;
  readonly release: () => void;
}

export class Requestor implements MessageRequestor {
  readonly name: string;
  readonly #exchange: Exchange;
  readonly #services: Services;
  readonly #holdings = { writer: new Map<Layout, Holding>(), reader: new Map<Layout, Holding>() };
  /** The environment's list of requestors that hold something. */
  readonly #holders: Set<Requestor>;
  readonly #stopped: AbortSignal;

  constructor(
    name: string,
    exchange: Exchange,
    services: Services,
    holders: Set<Requestor>,
    stopped: AbortSignal,
  ) {
    this.name = name;
    this.#exchange = exchange;
    this.#services = services;
    this.#holders = holders;
    this.#stopped = stopped;
  }

  getMessageWriter<D extends MessageDefinition>(definition: D): MessageWriter<D> {
    return this.#hold('writer', definition, (layout) => this.#exchange.write(layout), createWriter<D>);
  }

  getMessageReader<D extends MessageDefinition>(definition: D): MessageReader<D> {
    return this.#hold('reader', definition, (layout) => this.#exchange.read(layout), createReader<D>);
  }

  release(definition?: MessageDefinition): void {
    for (const holdings of [this.#holdings.writer, this.#holdings.reader]) {
      for (const [layout, { release }] of holdings) {
        if (definition && layout.definition !== definition) continue;
        holdings.delete(layout);
        release();
      }
    }
    if (this.#holdings.writer.size + this.#holdings.reader.size === 0) this.#holders.delete(this);
  }

  #hold<Shared, Member>(
    role: 'writer' | 'reader',
    definition: MessageDefinition,
    take: (layout: Layout) => Share<Shared>,
    create: (shared: Shared, handle: Handle) => Member,
  ): Member {
    if (this.#stopped.aborted)
      throw new UsageError(`${this.name} cannot get a ${role}: the environment has stopped`);
    this.#services.journal.admit();
    const layout = layoutOf(definition);
    let holding = this.#holdings[role].get(layout);
    if (!holding) {
      const share = take(layout);
      const handle = new Handle(`The ${role} of ${definition.name}`, this.#services);
      const release = (): void => {
        share.release();
        handle.release();
      };
      this.#holdings[role].set(layout, (holding = { member: create(share.shared, handle), release }));
      this.#holders.add(this);
    }
    return holding.member as Member;
  }
}
