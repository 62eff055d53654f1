import { MessageChannel } from 'node:worker_threads';
import { RigError } from '../../errors.js';
import type { Layout } from '../../message/layout.js';
import type { SharedFrame } from '../../message/shared-frame.js';
import { suggest } from '../../spelling.js';
import type { RealClock } from '../../time/real-clock.js';
import {
  MessageIds,
  type Input,
  type Output,
  type Receiver,
  type SendTally,
  type SocketFacts,
  type Transport,
  type TransportReport,
} from '../transport.js';
import { planNetwork, type ChannelOptions, type NetworkPlan } from '../udp/plan.js';
import { countIn } from './arrivals.js';
import { Doorbell } from './doorbell.js';
import { IoThread, type ThreadEvents } from './io-thread.js';
import { Arrival, type ListenerCommand, type ListenerData, type SenderData } from './protocol.js';
import { Ring, type RecordHandler } from './ring.js';
import { SendQueue } from './send-queue.js';

const DEFAULT_QUEUE_BYTES = 32 * 2 ** 20;
const RELAY_BYTES = 2 ** 20;
const FENCE_IDS = 2 ** 24;

export interface NetworkOptions {
  readonly name: string;
  readonly ethernet?: Readonly<Record<string, ChannelOptions>>;
  readonly receiveQueueBytes?: number;
}

/**
 * UDP and `local()` in real time, with sending and time stamps off the script's thread. Routes number the
 * rig's channels first, then one for each local message.
 */
export class ThreadedTransport implements Transport {
  readonly #rigName: string;
  readonly #plan: NetworkPlan;
  readonly #clock: RealClock;
  readonly #receiver: Receiver;
  readonly #ids = new MessageIds();
  readonly #queue = new SendQueue();
  readonly #doorbell = new Doorbell();
  readonly pending = this.#doorbell.flags;
  readonly #rings: Ring[] = [];
  readonly #inputs = new Map<number, Input>();
  readonly #fences = new Map<number, () => void>();
  readonly #sender: IoThread;
  readonly #listener: IoThread | undefined;
  #sockets: readonly SocketFacts[] = [];
  #lastFenceId = 0;
  #hasLocalSends = false;
  #draining = false;

