/*
 *                 commands, sends                    frames for a socket that also listens
 *   script's  ───────────────────▶  sender thread  ─────────────────────────────────────┐
 *   thread    ◀───────────────────  (blocks until deadlines)                            ▼
 *                 local frames                                                   listener thread
 *             ◀──────────────────────────────────────────────────────────────    (event loop)
 *                 stamped frames, losses, fences
 */
import type { MessagePort } from 'node:worker_threads';
import type { Origin } from '../../time/real-clock.js';
import type { TransmitterCommand } from '../transmitter.js';
import type { SendTally, SocketFacts } from '../transport.js';
import type { NetworkPlan } from '../udp/plan.js';

/** Records to the sender. COMMAND marks the place in the order of the next message on the command port. */
export const ToSender = { SEND: 0, COMMAND: 1, TELL_LOSSES: 2 } as const;

/** Records to the script's thread. The id is a route, or for FENCE the fence's; the value is a time. */
export const Arrival = { FRAME: 0, SOCKET_LOSS: 1, RUNTIME_LOSS: 2, FENCE: 3 } as const;

/** Counts the queued sends of each message, by its id modulo this. A collision only costs a needless look. */
export const QUEUED_SEND_COUNTERS = 4096;

interface ThreadData {
  readonly origin: Origin;
  readonly plan: NetworkPlan;
  readonly arrivals: SharedArrayBuffer;
  readonly doorbell: SharedArrayBuffer;
  readonly relay: {
    readonly ring: SharedArrayBuffer;
    readonly doorbell: SharedArrayBuffer;
    readonly port: MessagePort;
  };
}

export interface SenderData extends ThreadData {
  readonly queue: SharedArrayBuffer;
  readonly queuedSends: Int32Array;
  readonly commands: MessagePort;
}

export type ListenerData = ThreadData;

export type SenderCommand = TransmitterCommand | { kind: 'stop' };

export type ListenerCommand =
  | { kind: 'fence'; id: number; route: number; timeNs: number }
  | { kind: 'cancel'; id: number }
  | { kind: 'stop' };

export interface FinalReport {
  readonly tallies: ReadonlyMap<number, SendTally>;
  readonly failures: ReadonlyMap<number, number>;
}

/** From either thread. `null` is the doorbell. */
export type ThreadMessage =
  | null
  | { kind: 'ready'; sockets: SocketFacts[] }
  | { kind: 'refused'; reason: string }
  | { kind: 'warning'; text: string }
  | { kind: 'stopped'; report: FinalReport };
