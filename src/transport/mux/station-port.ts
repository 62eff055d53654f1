/** The two ways to reach a bus's station: on a thread of its own in real time, or on this one. */
import type { RigError } from '../../errors.js';
import type { Cancel, Clock } from '../../time/clock.js';
import type { RealClock } from '../../time/real-clock.js';
import { IoThread } from '../threads/io-thread.js';
import type { Mailroom } from '../threads/mailroom.js';
import type { BusCommand, BusData } from '../threads/protocol.js';
import type { Loss, Receiver } from '../transport.js';
import { unpackTransfer } from './block-status.js';
import type { BusTransfer } from './card.js';
import { CARD_PATIENCE_SECONDS } from './driver.js';
import { readTransfer, type Reading } from './monitor.js';
import type { BusSettings } from './settings.js';
import { Station, type StationCommand, type StationReport } from './station.js';
import { SimulatedWire } from './wire.js';

export interface StationPort {
  readonly ready?: Promise<unknown>;
  /** Set once its thread has died. */
  death?: RigError;
  tell(command: StationCommand): void;
  whenPast(timeNs: number, callback: () => void): Cancel;
  /** There is no report from a thread that died. */
  close(): Promise<StationReport | undefined>;
}

export interface BusHandler {
  transfer(transfer: BusTransfer, reading: Reading): void;
  loss(loss: Loss): void;
}

export type Connect = (handler: BusHandler, queuedSends: Int32Array) => StationPort;

export function stationInThread(settings: BusSettings, clock: Clock, receiver: Receiver): Connect {
  return (handler, queuedSends) => {
    const station = new Station(settings, clock, queuedSends, {
      transfer: (transfer, reading) => handler.transfer(transfer, reading),
      lost: (frames) => handler.loss({ frames, timeNs: clock.nowNs(), where: 'socket' }),
      warning: (text) => receiver.warning(text),
    });
    station.attach(new SimulatedWire(settings, station.host));
    return {
      tell: (command) => station.apply(command),
      whenPast: (timeNs, callback) => station.whenPast(timeNs, callback),
      close: () => station.close(),
    };
  };
}

export function stationOnThread(
  settings: BusSettings,
  clock: RealClock,
  mailroom: Mailroom,
  receiver: Receiver,
): Connect {
  return (handler, queuedSends) => {
    const ring = mailroom.openRing({
      frame: (_route, bytes, endNs) => {
        const transfer = unpackTransfer(bytes, endNs);
        handler.transfer(transfer, readTransfer(transfer));
      },
      loss: (_route, loss) => handler.loss(loss),
    });
    const beats = new Int32Array(new SharedArrayBuffer(4));
    const data: BusData = { ...ring, origin: clock.origin, settings, queuedSends, beats };
    /** For each fence that is out: what passes it, and its time. */
    const fences = new Map<() => void, number>();
    // A death may be noticed only after the windows that it has spoilt.
    const lose = (byNs = Infinity): void =>
      handler.loss({ frames: 1, timeNs: Math.min(byNs, clock.nowNs()), where: 'socket' });
    const thread = new IoThread<undefined, StationReport>('bus', data, [], mailroom, {
      warning: (text) => receiver.warning(text),
      // The other links go on, so that teardown can still make the rig safe.
      fault: (error) => {
        port.death = error;
        receiver.fault(error, { isContained: true });
        mailroom.drain();
        lose();
        for (const [pass, timeNs] of fences) {
          lose(timeNs);
          pass();
        }
      },
    });
    if (settings.card)
      thread.watch(
        beats,
        CARD_PATIENCE_SECONDS,
        `the card of the bus ${settings.name} blocked it for ${CARD_PATIENCE_SECONDS} s`,
      );
    const tell = (command: BusCommand): void => thread.post(command);
    const port: StationPort = {
      ready: thread.ready,
      tell,
      whenPast: (timeNs, callback) => {
        if (port.death) return clock.at(0, () => (lose(timeNs), callback()));
        const pass = (): void => void (fences.delete(pass) && callback());
        fences.set(pass, timeNs);
        const withdraw = mailroom.fence(
          pass,
          (id) => tell({ kind: 'fence', id, timeNs }),
          (id) => tell({ kind: 'cancel', id }),
        );
        return () => (fences.delete(pass), withdraw());
      },
      close: () => thread.stop(() => tell({ kind: 'stop' })),
    };
    return port;
  };
}