  static async open(
    options: NetworkOptions,
    clock: RealClock,
    receiver: Receiver,
  ): Promise<ThreadedTransport> {
    const transport = new ThreadedTransport(
      options,
      await planNetwork(options.ethernet ?? {}),
      clock,
      receiver,
    );
    try {
      transport.#sockets = (await Promise.all(transport.#threads.map((thread) => thread.ready))).flat();
      return transport;
    } catch (error) {
      await Promise.all(transport.#threads.map((thread) => thread.terminate()));
      throw error;
    }
  }

  private constructor(options: NetworkOptions, plan: NetworkPlan, clock: RealClock, receiver: Receiver) {
    this.#rigName = options.name;
    this.#plan = plan;
    this.#clock = clock;
    this.#receiver = receiver;
    const events: ThreadEvents = {
      doorbell: () => this.#doorbell.answer(() => this.#drain()),
      warning: (text) => receiver.warning(text),
      fault: (error) => receiver.fault(error),
    };
    const { port1, port2 } = new MessageChannel();
    const relay = { ring: Ring.withCapacity(RELAY_BYTES).memory, doorbell: new Doorbell().memory };
    const dataFor = (port: typeof port1): ListenerData => {
      const ring = Ring.withCapacity(options.receiveQueueBytes ?? DEFAULT_QUEUE_BYTES);
      this.#rings.push(ring);
      return {
        origin: clock.origin,
        plan,
        arrivals: ring.memory,
        doorbell: this.#doorbell.memory,
        relay: { ...relay, port },
      };
    };
    const senderData: SenderData = { ...dataFor(port1), ...this.#queue.otherEnd };
    this.#sender = new IoThread('sender', senderData, [port1, senderData.commands], events);
    const listens = plan.channels.some((channel) => channel.listens);
    this.#listener = listens ? new IoThread('listener', dataFor(port2), [port2], events) : undefined;
  }

  openOutput(layout: Layout, frame: SharedFrame): Output {
    const route = this.#routeOf(layout, 'send');
    const id = this.#ids.idOf(layout);
    const isLocal = route >= this.#plan.channels.length;
    this.#queue.command({ kind: 'open', id, route, framing: layout.framing, memory: frame.memory });
    const setTiming: Output['setTiming'] = (timing) => {
      if (this.#sender.isRunning) this.#queue.command({ kind: 'time', id, timing });
      if (isLocal) this.#noteLocalSend();
    };
    const send = (): void => {
      this.#queue.send(id, frame.bytes);
      if (!isLocal) return;
      // A script that sends in a tight loop never answers the doorbell, and would overflow its own readers.
      this.#drain();
      this.#noteLocalSend();
    };
    return { send, setTiming, close: () => setTiming(undefined) };
  }

  inputFor(layout: Layout): Input {
    return this.#inputOf(this.#routeOf(layout, 'listen'));
  }

  poll(): void {
    // A local send is visible to readers as soon as it returns, though another thread carries it.
    if (this.#hasLocalSends) this.#flushLocal();
    if (this.#doorbell.isPending) this.#drain();
  }

  async close(): Promise<TransportReport> {
    // The sender first: the listener still has to send what was relayed to it.
    if (this.#sender.isRunning) this.#queue.command({ kind: 'stop' });
    const sender = await this.#sender.stopped;
    this.#tellListener({ kind: 'stop' });
    const listener = await this.#listener?.stopped;
    this.#drain();
    await Promise.all(this.#threads.map((thread) => thread.terminate()));
    const sends = new Map<Layout, SendTally>();
    for (const [id, tally] of sender?.tallies ?? []) {
      const sendErrors = (sender?.failures.get(id) ?? 0) + (listener?.failures.get(id) ?? 0);
      sends.set(this.#ids.layoutOf(id), { ...tally, sent: tally.sent - sendErrors, sendErrors });
    }
    return { sends, sockets: this.#sockets };
  }

  get #threads(): IoThread[] {
    return this.#listener ? [this.#sender, this.#listener] : [this.#sender];
  }

  #routeOf(layout: Layout, need: 'send' | 'listen'): number {
    const { channels } = this.#plan;
    const { name, transport } = layout.definition;
    if (transport.kind === 'local') return channels.length + this.#ids.idOf(layout);
    const route = channels.findIndex((channel) => channel.name === transport.channel);
    const channel = channels[route];
    const subject = `${name} uses the channel ${transport.channel}`;
    if (!channel) {
      const choice = suggest(
        transport.channel,
        channels.map((known) => known.name),
      );
      throw new RigError(`${subject}, which the rig ${this.#rigName} does not have; ${choice}`);
    }
    if (need === 'send' ? channel.socket < 0 : !channel.listens) {
      const role = need === 'send' ? 'writer' : 'reader';
      throw new RigError(
        `${subject}, which has no ${need} address on the rig ${this.#rigName}; a ${role} needs one`,
      );
    }
    return route;
  }

  #inputOf(route: number): Input {
    let input = this.#inputs.get(route);
    if (!input) {
      const channel = this.#plan.channels[route]?.name;
      input = channel === undefined ? this.#localInput() : this.#socketInput(channel, route);
      this.#inputs.set(route, input);
    }
    return input;
  }

  #localInput(): Input {
    const fence: Input['fence'] = (timeNs, callback) =>
      this.#clock.at(timeNs, () => {
        this.#flushLocal();
        this.#drain();
        callback();
      });
    return { exactTimes: true, fence };
  }

  #socketInput(channel: string, route: number): Input {
    const fence: Input['fence'] = (timeNs, callback) => {
      const id = (this.#lastFenceId = (this.#lastFenceId + 1) % FENCE_IDS);
      this.#fences.set(id, callback);
      this.#tellListener({ kind: 'fence', id, route, timeNs });
      return () => {
        if (this.#fences.delete(id)) this.#tellListener({ kind: 'cancel', id });
      };
    };
    return { channel, exactTimes: false, fence };
  }

  #tellListener(command: ListenerCommand): void {
    this.#listener?.worker.postMessage(command);
  }

  #noteLocalSend(): void {
    this.#hasLocalSends = true;
    this.pending[0] = 1;
  }

  #flushLocal(): void {
    this.#hasLocalSends = false;
    if (this.#sender.isRunning) this.#queue.flush();
  }

  #drain(): void {
    // A check's predicate may call `get`, which polls.
    if (this.#draining) return;
    this.#draining = true;
    try {
      if (!this.#hasLocalSends) this.#doorbell.clear();
      for (const ring of this.#rings) ring.drain(this.#deliver);
    } finally {
      this.#draining = false;
    }
  }

  readonly #deliver: RecordHandler = (kind, id, timeNs, payload) => {
    if (kind === Arrival.FRAME) {
      this.#receiver.frame(this.#inputOf(id), payload, timeNs);
    } else if (kind === Arrival.FENCE) {
      const callback = this.#fences.get(id);
      this.#fences.delete(id);
      callback?.();
    } else {
      const where = kind === Arrival.SOCKET_LOSS ? 'socket' : 'runtime';
      this.#receiver.loss(this.#inputOf(id), { frames: countIn(payload), timeNs, where });
    }
  };
}
