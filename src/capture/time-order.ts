import TinyQueue from 'tinyqueue';
import { CaptureError } from '../errors.js';
import { CaptureReader } from './read/capture-reader.js';
import type { Datagram } from './read/datagram.js';
import type { BusRecord, Mark, Stamp } from './records.js';
import { Sequencer } from './sequencer.js';
import type { Survey } from './survey.js';

const MOST_WAITING = 1_000_000;
const MOST_WAITING_BYTES = 256 * 2 ** 20;

/** What is to happen for a record, once its time has come. */
export type Action = (timeNs: number) => void;

/** Each returns `undefined` for a record that is of no interest. A datagram's `bytes` are valid only during the call. */
export interface Planner {
  datagram(datagram: Datagram): ((bytes: Uint8Array, timeNs: number) => void) | undefined;
  transfer(record: BusRecord): Action | undefined;
  mark?(mark: Mark): Action | undefined;
  damage?(port: number | undefined): Action | undefined;
}

interface Waiting {
  readonly releaseNs: number;
  readonly timeNs: number;
  readonly order: number;
  readonly bytes: number;
  readonly action: Action;
}

/** A second pass over a capture that hands its records over in the order of time. It looks ahead only as far as it must. */
export class TimeOrder {
  readonly #reader: CaptureReader;
  readonly #path: string;
  readonly #disorderNs: number;
  readonly #sequencer = new Sequencer();
  readonly #waiting = new TinyQueue<Waiting>([], (a, b) => a.releaseNs - b.releaseNs || a.order - b.order);
  #waitingBytes = 0;
  #records = 0;
  #isRead = false;
  #reach: (releaseNs: number) => boolean = () => false;

  constructor(survey: Survey, planner: Planner) {
    const sequencer = this.#sequencer;
    this.#path = survey.path;
    this.#disorderNs = survey.sequencer.disorderNs;
    this.#reader = new CaptureReader(survey.path, {
      datagram: (datagram) => {
        const { timeNs, releaseNs } = sequencer.traffic(datagram);
        const take = planner.datagram(datagram);
        if (!take) return;
        if (this.#disorderNs === 0 && this.#waiting.length === 0 && this.#reach(releaseNs))
          return take(datagram.data, timeNs);
        const copy = datagram.data.slice();
        this.#keep((at) => take(copy, at), copy.length);
      },
      transfer: (record) => (sequencer.traffic(record), this.#keep(planner.transfer(record))),
      mark: (mark: Mark, stamp: Stamp) => (sequencer.mark(mark, stamp), this.#keep(planner.mark?.(mark))),
      // Its own time is not to be trusted, so it counts as being just after the record before.
      damage: (port) => this.#keep(planner.damage?.(port)),
    });
  }

  /**
   * Carries out each action for whose time `reach` returns true. Returns the time for which it returned false,
   * or Infinity at the end of the capture.
   */
  run(reach: (releaseNs: number) => boolean): number {
    this.#reach = reach;
    for (;;) {
      const first = this.#waiting.peek();
      if (first && (this.#isRead || first.releaseNs <= this.#sequencer.latestNs - this.#disorderNs)) {
        if (!reach(first.releaseNs)) return first.releaseNs;
        this.#waiting.pop();
        this.#waitingBytes -= first.bytes;
        first.action(first.timeNs);
      } else if (this.#isRead) {
        return Infinity;
      } else {
        this.#isRead = !this.#reader.read(1);
      }
    }
  }

  close(): void {
    this.#reader.close();
  }

  #keep(action: Action | undefined, bytes = 0): void {
    if (!action) return;
    const { releaseNs, timeNs } = this.#sequencer;
    this.#waiting.push({ releaseNs, timeNs, order: this.#records++, bytes, action });
    this.#waitingBytes += bytes;
    if (this.#waiting.length <= MOST_WAITING && this.#waitingBytes <= MOST_WAITING_BYTES) return;
    throw new CaptureError(
      `${this.#path} goes back in time by ${this.#disorderNs / 1e9} s, too far to sort as it is read; sort it with reordercap`,
    );
  }
}

/** The first pass. A pipe cannot be read twice. */
export function surveyFully(survey: Survey, warn: (text: string) => void): Survey {
  const reader = new CaptureReader(survey.path, survey, warn);
  reader.read();
  if (Number.isNaN(reader.progress))
    throw new CaptureError(`${survey.path} must be a file, since it is read twice`);
  survey.warnings.forEach((text) => warn(text));
  return survey;
}
