/** The thread that keeps one run, so that neither a slow disk nor a busy script holds up the other. */
import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import { parentPort, receiveMessageOnPort, workerData, type MessagePort } from 'node:worker_threads';
import { isServer, storeErrorOf } from '../store/engine/location.js';
import { LEASE_RENEWAL_MS } from '../store/leases.js';
import type { RunEvent } from './events.js';
import {
  COMMITTED,
  DONE,
  Ending,
  HURRIED,
  type Destination,
  type RecorderMessage,
} from './recorder-protocol.js';
import { keepInStore } from './store-keeper.js';

/** From the start of one commit to the start of the next, at least. It lets other runs have their turn. */
const BATCH_MS = 20;
/** Keeps each commit short, so that the first events of a burst do not wait for its last. */
const MOST_EVENTS_A_BATCH = 400;

const shared = workerData as Int32Array;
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

async function* batches(): AsyncGenerator<RunEvent[], void> {
  let first: RunEvent[] = [];
  while (first.length === 0) first = await nextBatch();
  for (let events = first; ; events = await nextBatch()) {
    const startMs = performance.now();
    yield events;
    Atomics.add(shared, COMMITTED, events.length);
    Atomics.notify(shared, COMMITTED);
    if (events === first) tell({ kind: 'started' });
    if (events.at(-1)?.kind === 'run-ended') return;
    if (events.length < MOST_EVENTS_A_BATCH) await pause(Math.max(0, startMs + BATCH_MS - performance.now()));
  }
}

try {
  const keep = isServer(destination.location)
    ? (await import('./remote/server-keeper.js')).keepAtServer
    : keepInStore;
  const undelivered = await keep(destination, {
    opened: (opening) => tell({ kind: 'opened', ...opening }),
    batches: batches(),
    notice: (text) => tell({ kind: 'notice', text }),
    isHurried: () => Atomics.load(shared, HURRIED) !== 0,
  });
  tell({ kind: 'saved', undelivered });
  Atomics.store(shared, DONE, Ending.SAVED);
} catch (error) {
  tell({ kind: 'failed', reason: storeErrorOf(destination.location, error).message });
  Atomics.store(shared, DONE, Ending.FAILED);
}
Atomics.notify(shared, DONE);
