/** The thread that writes one run to the store, so that neither a slow disk nor a busy script holds up the other. */
import { setTimeout as pause } from 'node:timers/promises';
import { parentPort, receiveMessageOnPort, workerData, type MessagePort } from 'node:worker_threads';
import { LEASE_RENEWAL_MS } from '../store/leases.js';
import { Store, storeErrorOf } from '../store/store.js';
import type { RunEvent } from './events.js';
import { RunWriter } from './run-writer.js';
import type { RunHeader } from './run.js';

export interface RecorderData {
  readonly location: string;
  readonly branch: string;
  /** Its one word counts the events that are committed. */
  readonly committed: Int32Array;
}

export type RecorderMessage =
  | { readonly kind: 'opened'; readonly isNewBranch: boolean }
  | { readonly kind: 'started' | 'saved' }
  | { readonly kind: 'failed'; readonly reason: string };

/** From the start of one commit to the start of the next, at least. It lets other runs have their turn. */
const BATCH_MS = 20;
/** Keeps each commit short, so that the first events of a burst do not wait for its last. */
const MOST_EVENTS_A_BATCH = 400;

const { location, branch, committed } = workerData as RecorderData;
const port = parentPort as MessagePort;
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
  return waiting
    .splice(0, MOST_EVENTS_A_BATCH)
    .map((json) => JSON.parse(json) as RunEvent)
    .map(withContent);
}

function withContent(event: RunEvent): RunEvent {
  return 'content' in event
    ? { ...event, content: Buffer.from(event.content as unknown as string, 'base64') }
    : event;
}

async function record(store: Store): Promise<void> {
  const writer = new RunWriter();
  let header: RunHeader | undefined;
  let renewedMs = -Infinity;
  for (;;) {
    const events = await nextBatch();
    const startMs = performance.now();
    const isFirst = events[0]?.kind === 'run-started';
    if (events[0]?.kind === 'run-started') header = events[0].header;
    if (!header) continue;
    if (startMs - renewedMs >= LEASE_RENEWAL_MS) {
      await store.holdLease(header.id);
      renewedMs = startMs;
    }
    if (events.length === 0) continue;
    const isLast = events.at(-1)?.kind === 'run-ended';
    const comment = `${isLast ? 'End' : isFirst ? 'Start' : 'Results'} of run ${header.id}`;
    await store.commit(branch, { author: header.user, comment }, writer.changesFor(events));
    Atomics.add(committed, 0, events.length);
    Atomics.notify(committed, 0);
    if (isFirst) tell({ kind: 'started' });
    // The verdict is in. A lease that cannot be released dies with this process.
    if (isLast) return store.releaseLease(header.id).catch(() => undefined);
    if (events.length < MOST_EVENTS_A_BATCH) await pause(Math.max(0, startMs + BATCH_MS - performance.now()));
  }
}

try {
  const store = await Store.open(location);
  try {
    tell({ kind: 'opened', isNewBranch: await store.createBranch(branch) });
    await record(store);
  } finally {
    // What was committed is in the write-ahead log, whether or not it can be folded into the main file now.
    await store.close().catch(() => undefined);
  }
  tell({ kind: 'saved' });
} catch (error) {
  tell({ kind: 'failed', reason: storeErrorOf(location, error).message });
}
