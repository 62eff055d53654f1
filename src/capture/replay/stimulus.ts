/** Compares what a script sends with what the recording holds. Old answers prove nothing about new stimulus. */
import { viewOf } from '../../message/framer.js';
import { identifies } from '../../message/identity.js';
import type { Layout } from '../../message/layout.js';
import { sameValue, show } from '../../message/values.js';
import { NS_PER_MS } from '../../time/clock.js';
import type { Timing } from '../../time/schedule.js';

/** A value that was held for two periods and this long must have gone out, however the slots fell. */
const CERTAIN_AFTER_NS = 100 * NS_PER_MS;
/** How long after a script's call its frame may still reach the wire. */
export const LATE_FRAME_NS = 500 * NS_PER_MS;

/** Something that the writer held. A slot may or may not have caught it, unless it is `certain`. */
interface State {
  /** The frame as Latin-1 text, with its counters, time stamps, lengths and checksums cleared. */
  readonly key: string;
  readonly where: string;
  certain: boolean;
}

/** The value changes of one writer, from when it is obtained until it is released, beside the recorded ones. */
export class StimulusComparison {
  readonly layout: Layout;
  /** After this, no recorded frame can be its own. */
  closedUntilNs = Infinity;
  readonly #mask: Uint8Array;
  readonly #states: State[] = [];
  readonly #recorded: string[] = [];
  /** Recorded after its release: they may be its last frames, or the next writer's first. */
  readonly #late = new Set<string>();
  /** What was on the wire before, and may be there for a moment longer. */
  #inherited: string | undefined;
  #periodNs = Infinity;
  #sinceNs = 0;
  #excuses = 0;
  #excusedUntilNs = -Infinity;

  constructor(layout: Layout) {
    this.layout = layout;
    this.#mask = new Uint8Array(layout.framing.frameBytes).fill(0xff, layout.framing.prefixBytes);
    for (const [start, end] of [...layout.fields.values()].flatMap((field) =>
      field.element.fill ? field.ranges() : [],
    )) {
      for (let bit = start; bit < end; bit++)
        this.#mask[bit >> 3] = (this.#mask[bit >> 3] ?? 0) & ~(0x80 >> (bit & 7));
    }
  }

  /** The writer's bytes have changed, or are its first. */
  hold(buffer: Uint8Array, nowNs: number, where: string): void {
    const key = this.#keyOf(buffer);
    if (key === this.#states.at(-1)?.key) return;
    this.settle(nowNs);
    this.#states.push({ key, where, certain: false });
  }

  noteSend(): void {
    if (this.#excuses === 0) (this.#states.at(-1) as State).certain = true;
  }

  retime(timing: Timing | undefined, nowNs: number): void {
    this.settle(nowNs);
    this.#periodNs = timing ? 1e9 / timing.rateHz : Infinity;
  }

  /** Weighs the time for which the present value has been held, and counts anew from `nextNs`. */
  settle(nowNs: number, nextNs = nowNs): void {
    const state = this.#states.at(-1);
    if (state && this.#excuses === 0 && nowNs - this.#sinceNs > 2 * this.#periodNs + CERTAIN_AFTER_NS)
      state.certain = true;
    this.#sinceNs = nextNs;
  }

  /** While a fault is injected, the wire need not show what the writer held. */
  excuse(change: 1 | -1, nowNs: number): void {
    this.settle(nowNs);
    this.#excuses += change;
    this.#excusedUntilNs = nowNs + LATE_FRAME_NS;
  }

  /** A hole in the recording may have taken anything that was not yet seen. */
  forgive(nowNs: number): void {
    for (const state of this.#states) state.certain = false;
    this.#sinceNs = nowNs;
    this.#excusedUntilNs = nowNs + LATE_FRAME_NS;
  }

  /** `isInherited` marks a frame from before this writer, or from a test case that is not being replayed. */
  record(frame: Uint8Array, timeNs: number, isInherited: boolean): void {
    if (!identifies(this.layout.identity, frame) || this.layout.framer.findShortfall(frame) !== undefined)
      return;
    const key = this.#keyOf(frame);
    if (isInherited) return void (this.#inherited = key);
    if (key === this.#inherited && key !== this.#states.at(-1)?.key) return;
    this.#inherited = undefined;
    const isUnsure = this.closedUntilNs < Infinity || this.#excuses > 0 || timeNs < this.#excusedUntilNs;
    if (isUnsure) this.#late.add(key);
    else if (key !== this.#recorded.at(-1)) this.#recorded.push(key);
  }

  /** Every recorded value must be one that the writer held, in order, and none that it was certain to send may be missing. */
  findDivergence(): string | undefined {
    const states = this.#states;
    const isOwed = (state: State, onWire: string | undefined): boolean =>
      state.certain && state.key !== onWire && !this.#late.has(state.key);
    let at = 0;
    let onWire: string | undefined;
    for (const key of this.#recorded) {
      for (; states[at]?.key !== key; at++) {
        const state = states[at];
        if (!state || isOwed(state, onWire))
          return this.#describe(state ?? (states.at(-1) as State), key, 'where the recording has');
      }
      onWire = key;
    }
    const owed = states.slice(at).find((state) => isOwed(state, onWire));
    if (!owed) return undefined;
    if (onWire !== undefined) return this.#describe(owed, onWire, 'where the recording stays at');
    return `${this.layout.definition.name} was sent in ${owed.where}, and the recording holds none of it there`;
  }

  #describe({ key, where }: State, recorded: string, link: string): string {
    const { fields, definition, framing } = this.layout;
    const [ours, theirs] = [key, recorded].map((text) =>
      viewOf(Buffer.from(text.padEnd(framing.frameBytes, '\0'), 'latin1')),
    ) as [DataView, DataView];
    const field = [...fields.values()].find(({ read }) => !sameValue(read(ours), read(theirs)));
    if (field)
      return `${field.name} was ${show(field.read(ours))} in ${where}, ${link} ${show(field.read(theirs))}`;
    const [sent, held] = [key, recorded].map((text) =>
      Buffer.from(text.slice(framing.prefixBytes), 'latin1').toString('hex'),
    );
    return `${definition.name} was ${sent} in ${where}, ${link} ${held}`;
  }

  #keyOf(frame: Uint8Array): string {
    const masked = Buffer.from(frame.subarray(0, this.layout.framer.lengthOf(frame)));
    for (let at = 0; at < masked.length; at++)
      masked[at] = (masked[at] as number) & (this.#mask[at] as number);
    return masked.toString('latin1');
  }
}
