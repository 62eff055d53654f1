/** One pass over a capture, to learn what is in it: for the summary, and before a replay or a play. */
import { CaptureError } from '../errors.js';
import { addressOf, isTransmit, modeCodeOf, targetOf } from '../message/mux-words.js';
import { readTransfer } from '../transport/mux/monitor.js';
import { formatEndpoint } from '../transport/udp/endpoint.js';
import type { Datagram } from './read/datagram.js';
import { RECORDING_FORMAT, type BusRecord, type Mark, type Stamp, type Visitor } from './records.js';
import { Sequencer } from './sequencer.js';

/** Beyond this many, further flows are counted as one. */
const MOST_FLOWS = 10_000;

export interface Series {
  count: number;
  firstNs: number;
  lastNs: number;
}

export interface FlowSeries extends Series {
  readonly src: string;
  readonly srcPort: number;
  readonly dst: string;
  readonly dstPort: number;
  readonly isFromRuntime: boolean;
  bytes: number;
}

/** The transfers with one command's target on one recorder channel. */
export interface TargetSeries extends Series {
  readonly channel: number;
  readonly command: number;
  errors: number;
}

export interface RecordedCue {
  readonly label: string;
  readonly timeNs: number;
  readonly releaseNs: number;
  done?: { readonly releaseNs: number; readonly note: number | undefined };
}

export interface RecordedCase extends Extract<Mark, { kind: 'case' }> {
  readonly releaseNs: number;
  readonly cues: RecordedCue[];
  readonly writers: string[];
}

function extend(series: Series, timeNs: number): void {
  series.count++;
  if (timeNs < series.firstNs) series.firstNs = timeNs;
  if (timeNs > series.lastNs) series.lastNs = timeNs;
}

const emptySeries = (): Series => ({ count: 0, firstNs: Infinity, lastNs: -Infinity });

export function endpointText(address: string, port: number): string {
  return formatEndpoint({ address, port, family: address.includes(':') ? 6 : 4 });
}

export function targetText(command: number): string {
  const mode = modeCodeOf(command);
  return `RT ${addressOf(command)} ${isTransmit(command) ? 'T' : 'R'} ${mode === undefined ? `SA ${(command >> 5) & 31}` : `mode ${mode}`}`;
}

/** Times are those of a `Sequencer`. */
export class Survey implements Visitor {
  readonly path: string;
  readonly sequencer = new Sequencer();
  readonly traffic = emptySeries();
  readonly flows: FlowSeries[] = [];
  readonly targets = new Map<number, TargetSeries>();
  /** The rest is only in the runtime's own recordings. */
  run: Extract<Mark, { kind: 'run' }> | undefined;
  readonly channels: Extract<Mark, { kind: 'channel' }>[] = [];
  readonly buses: Extract<Mark, { kind: 'bus' }>[] = [];
  readonly cases: RecordedCase[] = [];
  readonly faults: string[] = [];
  lostFrames = 0;
  hasEnd = false;
  datagramsOfOtherFlows = 0;
  readonly #flowsByPorts = new Map<number, FlowSeries[]>();
  readonly #keepsCues: boolean;

  constructor(path: string, { keepsCues }: { keepsCues: boolean }) {
    this.path = path;
    this.#keepsCues = keepsCues;
  }

  datagram(datagram: Datagram): void {
    const { timeNs } = this.sequencer.traffic(datagram);
    const flow = this.#flowOf(datagram);
    extend(this.traffic, timeNs);
    if (!flow) return void this.datagramsOfOtherFlows++;
    extend(flow, timeNs);
    flow.bytes += datagram.to - datagram.from;
  }

  transfer(record: BusRecord): void {
    const { timeNs } = this.sequencer.traffic(record);
    const { result, parties } = readTransfer(record);
    extend(this.traffic, timeNs);
    for (const { command } of parties) {
      const key = record.channel * 4096 + targetOf(command);
      let target = this.targets.get(key);
      if (!target)
        this.targets.set(key, (target = { ...emptySeries(), channel: record.channel, command, errors: 0 }));
      extend(target, timeNs);
      if (result !== 'OK') target.errors++;
    }
  }

  mark(mark: Mark, stamp: Stamp): void {
    const { timeNs, releaseNs } = this.sequencer.mark(mark, stamp);
    const cues = this.#keepsCues ? this.cases.at(-1)?.cues : undefined;
    if (mark.kind === 'run' && mark.format > RECORDING_FORMAT) {
      throw new CaptureError(
        `${this.path} is a recording of format ${mark.format}, which is newer than this ote-runtime reads; upgrade ote-runtime`,
      );
    }
    if (mark.kind === 'run') this.run ??= mark;
    else if (mark.kind === 'channel') this.channels.push(mark);
    else if (mark.kind === 'bus') this.buses.push(mark);
    else if (mark.kind === 'case') this.cases.push({ ...mark, releaseNs, cues: [], writers: [] });
    else if (mark.kind === 'cue') cues?.push({ label: mark.label, timeNs, releaseNs });
    else if (mark.kind === 'done')
      Object.assign(cues?.[mark.n] ?? {}, { done: { releaseNs, note: mark.note } });
    else if (mark.kind === 'loss') this.lostFrames += mark.frames;
    else if (mark.kind === 'writer') this.cases.at(-1)?.writers.push(mark.message);
    else if (mark.kind === 'fault') this.faults.push(mark.text);
    else this.hasEnd = true;
  }

  /** What a reader of one of the runtime's own recordings should know. */
  get warnings(): string[] {
    return [
      ...(this.lostFrames > 0
        ? [`${this.path} is incomplete: its run could not keep up, and lost ${this.lostFrames} frames`]
        : []),
      ...(this.run && !this.hasEnd
        ? [`${this.path} has no end mark: its run was killed, or the file is cut off`]
        : []),
    ];
  }

  /** For an error: what the capture does hold. */
  describeContents(): string {
    const list = (items: string[]): string =>
      items.slice(0, 20).join(', ') + (items.length > 20 ? ', …' : '');
    const counts = new Map<string, number>();
    const add = (key: string, count: number): unknown => counts.set(key, (counts.get(key) ?? 0) + count);
    for (const { dst, dstPort, count } of this.flows) add(`port ${dstPort} of ${dst}`, count);
    for (const { channel, count } of this.targets.values()) add(`1553 channel ${channel}`, count);
    const busiest = [...counts].sort(([, a], [, b]) => b - a).map(([key, count]) => `${key} (${count})`);
    return busiest.length === 0 ? 'It holds no UDP or 1553 traffic' : `It holds traffic for ${list(busiest)}`;
  }

  #flowOf(datagram: Datagram): FlowSeries | undefined {
    const { src, srcPort, dst, dstPort, isFromRuntime } = datagram;
    const key = (srcPort << 16) | dstPort;
    const candidates = this.#flowsByPorts.get(key) ?? [];
    for (const flow of candidates)
      if (flow.src === src && flow.dst === dst && flow.isFromRuntime === isFromRuntime) return flow;
    if (this.flows.length >= MOST_FLOWS) return undefined;
    const flow = { ...emptySeries(), src, srcPort, dst, dstPort, isFromRuntime, bytes: 0 };
    this.#flowsByPorts.set(key, [...candidates, flow]);
    this.flows.push(flow);
    return flow;
  }
}
