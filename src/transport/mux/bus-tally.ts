import type { BusStatistics } from '../transport.js';
import type { BusTransfer } from './card.js';
import { frameStartNs, idleNs, type BusSettings } from './settings.js';

const percent = (share: number): number => Math.round(share * 1e5) / 1e3;

/** The traffic and load of one bus, in constant memory. */
export class BusTally {
  retries = 0;
  readonly #settings: BusSettings;
  readonly #counts = { transfers: 0, failed: 0, onBusB: 0 };
  #busyNs = 0;
  #firstFrame = NaN;
  #frame = NaN;
  #frameBusyNs = 0;
  #peakNs = 0;
  #lastFailure: BusTransfer | undefined;

  constructor(settings: BusSettings) {
    this.#settings = settings;
  }

  add({ startNs, endNs, line }: BusTransfer, hasFailed: boolean): void {
    const busyNs = endNs - startNs + idleNs(this.#settings.gapUs);
    const frame = Math.floor(((startNs + 1) * this.#settings.minorFrameHz) / 1e9);
    if (this.#counts.transfers++ === 0) this.#firstFrame = frame;
    if (hasFailed) this.#counts.failed++;
    if (line === 'B') this.#counts.onBusB++;
    this.#busyNs += busyNs;
    this.#frameBusyNs = (frame === this.#frame ? this.#frameBusyNs : 0) + busyNs;
    this.#frame = frame;
    this.#peakNs = Math.max(this.#peakNs, this.#frameBusyNs);
  }

  /** Like `add`, for a monitor. It takes a failed command that is repeated at once on the other bus for a retry. */
  overhear(transfer: BusTransfer, hasFailed: boolean): void {
    const last = this.#lastFailure;
    const isRetry = last !== undefined && last.line !== transfer.line && last.words[0] === transfer.words[0];
    if (isRetry) this.retries++;
    this.#lastFailure = hasFailed && !isRetry ? transfer : undefined;
    this.add(transfer, hasFailed);
  }

  get statistics(): BusStatistics {
    const frameNs = frameStartNs(1, this.#settings);
    const frames = this.#counts.transfers === 0 ? 1 : this.#frame - this.#firstFrame + 1;
    return {
      name: this.#settings.name,
      ...this.#counts,
      retries: this.retries,
      loadPercent: percent(this.#busyNs / (frames * frameNs)),
      peakLoadPercent: percent(this.#peakNs / frameNs),
    };
  }
}
