import { isIP } from 'node:net';
import { CaptureError, messageOf } from '../../errors.js';
import { hidePasswords } from '../../secrets.js';
import type { Clock } from '../../time/clock.js';
import { RealClock } from '../../time/real-clock.js';
import { shorten, type Cue, type Part, type Timeline } from '../../time/timeline.js';
import type { BusTransfer } from '../../transport/mux/card.js';
import type { TransportOptions } from '../../transport/rig-transport.js';
import type { Loss, Tap } from '../../transport/transport.js';
import {
  ANY_ADDRESS,
  formatEndpoint,
  resolveEndpoint,
  splitEndpoint,
  type Endpoint,
} from '../../transport/udp/endpoint.js';
import { markFrame } from '../envelope.js';
import { RECORDING_FORMAT, type Mark } from '../records.js';
import { AppendFile } from './append-file.js';
import { Chapter10Format } from './chapter10-format.js';
import { FIRST_BUS_CHANNEL, type RecordingFormat } from './format.js';
import { pcapngFormat } from './pcapng-format.js';
import { Flow } from './udp-frames.js';

/** Stand-ins for the addresses that a link in memory does not have count up from here, two a channel. */
const FIRST_STAND_IN_PORT = 61_000;
const MOST_FLOWS_KEPT = 4096;
const MOST_FAULTS = 10;

export interface RecordingHost {
  readonly clock: Clock;
  /** Delivers whatever has arrived. */
  readonly poll: () => void;
  readonly warn: (text: string) => void;
  readonly fail: (error: CaptureError) => void;
}

interface Addresses {
  readonly send: readonly Endpoint[];
  readonly listen: Endpoint;
}

const loopback = (port: number, family: 4 | 6 = 4): Endpoint => ({
  address: family === 4 ? '127.0.0.1' : '::1',
  port,
  family,
});

/** A wildcard address is none that a datagram can have. Facing loopback, it was loopback. */
function concrete(local: Endpoint, far: Endpoint): Endpoint {
  const isWildcard = local.address === ANY_ADDRESS[local.family];
  return isWildcard && /^(127\.|::1$)/.test(far.address) ? loopback(local.port, local.family) : local;
}

/**
 * Records what a run's script thread is given, in that order, with marks for when the script did what. That is
 * what lets a replay reach the same verdicts.
 */
export class Recording implements Tap, Timeline {
  readonly endNs = Infinity;
  readonly #path: string;
  readonly #host: RecordingHost;
  readonly #file: AppendFile;
  readonly #format: RecordingFormat;
  readonly #buses: readonly string[];
  readonly #channels = new Map<string, Addresses>();
  readonly #flows = new Map<string, Flow>();
  /** Those of the present case. */
  readonly #writers = new Set<string>();
  /** Once the links have closed. Nothing is known of the traffic after it, so no mark may be later. */
  #stoppedNs: number | undefined;
  #faults = 0;
  #cues = 0;
  #cases = 0;
  #isWhole = true;

