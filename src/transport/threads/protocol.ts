/*
 *                 commands, sends                    frames for a socket that also listens
 *   script's  ───────────────────▶  sender thread  ─────────────────────────────────────┐
 *   thread    ◀───────────────────  (blocks until deadlines)                            ▼
 *                 local frames                                                   listener thread
 *             ◀──────────────────────────────────────────────────────────────    (event loop)
 *                 stamped frames, losses, fences
 *
 * Each 1553 bus has a thread too, with commands one way and the same kind of ring the other.
 */
import type { MessagePort } from 'node:worker_threads';
import type { Origin } from '../../time/real-clock.js';
import type { BusSettings } from '../mux/settings.js';
import type { StationCommand } from '../mux/station.js';
import type { TransmitterCommand } from '../transmitter.js';
import type { SendTally, SocketFacts } from '../transport.js';
import type { Endpoint } from '../udp/endpoint.js';
import type { NetworkPlan } from '../udp/plan.js';

/** Records to the sender. COMMAND marks the place in the order of the next message on the command port. */
export const ToSender = { SEND: 0, COMMAND: 1, TELL_LOSSES: 2, RAW: 3 } as const;

/** Records to the script's thread. The id is a route, or for FENCE the fence's; the value is a time.
 * While recording, PEER gives the port (as its value) and the address of whoever sent the frames that follow. */
export const Arrival = { FRAME: 0, SOCKET_LOSS: 1, RUNTIME_LOSS: 2, FENCE: 3, PEER: 4 } as const;

/** While recording, a copy of each frame sent arrives too, on its route plus this. */
export const SENT = 2 ** 23;

/** Counts the queued records of each message, by its id modulo this. A collision only costs a needless look. */
export const QUEUED_COUNTERS = 4096;

export interface ArrivalsData {
  readonly arrivals: SharedArrayBuffer;
  readonly doorbell: SharedArrayBuffer;
}

export interface ListenerData extends ArrivalsData {
  readonly origin: Origin;
  readonly plan: NetworkPlan;
  readonly isRecording: boolean;
  readonly relay: {
    readonly ring: SharedArrayBuffer;
    readonly doorbell: SharedArrayBuffer;
    readonly port: MessagePort;
  };
}

export interface SenderData extends ListenerData {
  readonly queue: SharedArrayBuffer;
  readonly queued: Int32Array;
  readonly commands: MessagePort;
}

export interface BusData extends ArrivalsData {
  readonly origin: Origin;
  readonly settings: BusSettings;
  readonly queuedSends: Int32Array;
  /** With a card, it counts up for as long as the thread's event loop turns. */
  readonly beats: Int32Array;
}

export type BusCommand =
  | StationCommand
  | { kind: 'fence'; id: number; timeNs: number }
  | { kind: 'cancel'; id: number }
  | { kind: 'stop' };

export type SenderCommand = TransmitterCommand | { kind: 'stop' };

export type ListenerCommand =
  | { kind: 'fence'; id: number; route: number; timeNs: number }
  | { kind: 'cancel'; id: number }
  | { kind: 'stop' };

export interface NetworkFacts {
  readonly listening: readonly SocketFacts[];
  /** By the socket's index in the plan. */
  readonly locals: ReadonlyMap<number, Endpoint>;
}

export interface NetworkReport {
  readonly tallies: ReadonlyMap<number, SendTally>;
  readonly failures: ReadonlyMap<number, number>;
}

/** From any thread. `null` is the doorbell. */
export type ThreadMessage<Facts = unknown, Report = unknown> =
  | null
  | { kind: 'ready'; facts: Facts }
  | { kind: 'refused'; reason: string }
  | { kind: 'warning'; text: string }
  | { kind: 'stopped'; report: Report };
