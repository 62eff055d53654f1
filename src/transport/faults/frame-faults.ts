import { UsageError } from '../../errors.js';
import { viewOf, type Framer } from '../../message/framer.js';
import type { Layout } from '../../message/layout.js';
import { toNs } from '../../time/clock.js';
import type { FrameFault, Injected } from './fault.js';
import { Trigger } from './trigger.js';

type Deliver = (frame: Uint8Array, timeNs: number) => void;

/** A fault that could change nothing would make a test of it pass for no reason. */
export function refuseIfHarmless(fault: FrameFault, { definition: { name }, framing }: Layout): void {
  const bytes = framing.frameBytes - framing.prefixBytes;
  const lacks = (kind: string): string | false =>
    !framing.filled.some(({ fill }) => fill.kind === kind) && `it has no ${kind} element`;
  const problem =
    (fault.kind === 'bad-checksum' && lacks('checksum')) ||
    (fault.kind === 'frozen-counter' && lacks('sequence')) ||
    (fault.kind === 'truncate' && (fault.bytes ?? 0) >= bytes && `it has only ${bytes} bytes`) ||
    (fault.kind === 'flip-bits' &&
      (fault.bits ?? [0]).some((bit) => bit >= bytes * 8) &&
      `it has only ${bytes * 8} bits`);
  if (problem) throw new UsageError(`The fault ${fault.kind} cannot apply to ${name}: ${problem}`);
}

/** One fault in the chain. */
class Stage {
  readonly id: number;
  /** Delayed frames with their times, or the one frame that waits to be overtaken. */
  readonly held: { frame: Uint8Array; dueNs: number }[] = [];
  readonly #fault: FrameFault;
  readonly #trigger: Trigger;
  readonly #framer: Framer;
  readonly #next: Deliver;
  #frozenAt: number | undefined;

  constructor(injected: Injected<FrameFault>, framer: Framer, next: Deliver) {
    this.id = injected.id;
    this.#fault = injected.fault;
    this.#trigger = new Trigger(injected);
    this.#framer = framer;
    this.#next = next;
  }

  pass(frame: Uint8Array, timeNs: number): void {
    const fault = this.#fault;
    if (fault.kind === 'reorder' && this.held.length > 0) {
      this.#next(frame, timeNs);
      return this.release(Infinity, timeNs);
    }
    if (fault.kind === 'frozen-counter') return this.#next(this.#freeze(frame, timeNs), timeNs);
    if (!this.#trigger.fires(timeNs)) return this.#next(frame, timeNs);
    if (fault.kind === 'drop') return;
    if (fault.kind === 'delay') return void this.held.push({ frame, dueNs: timeNs + toNs(fault.ms) });
    if (fault.kind === 'reorder') return void this.held.push({ frame, dueNs: Infinity });
    if (fault.kind === 'duplicate') this.#next(Uint8Array.from(frame), timeNs);
    this.#next(this.#damage(frame), timeNs);
  }

  /** Passes on what is due by `untilNs`, each at its own time but no later than `latestNs`. */
  release(untilNs: number, latestNs = untilNs): void {
    for (let first = this.held[0]; first && first.dueNs <= untilNs; first = this.held[0]) {
      this.held.shift();
      this.#next(first.frame, Math.min(first.dueNs, latestNs));
    }
  }

  #damage(frame: Uint8Array): Uint8Array {
    const fault = this.#fault;
    const { prefixBytes } = this.#framer.framing;
    const bytes = frame.length - prefixBytes;
    if (fault.kind === 'truncate') {
      // A 1553 transfer is whole words.
      const kept = Math.max(0, fault.bytes ?? bytes - 1);
      return frame.subarray(0, prefixBytes + (prefixBytes > 0 ? kept & ~1 : kept));
    }
    const bits =
      fault.kind === 'flip-bits'
        ? (fault.bits ?? [Math.floor(this.#trigger.random() * bytes * 8)]).map((bit) => prefixBytes * 8 + bit)
        : fault.kind === 'bad-checksum'
          ? [(this.#framer.framing.filled.at(-1)?.place.byte ?? 0) * 8 + 7]
          : [];
    for (const bit of bits) frame[bit >> 3] = (frame[bit >> 3] ?? 0) ^ (0x80 >> (bit & 7));
    return frame;
  }

  /** The first frame that it sees sets the value, so that each hit is a repeat. */
  #freeze(frame: Uint8Array, timeNs: number): Uint8Array {
    if (this.#framer.findFault(frame) !== undefined) return frame;
    if (this.#frozenAt !== undefined && this.#trigger.fires(timeNs))
      this.#framer.rewriteCounter(frame, this.#frozenAt);
    else this.#frozenAt = this.#framer.counterIn(viewOf(frame));
    return frame;
  }
}

/** The faults of one message in one direction, applied in the order of their injection. It keeps no time of its own. */
export class FrameFaults {
  readonly #framer: Framer;
  readonly #deliver: Deliver;
  readonly #stages: Stage[] = [];

  constructor(framer: Framer, deliver: Deliver) {
    this.#framer = framer;
    this.#deliver = deliver;
  }

  get isEmpty(): boolean {
    return this.#stages.length === 0;
  }

  /** When the next delayed frame is due, or Infinity. */
  get nextDueNs(): number {
    return Math.min(...this.#stages.map(({ held }) => held[0]?.dueNs ?? Infinity));
  }

  add(injected: Injected<FrameFault>): void {
    const stage: Stage = new Stage(injected, this.#framer, (frame, timeNs) =>
      this.#passTo(this.#stages.indexOf(stage) + 1, frame, timeNs),
    );
    this.#stages.push(stage);
  }

  /** What the fault still holds goes on at once. */
  lift(id: number, nowNs: number): void {
    const stage = this.#stages.find((candidate) => candidate.id === id);
    stage?.release(Infinity, nowNs);
    if (stage) this.#stages.splice(this.#stages.indexOf(stage), 1);
  }

  /** It may change or keep `frame`. */
  pass(frame: Uint8Array, timeNs: number): void {
    this.#passTo(0, frame, timeNs);
  }

  release(nowNs: number): void {
    for (let dueNs = this.nextDueNs; dueNs <= nowNs; dueNs = this.nextDueNs) {
      for (const stage of this.#stages) stage.release(dueNs);
    }
  }

  #passTo(index: number, frame: Uint8Array, timeNs: number): void {
    const stage = this.#stages[index];
    if (stage) stage.pass(frame, timeNs);
    else this.#deliver(frame, timeNs);
  }
}
