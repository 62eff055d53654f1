import { DefinitionError } from '../errors.js';
import type { Layout } from '../message/layout.js';
import type { RigTransport } from '../transport/rig-transport.js';
import type { Input, Side } from '../transport/transport.js';
import { Feed } from './feed.js';
import { Inbox } from './inbox.js';
import { Outgoing } from './outgoing.js';

/** A share in something that stops when the last share is released. */
export interface Share<T> {
  readonly shared: T;
  readonly release: () => void;
}

class Shares<T> {
  readonly #open = new Map<string, { layout: Layout; share: Share<T>; holders: number }>();

  take(layout: Layout, open: () => Share<T>): Share<T> {
    const { name } = layout.definition;
    const entry = this.#open.get(name) ?? { layout, share: open(), holders: 0 };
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
      entry.share.release();
    };
    return { shared: entry.share.shared, release };
  }
}

/** The inboxes of each input, one for each side. It exists before the transport, which delivers to it. */
export class Inboxes {
  readonly #bySide = { script: new Map<Input, Inbox>(), model: new Map<Input, Inbox>() };
  readonly #all = new Map<Input, Inbox[]>();

  of(input: Input, side: Side): Inbox {
    let inbox = this.#bySide[side].get(input);
    if (!inbox) {
      this.#bySide[side].set(input, (inbox = new Inbox()));
      this.#all.set(input, [...this.at(input), inbox]);
    }
    return inbox;
  }

  at(input: Input): readonly Inbox[] {
    return this.#all.get(input) ?? [];
  }
}

/**
 * The messages of an environment that are in use, each shared by all who asked for it. Models read apart from
 * scripts, so that what a model has heard is not a held value for a script that has just begun to listen.
 */
export class Exchange {
  /** Every message that has been read, whether or not it still is. */
  readonly feeds = { script: new Map<Layout, Feed>(), model: new Map<Layout, Feed>() };
  readonly #transport: RigTransport;
  readonly #inboxes: Inboxes;
  readonly #writing = new Shares<Outgoing>();
  readonly #reading = { script: new Shares<Feed>(), model: new Shares<Feed>() };

  constructor(transport: RigTransport, inboxes: Inboxes) {
    this.#transport = transport;
    this.#inboxes = inboxes;
  }

  introduce(layout: Layout): void {
    if (this.#transport.findLack(layout, 'reader') !== undefined) return;
    for (const side of ['script', 'model'] as const)
      this.#inboxes.of(this.#transport.inputFor(layout, side), side).introduce(layout);
  }

  write(layout: Layout, side: Side): Share<Outgoing> {
    return this.#writing.take(layout, () => {
      const outgoing = new Outgoing(layout, this.#transport, side);
      return { shared: outgoing, release: () => outgoing.close() };
    });
  }

  read(layout: Layout, side: Side): Share<Feed> {
    return this.#reading[side].take(layout, () => {
      const input = this.#transport.inputFor(layout, side);
      const inbox = this.#inboxes.of(input, side);
      const feed = this.feeds[side].get(layout) ?? new Feed(layout, input);
      // What arrived before the reader existed, perhaps in answer to another script, is not its to see.
      this.#transport.poll();
      this.#transport.checkInput(layout);
      inbox.refuseIfConfusable(feed);
      // A unit cannot make the controller poll.
      const stopPolling = side === 'script' ? input.watch?.(layout) : undefined;
      if (side === 'script') feed.keepRecent();
      inbox.open(feed);
      this.feeds[side].set(layout, feed);
      const release = (): void => {
        stopPolling?.();
        this.#transport.poll();
        inbox.close(feed);
      };
      return { shared: feed, release };
    });
  }
}
