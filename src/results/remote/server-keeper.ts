/** Keeps a run through a server. Every event goes to the spool first, so the run never waits for the network. */
import { setTimeout as pause } from 'node:timers/promises';
import { messageOf, StoppedError } from '../../errors.js';
import { serverAt } from '../../store/remote/address.js';
import { Servers } from '../../store/remote/arbitration.js';
import { ServerError } from '../../store/remote/client.js';
import type { Opening } from '../opening.js';
import type { Intake, Keeper } from '../recorder-protocol.js';
import { Courier, deliverLeftovers } from './courier.js';
import { Spool } from './spool.js';

const RETRY_MS = 250;
const HURRIED_WAIT_MS = 2000;

/** Follows a spool as it grows. */
class Delivery {
  /** Of the last attempt. */
  problem: unknown;
  /** The spool has nothing that the store lacks. */
  isCaughtUp = true;
  readonly spool: Spool;
  readonly #stop = new AbortController();
  readonly #courier: Courier;
  readonly #notice: Intake['notice'];
  #isWanted = false;

  constructor(spool: Spool, servers: Servers, notice: Intake['notice']) {
    this.spool = spool;
    this.#courier = new Courier(spool, servers, this.#stop.signal);
    this.#notice = notice;
  }

  nudge(): void {
    this.#isWanted = true;
    if (this.isCaughtUp) void this.#work();
  }

  stop(): void {
    this.#stop.abort();
  }

  async #work(): Promise<void> {
    this.isCaughtUp = false;
    while (this.#isWanted) {
      this.#isWanted = false;
      try {
        await this.#courier.deliver();
        if (this.problem) this.#notice('The server is back, and has all results so far');
        this.problem = undefined;
      } catch (error) {
        if (this.#stop.signal.aborted) return;
        if (!this.problem)
          this.#notice(`${messageOf(error)}. Results are kept in ${this.spool.path} meanwhile`);
        [this.problem, this.#isWanted] = [error, true];
        await pause(isPassing(error) ? RETRY_MS : 40 * RETRY_MS);
      }
    }
    this.isCaughtUp = true;
  }
}

const isPassing = (error: unknown): boolean => error instanceof ServerError && error.isPassing;

/** The wait counts only while the server is failing, since a long backlog takes its time. */
async function awaitDelivery(delivery: Delivery, waitMs: number, intake: Intake): Promise<void> {
  for (let [failingMs, hurriedMs] = [0, 0]; !delivery.isCaughtUp;) {
    const [startMs, { problem }] = [performance.now(), delivery];
    if ((problem && (!isPassing(problem) || failingMs >= waitMs)) || hurriedMs >= HURRIED_WAIT_MS) return;
    if (problem && failingMs === 0) intake.notice(`Waiting up to ${waitMs / 1000} s for the server`);
    await pause(10);
    if (problem) failingMs += performance.now() - startMs;
    if (intake.isHurried()) hurriedMs += performance.now() - startMs;
  }
}

/** Runs are in the order of their first commits, so one must not begin before the store knows of it. */
async function awaitStart(delivery: Delivery, waitMs: number, intake: Intake): Promise<void> {
  await awaitDelivery(delivery, waitMs, intake);
  if (delivery.isCaughtUp) return;
  await delivery.spool.remove();
  throw (delivery.problem as Error | undefined) ?? new StoppedError('The run was stopped before it began');
}

export const keepAtServer: Keeper = async ({ location, serverWaitMs, ...intent }, intake) => {
  const servers = await Servers.of(serverAt(location));
  // First, so that the runs of a branch stay in their order.
  for (const { id, problem } of await deliverLeftovers(servers))
    intake.notice(problem ?? `Delivered the earlier run ${id}`);
  const json = JSON.stringify(intent);
  intake.opened(await servers.attempt((client) => client.call<Opening>('POST', '/run-opening', { json })));
  let delivery: Delivery | undefined;
  try {
    for await (const events of intake.batches) {
      if (events[0]?.kind === 'run-started')
        delivery = new Delivery(
          await Spool.create(events[0].header.id, servers.storeId),
          servers,
          intake.notice,
        );
      await delivery?.spool.append(events);
      delivery?.nudge();
      if (delivery && events[0]?.kind === 'run-started') await awaitStart(delivery, serverWaitMs, intake);
    }
    if (!delivery) return undefined;
    await awaitDelivery(delivery, serverWaitMs, intake);
    if (delivery.isCaughtUp) return void (await delivery.spool.remove());
    const cause = delivery.problem ? ` ${messageOf(delivery.problem)}.` : '';
    return `The run is not all in the store.${cause} It is whole in ${delivery.spool.path}; ote store deliver, or the next run in this folder, sends the rest`;
  } finally {
    delivery?.stop();
  }
};
