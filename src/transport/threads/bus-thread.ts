/** The thread that runs one 1553 bus in real time. Transfers take their times from the bus, not from its timers. */
import { receiveMessageOnPort, workerData } from 'node:worker_threads';
import type { Cancel } from '../../time/clock.js';
import { RealClock } from '../../time/real-clock.js';
import { packTransfer } from '../mux/block-status.js';
import { Bridge } from '../mux/bridge.js';
import { openCard } from '../mux/driver.js';
import { Station } from '../mux/station.js';
import { SimulatedWire } from '../mux/wire.js';
import type { BusCommand, BusData } from './protocol.js';
import { arrivalsOf, parent, start, tell, warn, whenFlushed } from './thread-side.js';

const data = workerData as BusData;
const { settings } = data;
const clock = new RealClock(data.origin);
const arrivals = arrivalsOf(data);
const fences = new Map<number, Cancel>();

const station = new Station(settings, clock, data.queuedSends, {
  transfer: (transfer) => arrivals.frame(0, packTransfer(transfer), transfer.endNs),
  lost: (transfers) => arrivals.socketLoss(0, transfers, clock.nowNs()),
  warning: warn,
  takeCommands: () => {
    for (let taken; (taken = receiveMessageOnPort(parent));) obey(taken.message as BusCommand);
  },
});

function obey(command: BusCommand): void {
  if (command.kind === 'fence') {
    const pass = (): void => {
      fences.delete(command.id);
      arrivals.fence(command.id);
      whenFlushed(arrivals);
    };
    fences.set(command.id, station.whenPast(command.timeNs, pass));
  } else if (command.kind === 'cancel') {
    fences.get(command.id)?.();
    fences.delete(command.id);
  } else if (command.kind === 'stop') {
    // Not from within the station's own turn, in which this command may have been taken.
    void Promise.resolve()
      .then(() => station.close())
      .then((report) => {
        arrivals.tellLosses();
        whenFlushed(arrivals, () => tell({ kind: 'stopped', report }));
      });
  } else {
    station.apply(command);
  }
}

await start(async () => {
  const bridge =
    settings.bridge === undefined ? undefined : await Bridge.open(settings, clock, station, warn);
  station.attach(
    settings.card
      ? await openCard(settings.name, settings.card, station.host, clock)
      : new SimulatedWire(settings, station.host, bridge),
  );
  parent.on('message', obey);
  if (settings.card) setInterval(() => Atomics.add(data.beats, 0, 1), 500);
  tell({ kind: 'ready', facts: undefined });
});
