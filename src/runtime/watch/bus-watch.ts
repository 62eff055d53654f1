/** What a bus monitor's screen shows. */
import { addressOf, isTransmit, STATUS_BITS } from '../../message/mux-words.js';
import { toMs } from '../../time/clock.js';
import type { BusTransfer } from '../../transport/mux/card.js';
import type { Party, Reading } from '../../transport/mux/monitor.js';
import { idleNs, type BusSettings } from '../../transport/mux/settings.js';
import type { BusActivity, SubaddressActivity } from './live.js';

const FRAMES_KEPT = 100;

interface Tally {
  transfers: number;
  errors: number;
  onBusB: number;
  last: { readonly transfer: BusTransfer; readonly reading: Reading; readonly party: Party };
}

function activityOf(
  { last: { transfer, reading, party }, ...counts }: Tally,
  nowNs: number,
): SubaddressActivity {
  const { command, status } = party;
  return {
    ...{ rt: addressOf(command), subaddress: (command >> 5) & 31 },
    direction: isTransmit(command) ? 'transmit' : 'receive',
    ...counts,
    ...{
      ageMs: toMs(Math.max(0, nowNs - transfer.endNs)),
      line: transfer.line,
      result: reading.result,
      data: reading.data,
    },
    status:
      status === undefined
        ? null
        : Object.entries(STATUS_BITS).flatMap(([name, bit]) => (status & bit ? [name] : [])),
  };
}

export class BusWatch {
  readonly #settings: BusSettings;
  /** By the command word without its count. */
  readonly #tallies = new Map<number, Tally>();
  readonly #busyNsByFrame = new Map<number, number>();

  constructor(settings: BusSettings) {
    this.#settings = settings;
  }

  add(transfer: BusTransfer, reading: Reading): void {
    const frame = this.#frameAt(transfer.startNs);
    const busyNs = transfer.endNs - transfer.startNs + idleNs(this.#settings.gapUs);
    this.#busyNsByFrame.set(frame, (this.#busyNsByFrame.get(frame) ?? 0) + busyNs);
    if (this.#busyNsByFrame.size > 2 * FRAMES_KEPT)
      this.#busyNsByFrame.delete(this.#busyNsByFrame.keys().next().value as number);
    for (const party of reading.parties) {
      const last = { transfer, reading, party };
      const tally = this.#tallies.get(party.command >> 5) ?? { transfers: 0, errors: 0, onBusB: 0, last };
      tally.transfers++;
      tally.errors += Number(reading.result !== 'OK');
      tally.onBusB += Number(transfer.line === 'B');
      tally.last = last;
      this.#tallies.set(party.command >> 5, tally);
    }
  }

  activity(nowNs: number): BusActivity {
    const { name, minorFrameHz } = this.#settings;
    const first = this.#frameAt(nowNs) - FRAMES_KEPT;
    const loadOf = (frame: number): number =>
      Math.round(((this.#busyNsByFrame.get(frame) ?? 0) * minorFrameHz) / 1e5) / 100;
    return {
      name,
      minorFrameHz,
      loadPercent: Array.from({ length: FRAMES_KEPT }, (_, i) => loadOf(first + i)),
      subaddresses: [...this.#tallies].sort(([a], [b]) => a - b).map(([, tally]) => activityOf(tally, nowNs)),
    };
  }

  #frameAt(timeNs: number): number {
    return Math.floor(((timeNs + 1) * this.#settings.minorFrameHz) / 1e9);
  }
}
