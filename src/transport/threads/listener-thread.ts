/** The thread that owns every listening socket. It stamps each datagram as it reads it. */
import type { Socket } from 'node:dgram';
import { workerData } from 'node:worker_threads';
import type { Cancel } from '../../time/clock.js';
import { RealClock } from '../../time/real-clock.js';
import { Inlet } from '../udp/inlet.js';
import { Outlets } from '../udp/outlets.js';
import { Doorbell } from './doorbell.js';
import type { ListenerCommand, ListenerData } from './protocol.js';
import { Ring } from './ring.js';
import { arrivalsOf, localsOf, parent, start, tell, warn, whenFlushed } from './thread-side.js';

const data = workerData as ListenerData;
const clock = new RealClock(data.origin);
const relay = new Ring(data.relay.ring);
const relayBell = new Doorbell(data.relay.doorbell);
const arrivals = arrivalsOf(data);
const sockets = new Map<number, Socket>();
const outlets = new Outlets(data.plan, sockets, warn);
const inlets = new Map<number, Inlet>();
const fences = new Map<number, Cancel>();

function sendRelayed(): number {
  relayBell.clear();
  const count = relay.drain((_kind, id, route, frame) => outlets.send(route, id, Buffer.from(frame)));
  relay.wakeProducer();
  return count;
}

function setFence(id: number, inlet: Inlet, timeNs: number): void {
  const close = (): void => {
    fences.delete(id);
    inlet.catchUp(() => {
      arrivals.fence(id);
      whenFlushed(arrivals);
    });
  };
  if (timeNs <= clock.nowNs()) close();
  else fences.set(id, clock.at(timeNs, close));
}

async function stop(): Promise<void> {
  sendRelayed();
  await Promise.all(
    [...inlets.values()].map((inlet) => new Promise<void>((resolve) => inlet.catchUp(resolve))),
  );
  for (const socket of sockets.values()) socket.removeAllListeners('message');
  arrivals.tellLosses();
  whenFlushed(arrivals, () =>
    tell({ kind: 'stopped', report: { tallies: new Map(), failures: outlets.failures } }),
  );
}

function obey(command: ListenerCommand): void {
  if (command.kind === 'fence') {
    setFence(command.id, inlets.get(command.route) as Inlet, command.timeNs);
  } else if (command.kind === 'cancel') {
    fences.get(command.id)?.();
    fences.delete(command.id);
  } else {
    void stop();
  }
}

await start(async () => {
  for (const [index, plan] of data.plan.sockets.entries()) {
    if (!plan.listen) continue;
    const { route, receiveBufferBytes = 0 } = plan.listen;
    const inlet = await Inlet.open(plan, clock, {
      datagram: (bytes, timeNs, from) => {
        if (data.isRecording) arrivals.peer(route, from);
        arrivals.frame(route, bytes, timeNs);
      },
      dropped: (datagrams, timeNs) => arrivals.socketLoss(route, datagrams, timeNs),
    });
    const granted = inlet.facts.receiveBufferBytes;
    if (granted < receiveBufferBytes) {
      warn(
        `${plan.place} asked for a receive buffer of ${receiveBufferBytes} bytes and got ${granted}; ` +
          "raise the system's limit (net.core.rmem_max on Linux)",
      );
    }
    inlets.set(route, inlet);
    sockets.set(index, inlet.socket);
  }
  data.relay.port.on('message', () => relayBell.answer(sendRelayed));
  parent.on('message', obey);
  tell({
    kind: 'ready',
    facts: { listening: [...inlets.values()].map((inlet) => inlet.facts), locals: localsOf(sockets) },
  });
});
