/** Writes a run to a store as it happens. */
import { createReadStream } from 'node:fs';
import { putStream } from '../store/blobs.js';
import { holdLease, LEASE_RENEWAL_MS, releaseLease } from '../store/leases.js';
import { Repository } from '../store/repository.js';
import { updateIndex } from '../store/search/token-index.js';
import { BUILT_IN } from './artifact-types.js';
import type { RunEvent } from './events.js';
import { openFor } from './opening.js';
import type { Intake, Keeper } from './recorder-protocol.js';
import { RunWriter } from './run-writer.js';
import type { RunHeader } from './run.js';

/** A longer run leaves the rest to the next search, so that its report is not held up. */
const MOST_INDEXED_AT_END = 20_000;

async function* contentOf(path: string, meanwhile: () => Promise<void>): AsyncGenerator<Uint8Array> {
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) {
    await meanwhile();
    yield chunk as Buffer;
  }
}

/** Gives the number of events. */
async function record(
  repository: Repository,
  header: RunHeader,
  first: RunEvent[],
  { batches }: Intake,
): Promise<number> {
  const { engine } = repository;
  const writer = new RunWriter(header);
  let [renewedMs, count] = [-Infinity, 0];
  const renewLease = async (): Promise<void> => {
    if (performance.now() - renewedMs < LEASE_RENEWAL_MS) return;
    renewedMs = performance.now();
    await holdLease(engine.db, header.id);
  };
  const commit = async (events: RunEvent[]): Promise<void> => {
    await renewLease();
    if (events.length === 0) return;
    const recorded = events.find((event) => event.kind === 'recording');
    if (recorded) writer.attach(await putStream(engine, contentOf(recorded.path, renewLease)));
    await engine.write(async (db) =>
      writer.commit(await repository.state({ branch: header.branch }, db), events),
    );
    count += events.length;
  };
  await commit(first);
  for await (const events of batches) await commit(events);
  return count;
}

export const keepInStore: Keeper = async (destination, intake) => {
  const repository = await Repository.open(destination.location, BUILT_IN);
  repository.warn = intake.notice;
  try {
    intake.opened(await openFor(repository, destination));
    const first = (await intake.batches.next()).value as RunEvent[];
    const { header } = first[0] as Extract<RunEvent, { kind: 'run-started' }>;
    const count = await repository.holding(header.branch, () => record(repository, header, first, intake));
    // The verdict is in. A lease that stays dies with this process, and a search catches up with the index.
    await releaseLease(repository.engine.db, header.id)
      .then(() => repository.state({ branch: header.branch }))
      .then((state) => updateIndex(state, { most: Math.min(2 * count, MOST_INDEXED_AT_END) }))
      .catch(() => undefined);
    return undefined;
  } finally {
    // What was committed is in the write-ahead log, whether or not it can be folded into the main file now.
    await repository.close().catch(() => undefined);
  }
};
