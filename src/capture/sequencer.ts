import { nanosBetween, type Mark, type Stamp } from './records.js';

/**
 * Gives each record, in the order of the file, its time since the first, and the time at which a replay releases it.
 * Those differ only after a mark of the script's: a frame that the run was given after the script had acted must
 * come after that again, even if its stamp is a little earlier. Such marks are kept 2 ns apart to make room.
 */
export class Sequencer {
  /** Of the last record. */
  timeNs = 0;
  releaseNs = 0;
  origin: Stamp | undefined;
  /** The latest release so far, and the most by which a record has come after a later one. */
  latestNs = -Infinity;
  disorderNs = 0;
  #barrierNs = -Infinity;

  traffic(stamp: Stamp): this {
    this.#advance(stamp, 1);
    if (this.latestNs - this.releaseNs > this.disorderNs) this.disorderNs = this.latestNs - this.releaseNs;
    return this;
  }

  mark({ kind }: Mark, stamp: Stamp): this {
    if (kind !== 'case' && kind !== 'cue' && kind !== 'done') return this.traffic(stamp);
    this.#advance(stamp, 2);
    this.#barrierNs = this.releaseNs;
    return this;
  }

  #advance(stamp: Stamp, afterBarrierNs: number): void {
    this.origin ??= { seconds: stamp.seconds, nanos: stamp.nanos };
    this.timeNs = nanosBetween(this.origin, stamp);
    this.releaseNs = Math.max(this.timeNs, this.#barrierNs + afterBarrierNs);
    if (this.releaseNs > this.latestNs) this.latestNs = this.releaseNs;
  }
}
