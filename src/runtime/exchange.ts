import { DefinitionError } from '../errors.js';
import type { MessageDefinition } from '../message/definition.js';
import { layoutOf, type Layout } from '../message/layout.js';
import type { Input, Loss, Transport } from '../transport/transport.js';
import { Feed } from './feed.js';
import { Inbox } from './inbox.js';
import { Outgoing } from './outgoing.js';

/** A share in something that stops when the last share is released. */
export interface Share<T> {
  readonly shared: T;
  readonly release: () => void;
}

class Shares<T> {
  readonly #open = new Map<string, { layout: Layout; shared: T; holders: number }>();

  take(layout: Layout, open: () => T, close: (shared: T) => void): Share<T> {
    const { name } = layout.definition;
    const entry = this.#open.get(name) ?? { layout, shared: open(), holders: 0 };
    if (entry.layout !== layout) {
      throw new DefinitionError(
        `Two definitions named ${name} are in use at once; define it once and import it`,
      );
    }
    entry.holders++;
    this.#open.set(name, entry);
    const release = (): void => {
      if (--entry.holders > 0) return;
      this.#open.delete(name);
      close(entry.shared);
    };
    return { shared: entry.shared, release };
  }
}

/** Hands what a transport delivers to the inbox of its input. It exists before the transport does. */
export class Inboxes {
  readonly #inboxes = new Map<Input, Inbox>();

  of(input: Input): Inbox {
    let inbox = this.#inboxes.get(input);
    if (!inbox) this.#inboxes.set(input, (inbox = new Inbox()));
    return inbox;
  }

  frame(input: Input, bytes: Uint8Array, timeNs: number): void {
    this.#inboxes.get(input)?.frame(bytes, timeNs);
  }

  loss(input: Input, loss: Loss): void {
    this.#inboxes.get(input)?.loss(loss);
  }
}

/** The messages of an environment that are in use, each shared by all who asked for it. */
export class Exchange {
  /** Every message that has been read, whether or not it still is. */
  readonly feeds = new Map<Layout, Feed>();
  readonly #transport: Transport;
  readonly #inboxes: Inboxes;
  readonly #onFirstUse: (definition: MessageDefinition) => void;
  readonly #used = new Set<Layout>();
  readonly #writing = new Shares<Outgoing>();
  readonly #reading = new Shares<Feed>();

  constructor(transport: Transport, inboxes: Inboxes, onFirstUse: (definition: MessageDefinition) => void) {
    this.#transport = transport;
    this.#inboxes = inboxes;
    this.#onFirstUse = onFirstUse;
  }

  introduce(definition: MessageDefinition): void {
    const layout = layoutOf(definition);
    this.#inboxes.of(this.#transport.inputFor(layout)).introduce(layout);
  }

  write(layout: Layout): Share<Outgoing> {
    const open = (): Outgoing => new Outgoing(layout, this.#transport);
    return this.#noteUse(
      layout,
      this.#writing.take(layout, open, (outgoing) => outgoing.close()),
    );
  }

  read(layout: Layout): Share<Feed> {
    const input = this.#transport.inputFor(layout);
    const inbox = this.#inboxes.of(input);
    const open = (): Feed => {
      // What arrived before the reader existed, perhaps in answer to another script, is not its to see.
      this.#transport.poll();
      const feed = this.feeds.get(layout) ?? new Feed(layout, input);
      inbox.open(feed);
      this.feeds.set(layout, feed);
      return feed;
    };
    const close = (feed: Feed): void => {
      this.#transport.poll();
      inbox.close(feed);
    };
    return this.#noteUse(layout, this.#reading.take(layout, open, close));
  }

  #noteUse<T>(layout: Layout, share: T): T {
    if (!this.#used.has(layout)) this.#onFirstUse(layout.definition);
    this.#used.add(layout);
    return share;
  }
}
