import { MessageChannel, type MessagePort } from 'node:worker_threads';
import type { Layout } from '../../message/layout.js';
import type { SharedFrame } from '../../message/shared-frame.js';
import type { RealClock } from '../../time/real-clock.js';
import { withFailures } from '../outbound.js';
import { outputTo, type TransmitterCommand } from '../transmitter.js';
import {
  MessageIds,
  type Input,
  type Link,
  type LinkReport,
  type Output,
  type Receiver,
  type Tap,
} from '../transport.js';
import type { Endpoint } from '../udp/endpoint.js';
import { isInMemory, type NetworkPlan } from '../udp/plan.js';
import { Doorbell } from './doorbell.js';
import { IoThread } from './io-thread.js';
import type { Mailroom } from './mailroom.js';
import {
  SENT,
  type ListenerCommand,
  type ListenerData,
  type NetworkFacts,
  type NetworkReport,
  type SenderData,
} from './protocol.js';
import { Ring } from './ring.js';
import { SendQueue } from './send-queue.js';

const RELAY_BYTES = 2 ** 20;
const RAW_ID = 2 ** 24 - 1;

/**
 * UDP and `local()` in real time, with sending and time stamps off the script's thread. Routes number the
 * rig's channels first, then one for each local message.
 */
export class ThreadedLink implements Link {
  readonly ready: Promise<unknown>;
  readonly #plan: NetworkPlan;
  readonly #clock: RealClock;
  readonly #mailroom: Mailroom;
  readonly #ids = new MessageIds();
  readonly #queue = new SendQueue();
  readonly #inputs = new Map<number, Input>();
  readonly #sender: IoThread<NetworkFacts, NetworkReport>;
  readonly #listener: IoThread<NetworkFacts, NetworkReport> | undefined;
  readonly #peers = new Map<number, Endpoint>();
  #facts: NetworkFacts = { listening: [], locals: new Map() };

  constructor(plan: NetworkPlan, clock: RealClock, mailroom: Mailroom, receiver: Receiver, tap?: Tap) {
    this.#plan = plan;
    this.#clock = clock;
    this.#mailroom = mailroom;
    const { port1, port2 } = new MessageChannel();
    const relay = { ring: Ring.withCapacity(RELAY_BYTES).memory, doorbell: new Doorbell().memory };
    const dataFor = (port: MessagePort): ListenerData => {
      const ring = mailroom.openRing({
        frame: (route, bytes, timeNs) => {
          if (tap) this.#tapFrame(tap, route, bytes, timeNs);
          if (route < SENT) receiver.frame(this.#inputOf(route), bytes, timeNs);
        },
        loss: (route, loss) => {
          const channel = plan.channels[route % SENT];
          if (channel) tap?.lost({ name: channel.name, isBus: false }, loss, route >= SENT);
          if (route < SENT) receiver.loss(this.#inputOf(route), loss);
        },
        peer: (route, address, from) =>
          this.#peers.set(route, { address, port: from, family: address.includes(':') ? 6 : 4 }),
      });
      return {
        ...ring,
        origin: clock.origin,
        plan,
        isRecording: tap !== undefined,
        relay: { ...relay, port },
      };
    };
    const senderData: SenderData = { ...dataFor(port1), ...this.#queue.otherEnd };
    this.#sender = new IoThread('sender', senderData, [port1, senderData.commands], mailroom, receiver);
    const listens = plan.channels.some((channel) => channel.listens);
    this.#listener = listens
      ? new IoThread('listener', dataFor(port2), [port2], mailroom, receiver)
      : undefined;
    this.ready = Promise.all([this.#sender.ready, this.#listener?.ready]).then(([sender, listener]) => {
      this.#facts = {
        listening: listener?.listening ?? [],
        locals: new Map([...sender.locals, ...(listener?.locals ?? [])]),
      };
    });
  }

  openOutput(layout: Layout, frame: SharedFrame): Output {
    const [id, route] = [this.#ids.idOf(layout), this.#routeOf(layout)];
    const isLocal = isInMemory(this.#plan, route);
    const tell = (command: TransmitterCommand): void => {
      if (this.#sender.isRunning) this.#queue.command(command);
      // What the fault hit is counted by the time that it has been lifted.
      if (command.kind === 'lift') this.#flush();
      if (isLocal) this.#mailroom.expect(this.#flush);
    };
    const send = (): void => {
      this.#queue.send(id, frame.bytes);
      if (!isLocal) return;
      // A script that sends in a tight loop never answers the doorbell, and would overflow its own readers.
      this.#mailroom.drain();
      // A local send is visible to readers as soon as it returns, though another thread carries it.
      this.#mailroom.expect(this.#flush);
    };
    return { ...outputTo(tell, { id, route, layout, frame }), send };
  }

  inputFor(layout: Layout): Input {
    return this.#inputOf(this.#routeOf(layout));
  }

  sendRaw(channel: string, bytes: Uint8Array): void {
    this.#queue.sendRaw(
      RAW_ID,
      this.#plan.channels.findIndex(({ name }) => name === channel),
      bytes,
    );
  }

  async close(): Promise<LinkReport> {
    // The sender first: the listener still has to send what was relayed to it.
    const sender = await this.#sender.stop(() => this.#queue.command({ kind: 'stop' }));
    const listener = await this.#listener?.stop(() => this.#tellListener({ kind: 'stop' }));
    const failures = (id: number): number =>
      (sender?.failures.get(id) ?? 0) + (listener?.failures.get(id) ?? 0);
    const tallies = [...(sender?.tallies ?? [])].map(
      ([id, tally]) => [id, withFailures(tally, failures(id))] as const,
    );
    return { sends: this.#ids.byLayout(tallies), sockets: this.#facts.listening };
  }

  #tapFrame(tap: Tap, route: number, bytes: Uint8Array, timeNs: number): void {
    const channel = this.#plan.channels[route % SENT];
    if (!channel) return;
    if (route >= SENT) tap.sent(channel.name, bytes, timeNs, this.#facts.locals.get(channel.socket));
    else tap.received(channel.name, bytes, timeNs, this.#peers.get(route));
  }

  #routeOf(layout: Layout): number {
    const { channels } = this.#plan;
    const { transport } = layout.definition;
    if (transport.kind !== 'ethernet') return channels.length + this.#ids.idOf(layout);
    return channels.findIndex(({ name }) => name === transport.channel);
  }

  #inputOf(route: number): Input {
    let input = this.#inputs.get(route);
    if (!input) {
      const exactTimes = isInMemory(this.#plan, route);
      const fence: Input['fence'] = exactTimes
        ? this.#localFence
        : (timeNs, callback) => this.#socketFence(route, timeNs, callback);
      this.#inputs.set(route, (input = { channel: this.#plan.channels[route]?.name, exactTimes, fence }));
    }
    return input;
  }

  readonly #localFence: Input['fence'] = (timeNs, callback) =>
    this.#clock.at(timeNs, () => {
      this.#flush();
      this.#mailroom.drain();
      callback();
    });

  #socketFence(route: number, timeNs: number, callback: () => void): () => void {
    return this.#mailroom.fence(
      callback,
      (id) => this.#tellListener({ kind: 'fence', id, route, timeNs }),
      (id) => this.#tellListener({ kind: 'cancel', id }),
    );
  }

  #tellListener(command: ListenerCommand): void {
    this.#listener?.post(command);
  }

  readonly #flush = (): void => {
    if (this.#sender.isRunning) this.#queue.flush();
  };
}