  static async open(
    path: string,
    rig: TransportOptions & { prefer?: readonly string[] },
    host: RecordingHost,
  ): Promise<Recording> {
    const endpointOf = async (text: string): Promise<Endpoint> => {
      const { host: name = '', port = 0 } = splitEndpoint(text) ?? {};
      return isIP(name) !== 0 || host.clock instanceof RealClock
        ? resolveEndpoint(text, 'The rig')
        : loopback(port);
    };
    const channels = await Promise.all(
      Object.entries(rig.ethernet ?? {}).map(async ([name, { send, listen }], index) => ({
        name,
        has: Object.entries({ send, listen }).flatMap(([key, given]) => (given === undefined ? [] : [key])),
        send:
          send === undefined
            ? [loopback(FIRST_STAND_IN_PORT + 2 * index)]
            : await Promise.all([send].flat().map(endpointOf)),
        listen:
          listen === undefined ? loopback(FIRST_STAND_IN_PORT + 2 * index + 1) : await endpointOf(listen),
      })),
    );
    const recording = new Recording(path, Object.keys(rig.mux ?? {}), host);
    recording.#mark({ kind: 'run', format: RECORDING_FORMAT, rig: shorten(rig.name), prefer: rig.prefer }, 0);
    for (const { name, has, send, listen } of channels) {
      recording.#channels.set(name, { send, listen });
      recording.#mark(
        { kind: 'channel', name, has, send: send.map(formatEndpoint), listen: formatEndpoint(listen) },
        0,
      );
    }
    for (const [index, [name, { minorFrameHz, terminals, controller, responseUs, gapUs }]] of Object.entries(
      rig.mux ?? {},
    ).entries()) {
      recording.#mark(
        {
          kind: 'bus',
          name,
          channel: FIRST_BUS_CHANNEL + index,
          options: { minorFrameHz, terminals, controller, responseUs, gapUs },
        },
        0,
      );
    }
    recording.#file.flush();
    return recording;
  }

  private constructor(path: string, buses: readonly string[], host: RecordingHost) {
    const errorOf = (cause: unknown): CaptureError =>
      new CaptureError(`The recording ${path} cannot be written: ${messageOf(cause)}`, { cause });
    this.#path = path;
    this.#host = host;
    this.#buses = buses;
    this.#format = /\.(c10|ch10)$/i.test(path)
      ? new Chapter10Format(host.clock.epochMs, buses)
      : pcapngFormat(host.clock.epochMs);
    try {
      this.#file = new AppendFile(path, (cause) => host.fail(errorOf(cause)));
    } catch (cause) {
      throw errorOf(cause);
    }
    this.#file.append(this.#format.start());
  }

  sent(channel: string, bytes: Uint8Array, timeNs: number, from?: Endpoint): void {
    const { send, listen } = this.#channels.get(channel) as Addresses;
    for (const to of send)
      this.#datagram(from ? concrete(from, to) : loopback(listen.port, to.family), to, true, bytes, timeNs);
  }

  received(channel: string, bytes: Uint8Array, timeNs: number, peer?: Endpoint): void {
    const { send, listen } = this.#channels.get(channel) as Addresses;
    const from = peer ?? loopback(send[0]?.port ?? 0, listen.family);
    this.#datagram(from, concrete(listen, from), false, bytes, timeNs);
  }

  transfer(bus: string, transfer: BusTransfer): void {
    this.#file.append(this.#format.transfer(FIRST_BUS_CHANNEL + this.#buses.indexOf(bus), transfer));
  }

  lost(
    link: { name: string; isBus: boolean },
    { frames, timeNs, where }: Loss,
    isOnlyRecording: boolean,
  ): void {
    const text = `traffic of ${link.name} was lost`;
    this.#mark(
      {
        kind: 'loss',
        link: link.name,
        isBus: link.isBus,
        frames,
        where: isOnlyRecording || where === 'capture' ? 'recording' : where,
      },
      timeNs,
      text,
    );
    if (this.#isWhole)
      this.#host.warn(`The recording ${this.#path} is incomplete: it could not keep up, and ${text}`);
    this.#isWhole = false;
  }

  enter({ script, role, name }: Part): undefined {
    this.#cues = 0;
    this.#cases++;
    this.#writers.clear();
    this.#markNow(
      { kind: 'case', script: shorten(script), role, name: shorten(name) },
      shorten(`${script}: ${name}`),
    );
  }

  cue(label: () => string): Cue {
    const [n, inCase] = [this.#cues++, this.#cases];
    const startNs = this.#markNow({ kind: 'cue', label: shorten(label()) });
    return {
      startNs,
      end: (note) => void (inCase === this.#cases && this.#markNow({ kind: 'done', n, note })),
    };
  }

  drive(message: string): void {
    if (!this.#writers.has(message)) this.#markNow({ kind: 'writer', message: shorten(message) });
    this.#writers.add(message);
  }

  fault(error: unknown): void {
    const text = shorten(hidePasswords(messageOf(error).split('\n', 1)[0] ?? ''));
    if (this.#faults++ < MOST_FAULTS)
      this.#mark({ kind: 'fault', text }, this.#stoppedNs ?? this.#host.clock.nowNs());
  }

  /** After the transport has closed. A unit may still fail as it stops. */
  stop(): void {
    this.#stoppedNs = this.#host.clock.nowNs();
  }

  close(): void {
    this.#mark({ kind: 'end' }, this.#stoppedNs ?? this.#host.clock.nowNs());
    this.#file.close();
  }

  #datagram(from: Endpoint, to: Endpoint, isOutbound: boolean, bytes: Uint8Array, timeNs: number): void {
    const key = `${isOutbound} ${from.address} ${from.port} ${to.address} ${to.port}`;
    if (this.#flows.size >= MOST_FLOWS_KEPT) this.#flows.clear();
    if (!this.#flows.has(key)) this.#flows.set(key, new Flow(from, to, isOutbound));
    for (const frame of this.#flows.get(key)?.framesOf(bytes, this.#format.mostFrameBytes) ?? []) {
      this.#file.append(this.#format.frame(frame, timeNs, { isOutbound }));
    }
  }

  #markNow(mark: Mark, comment?: string): number {
    this.#host.poll();
    const nowNs = this.#host.clock.nowNs();
    this.#mark(mark, nowNs, comment);
    return nowNs;
  }

  #mark(mark: Mark, timeNs: number, comment?: string): void {
    this.#file.append(this.#format.frame(markFrame(mark), timeNs, { comment }));
  }
}
