/** Writes a run to a store as it happens. */
import { createReadStream } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { StoreError } from '../errors.js';
import { putStream } from '../store/blobs.js';
import { isOutage, storeErrorOf } from '../store/engine/location.js';
import { holdLease, LEASE_RENEWAL_MS, releaseLease } from '../store/leases.js';
import { Repository } from '../store/repository.js';
import { updateIndex } from '../store/search/token-index.js';
import type { State } from '../store/versions/state.js';
import { BUILT_IN } from './artifact-types.js';
import type { RunEvent } from './events.js';
import { openFor } from './opening.js';
import type { Keeper } from './recorder-protocol.js';
import { RunWriter, type Cursor } from './run-writer.js';
import type { RunHeader } from './run.js';

/** A longer run leaves the rest to the next search, so that its report is not held up. */
const MOST_INDEXED_AT_END = 20_000;
/** Enough for a database to restart. Meanwhile the events are only in memory. */
const LONGEST_OUTAGE_MS = 15_000;
const RETRY_MS = 200;

async function* contentOf(path: string, meanwhile: () => Promise<void>): AsyncGenerator<Uint8Array> {
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) {
    await meanwhile();
    yield chunk as Buffer;
  }
}

/** Commits each batch of one run exactly once, even if the database restarts under it. */
class RunCommits {
  events = 0;
  readonly #repository: Repository;
  readonly #header: RunHeader;
  #cursor: Cursor | undefined;
  #lastTx = 0;
  #renewedMs = -Infinity;
  /** Of an attempt that had written everything when it failed, and so may have been committed. */
  #doubtful: Cursor | undefined;

  constructor(repository: Repository, header: RunHeader) {
    this.#repository = repository;
    this.#header = header;
  }

  async commit(events: readonly RunEvent[], { isRetry }: { isRetry: boolean }): Promise<void> {
    const { engine } = this.#repository;
    await this.#renewLease();
    if (events.length === 0 && !isRetry) return;
    const writer = new RunWriter(this.#header, { cursor: this.#cursor && { ...this.#cursor } });
    const recorded = events.find((event) => event.kind === 'recording');
    if (recorded) writer.attach(await putStream(engine, contentOf(recorded.path, this.#renewLease)));
    this.#lastTx = await engine.write(async (db) => {
      const head = await this.#repository.state({ branch: this.#header.branch }, db);
      const landed = isRetry ? await this.#latestTxOn(head) : this.#lastTx;
      if (landed < this.#lastTx)
        throw new StoreError(`The store ${engine.location} came back without results that it had committed`);
      if (landed > this.#lastTx) return landed;
      const tx = await writer.commit(head, events);
      this.#doubtful = writer.cursor;
      return tx > head.head.lastTx ? tx : landed;
    });
    this.#cursor = this.#doubtful;
    this.events += events.length;
  }

  async #latestTxOn({ access, head }: State): Promise<number> {
    const { tx } = await access.db
      .selectFrom('branch_transaction')
      .select(({ fn }) => fn.max<number | null>('number').as('tx'))
      .where('branch_id', '=', head.branch.id)
      .where('number', '>=', this.#lastTx)
      .where('comment', 'like', `% of run ${this.#header.id}`)
      .executeTakeFirstOrThrow();
    return tx ?? 0;
  }

  readonly #renewLease = async (): Promise<void> => {
    if (performance.now() - this.#renewedMs < LEASE_RENEWAL_MS) return;
    this.#renewedMs = performance.now();
    await holdLease(this.#repository.engine.db, this.#header.id);
  };
}

export const keepInStore: Keeper = async (destination, intake) => {
  const { location, serverWaitMs } = destination;
  const repository = await Repository.open(location, BUILT_IN);
  repository.warn = intake.notice;
  const persist = async (commits: RunCommits, events: readonly RunEvent[]): Promise<void> => {
    const deadlineMs = performance.now() + Math.min(serverWaitMs, LONGEST_OUTAGE_MS);
    for (let isRetry = false; ; isRetry = true) {
      try {
        return await commits.commit(events, { isRetry });
      } catch (error) {
        if (!isOutage(error) || performance.now() > deadlineMs) throw error;
        if (!isRetry) intake.notice(`${storeErrorOf(location, error).message}. Trying again`);
        await pause(RETRY_MS);
      }
    }
  };
  try {
    intake.opened(await openFor(repository, destination));
    const first = (await intake.batches.next()).value as RunEvent[];
    const { header } = first[0] as Extract<RunEvent, { kind: 'run-started' }>;
    const commits = new RunCommits(repository, header);
    await repository.holding(header.branch, async () => {
      await persist(commits, first);
      for await (const events of intake.batches) await persist(commits, events);
    });
    // The verdict is in. A lease that stays dies with this process, and a search catches up with the index.
    await releaseLease(repository.engine.db, header.id)
      .then(() => repository.state({ branch: header.branch }))
      .then((state) => updateIndex(state, { most: Math.min(2 * commits.events, MOST_INDEXED_AT_END) }))
      .catch(() => undefined);
    return undefined;
  } finally {
    // What was committed is in the write-ahead log, whether or not it can be folded into the main file now.
    await repository.close().catch(() => undefined);
  }
};
