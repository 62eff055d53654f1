/** The thread that keeps the schedule. It blocks until just before each deadline, and spins for the rest. */
import type { Socket } from 'node:dgram';
import { receiveMessageOnPort, workerData } from 'node:worker_threads';
import { NS_PER_MS } from '../../time/clock.js';
import { RealClock } from '../../time/real-clock.js';
import { Transmitter } from '../transmitter.js';
import { Outlets } from '../udp/outlets.js';
import { isInMemory } from '../udp/plan.js';
import { openSocket } from '../udp/socket.js';
import { Doorbell } from './doorbell.js';
import { QUEUED_COUNTERS, SENT, ToSender, type SenderCommand, type SenderData } from './protocol.js';
import { Ring, type RecordHandler } from './ring.js';
import { arrivalsOf, localsOf, start, tell, warn } from './thread-side.js';

/** Covers the time that the system takes to wake a thread. */
const SPIN_NS = 150_000;
/** From a nap, it is quicker. */
const SPIN_AFTER_NAP_NS = 80_000;
/** A core that idles for longer is put into a deep sleep, or given to another guest, and can take ms to return. */
const NAP_MS = 0.12;
/** Well above what a look at the queue takes, so that a round of them never runs past the deadline. */
const NS_A_LOOK = 200;
/** The least sleep of a crowded schedule. */
const BATCH_MS = 0.5;
/** Under overload, slots and queued records take turns, and the event loop gets to finish sends. */
const MOST_SLOTS_A_TURN = 256;
const LEAST_RECORDS_A_TURN = 16;
const LAST_SENDS_NS = 200 * NS_PER_MS;

const data = workerData as SenderData;
const clock = new RealClock(data.origin);
const queue = new Ring(data.queue);
const relay = new Ring(data.relay.ring);
const relayBell = new Doorbell(data.relay.doorbell);
const arrivals = arrivalsOf(data);
const sockets = new Map<number, Socket>();
const outlets = new Outlets(data.plan, sockets, warn);
let stopping = false;

function emit(route: number, id: number, frame: Uint8Array): void {
  const sentNs = data.isRecording ? clock.nowNs() : 0;
  if (isInMemory(data.plan, route)) {
    arrivals.frame(route, frame, clock.nowNs());
  } else if (!outlets.send(route, id, frame)) {
    while (!relay.push(0, id, route, frame)) relay.waitForProgress(1);
    relayBell.ring(data.relay.port);
  }
  if (data.isRecording && route < data.plan.channels.length) arrivals.frame(SENT + route, frame, sentNs);
}

const transmitter = new Transmitter(clock, emit);

function obey(command: SenderCommand): void {
  if (command.kind === 'stop') stopping = true;
  else transmitter.apply(command);
}

const handle: RecordHandler = (kind, id, route, payload) => {
  if (kind === ToSender.SEND) {
    transmitter.send(id, payload);
  } else if (kind === ToSender.RAW) {
    emit(route, id, Buffer.from(payload));
  } else if (kind === ToSender.COMMAND) {
    obey(receiveMessageOnPort(data.commands)?.message as SenderCommand);
  } else {
    arrivals.tellLosses();
  }
  Atomics.sub(data.queued, id % QUEUED_COUNTERS, 1);
};

function drainQueue(stop?: () => boolean): void {
  if (queue.isEmpty) return;
  queue.drain(handle, stop);
  queue.wakeProducer();
}

function handleQueued(id: number): boolean {
  const isClear = (): boolean => Atomics.load(data.queued, id % QUEUED_COUNTERS) === 0;
  if (isClear()) return false;
  drainQueue(isClear);
  return true;
}

/** Returns at `dueNs`, or sooner if there is something else to do. */
function waitUntil(dueNs: number): void {
  const needsTurns = outlets.isBusy || !arrivals.flush();
  if (transmitter.pace.isCrowded && !needsTurns) {
    const leftMs = (dueNs - clock.nowNs()) / NS_PER_MS;
    if (leftMs > 0) queue.waitForRecords(Math.max(leftMs, BATCH_MS));
    return;
  }
  const { isNextFast } = transmitter.pace;
  const spinNs = isNextFast ? SPIN_AFTER_NAP_NS : SPIN_NS;
  const longestMs = isNextFast ? NAP_MS : needsTurns ? 1 : Infinity;
  for (let leftNs = dueNs - clock.nowNs(); leftNs > 0 && queue.isEmpty; leftNs = dueNs - clock.nowNs()) {
    if (leftNs <= spinNs) {
      // Each reading of the clock is garbage, whose collection would hold this thread up, so it looks at the queue between.
      for (let looks = leftNs / NS_A_LOOK; looks > 0 && queue.isEmpty; looks--);
      continue;
    }
    queue.waitForRecords(Math.min((leftNs - spinNs) / NS_PER_MS, longestMs));
    if (needsTurns) return;
  }
}

function turn(): void {
  waitUntil(transmitter.nextDueNs);
  let records = 0;
  drainQueue(() => ++records >= LEAST_RECORDS_A_TURN && clock.nowNs() >= transmitter.nextDueNs);
  for (let slots = 0; slots < MOST_SLOTS_A_TURN && !stopping && transmitter.serveSlot(handleQueued); slots++);
  if (stopping) setImmediate(finish, clock.nowNs() + LAST_SENDS_NS);
  else setImmediate(turn);
}

function finish(deadlineNs: number): void {
  arrivals.tellLosses();
  if ((outlets.isBusy || !arrivals.flush()) && clock.nowNs() < deadlineNs) setTimeout(finish, 1, deadlineNs);
  else tell({ kind: 'stopped', report: { tallies: transmitter.tallies(), failures: outlets.failures } });
}

await start(async () => {
  for (const [index, plan] of data.plan.sockets.entries()) {
    if (plan.listen) continue;
    // Only sends matter here, and each reports to its own callback.
    sockets.set(
      index,
      (await openSocket(plan)).on('error', () => undefined),
    );
  }
  tell({ kind: 'ready', facts: { listening: [], locals: localsOf(sockets) } });
  turn();
});
