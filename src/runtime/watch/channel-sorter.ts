import { groupBy } from '../../grouping.js';
import { areConfusable, identifies } from '../../message/identity.js';
import type { Role } from '../../transport/transport.js';
import type { Feed } from '../feed.js';
import { Inbox } from '../inbox.js';

/**
 * Finds the message of each datagram of a channel, whichever way it goes. A script says which of two messages with
 * the same identity it reads. An onlooker has only their lengths and their use to go by, and with doubt shows neither.
 */
export class ChannelSorter {
  readonly inbox = new Inbox();
  readonly #twins: Feed[] = [];
  readonly #roles: ReadonlyMap<string, ReadonlySet<Role>>;

  constructor(feeds: readonly Feed[], roles: ReadonlyMap<string, ReadonlySet<Role>>) {
    this.#roles = roles;
    for (const { layout } of feeds) this.inbox.introduce(layout);
    for (const alike of groupBy(feeds, ({ layout }) => JSON.stringify(layout.identity.bytes)).values()) {
      for (const feed of alike) {
        const isTwin = alike.some(
          (other) => other !== feed && areConfusable(other.layout.identity, feed.layout.identity),
        );
        if (isTwin) this.#twins.push(feed);
        else this.inbox.open(feed);
      }
    }
  }

  /** `role` is that of a script which deals with this datagram. */
  frame(bytes: Uint8Array, timeNs: number, role: Role): void {
    this.inbox.frame(bytes, timeNs);
    if (this.#twins.length === 0) return;
    const fitting = this.#twins.filter(
      ({ layout: { identity, framer } }) =>
        identifies(identity, bytes) && !framer.findFault(bytes) && framer.lengthOf(bytes) === bytes.length,
    );
    const used = fitting.filter(({ name }) => this.#roles.get(name)?.has(role));
    const [feed, rival] = used.length > 0 ? used : fitting;
    if (feed && !rival) feed.accept(bytes, timeNs);
  }
}
