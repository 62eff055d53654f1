/** The thread that writes one run to the store, so that neither a slow disk nor a busy script holds up the other. */
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { parentPort, receiveMessageOnPort, workerData, type MessagePort } from 'node:worker_threads';
import { putStream } from '../store/blobs.js';
import { storeErrorOf } from '../store/engine/location.js';
import { MAIN_BRANCH } from '../store/engine/schema.js';
import { holdLease, LEASE_RENEWAL_MS, releaseLease } from '../store/leases.js';
import type { ProductLineModel } from '../store/model/product-line.js';
import { Repository } from '../store/repository.js';
import { updateIndex } from '../store/search/token-index.js';
import { BUILT_IN } from './artifact-types.js';
import type { RunEvent } from './events.js';
import { digestsOf } from './requirements.js';
import { RunWriter } from './run-writer.js';
import type { Input, RunHeader } from './run.js';

/** The first message to the thread. Each later one is an event, as JSON. */
export interface Destination {
  readonly location: string;
  /** Default: that of the view, or `main`. */
  readonly branch?: string;
  readonly view?: string;
  /** Those that the scripts name. */
  readonly requirementIds: readonly string[];
}

/** What the store says before a run begins. */
export interface Opening {
  readonly branch: string;
  readonly isNewBranch: boolean;
  readonly productLine: ProductLineModel;
  readonly requirements: readonly Input[];
}

export type RecorderMessage =
  | ({ readonly kind: 'opened' } & Opening)
  | { readonly kind: 'started' | 'saved' }
  | { readonly kind: 'failed'; readonly reason: string };

/** From the start of one commit to the start of the next, at least. It lets other runs have their turn. */
const BATCH_MS = 20;
/** Keeps each commit short, so that the first events of a burst do not wait for its last. */
const MOST_EVENTS_A_BATCH = 400;

/** A longer run leaves the rest to the next search, so that its report is not held up. */
const MOST_INDEXED_AT_END = 20_000;

/** Its one word counts the events that are committed. */
const committed = workerData as Int32Array;
const port = parentPort as MessagePort;
const [destination] = (await once(port, 'message')) as [Destination];
const tell = (message: RecorderMessage): void => port.postMessage(message);
const waiting: string[] = [];
let wake: (() => void) | undefined;

port.on('message', (json: string) => {
  waiting.push(json);
  wake?.();
});

/** Empty when nothing came before the lease is due. */
async function nextBatch(): Promise<RunEvent[]> {
  if (waiting.length === 0) {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => (timer = setTimeout((wake = resolve), LEASE_RENEWAL_MS)));
    clearTimeout(timer);
  }
  while (waiting.length < MOST_EVENTS_A_BATCH) {
    const received = receiveMessageOnPort(port);
    if (!received) break;
    waiting.push(received.message as string);
  }
  return waiting.splice(0, MOST_EVENTS_A_BATCH).map((json) => JSON.parse(json) as RunEvent);
}

async function open(repository: Repository): Promise<Opening> {
  const { view, requirementIds } = destination;
  const branch = destination.branch ?? (await repository.homeOf(view));
  const exists = (await repository.branches()).some(({ name }) => name === branch);
  const snapshot = await repository.snapshot({ branch: exists ? branch : MAIN_BRANCH });
  // A wrong view must not leave a new branch behind.
  if (view !== undefined) snapshot.catalog.productLine.requireView(view);
  const { features, variants, views } = snapshot.catalog.model;
  const requirements = await digestsOf(snapshot, requirementIds);
  const isNewBranch = !exists && (await repository.createBranch(branch));
  return { branch, isNewBranch, productLine: { features, variants, views }, requirements };
}

async function* contentOf(path: string, meanwhile: () => Promise<void>): AsyncGenerator<Uint8Array> {
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) {
    await meanwhile();
    yield chunk as Buffer;
  }
}

async function record(repository: Repository, header: RunHeader, first: RunEvent[]): Promise<void> {
  const { engine } = repository;
  const writer = new RunWriter(header);
  let renewedMs = -Infinity;
  const renewLease = async (): Promise<void> => {
    if (performance.now() - renewedMs < LEASE_RENEWAL_MS) return;
    renewedMs = performance.now();
    await holdLease(engine.db, header.id);
  };
  for (let events = first; ; events = await nextBatch()) {
    const startMs = performance.now();
    await renewLease();
    if (events.length === 0) continue;
    const recorded = events.find((event) => event.kind === 'recording');
    if (recorded) writer.attach(await putStream(engine, contentOf(recorded.path, renewLease)));
    await engine.write(async (db) =>
      writer.commit(await repository.state({ branch: header.branch }, db), events),
    );
    Atomics.add(committed, 0, events.length);
    Atomics.notify(committed, 0);
    if (events === first) tell({ kind: 'started' });
    if (events.at(-1)?.kind === 'run-ended') return;
    if (events.length < MOST_EVENTS_A_BATCH) await pause(Math.max(0, startMs + BATCH_MS - performance.now()));
  }
}

try {
  const repository = await Repository.open(destination.location, BUILT_IN);
  try {
    tell({ kind: 'opened', ...(await open(repository)) });
    let first: RunEvent[] = [];
    while (first[0]?.kind !== 'run-started') first = await nextBatch();
    const { header } = first[0];
    await record(repository, header, first);
    // The verdict is in. A lease that stays dies with this process, and a search catches up with the index.
    await releaseLease(repository.engine.db, header.id)
      .then(() => repository.state({ branch: header.branch }))
      .then((state) =>
        updateIndex(state, { most: Math.min(2 * Atomics.load(committed, 0), MOST_INDEXED_AT_END) }),
      )
      .catch(() => undefined);
  } finally {
    // What was committed is in the write-ahead log, whether or not it can be folded into the main file now.
    await repository.close().catch(() => undefined);
  }
  tell({ kind: 'saved' });
} catch (error) {
  tell({ kind: 'failed', reason: storeErrorOf(destination.location, error).message });
}
