import type { Layout } from '../../message/layout.js';
import { targetOf } from '../../message/mux-words.js';
import type { SharedFrame } from '../../message/shared-frame.js';
import type { Cancel } from '../../time/clock.js';
import type { Output } from '../../transport/transport.js';
import { LATE_FRAME_NS, StimulusComparison } from './stimulus.js';

export const channelKey = (channel: string): string => `channel ${channel}`;
export const busKey = (bus: string, command: number): string => `bus ${bus} ${targetOf(command)}`;

function keyOf({ definition: { transport }, commands }: Layout): string | undefined {
  if (transport.kind === 'local') return undefined;
  return transport.kind === 'mux' ? busKey(transport.bus, commands[0] ?? 0) : channelKey(transport.channel);
}

/** The comparisons of a whole replay. Times are the recording's. */
export class Stimuli {
  readonly divergences: string[] = [];
  /** The test case that is running. */
  where = 'the script';
  /** While the replay passes over test cases that it does not run. */
  isSkipping = false;
  readonly #nowNs: () => number;
  readonly #comparisons = new Map<string, StimulusComparison[]>();
  /** By key, for a writer that is obtained later. */
  readonly #lastFrames = new Map<string, Uint8Array>();

  constructor(nowNs: () => number) {
    this.#nowNs = nowNs;
  }

  get #all(): StimulusComparison[] {
    return [...this.#comparisons.values()].flat();
  }

  /** Wraps a writer's output. `isOnDemand` is true where only another party decides when it is sent. */
  watch(layout: Layout, frame: SharedFrame, output: Output, isOnDemand: boolean): Output {
    const key = keyOf(layout);
    if (key === undefined) return output;
    const comparison = new StimulusComparison(layout);
    const hold = (): void => comparison.hold(frame.bytes, this.#nowNs(), this.where);
    const inherited = this.#lastFrames.get(key);
    this.#comparisons.set(key, [...(this.#comparisons.get(key) ?? []), comparison]);
    hold();
    frame.observeChanges(hold);
    if (inherited) comparison.record(inherited, this.#nowNs(), true);
    return {
      send: () => void (isOnDemand || comparison.noteSend()),
      checkRate: (rateHz) => output.checkRate(rateHz),
      setTiming: (timing) => {
        output.setTiming(timing);
        if (!isOnDemand) comparison.retime(timing, this.#nowNs());
      },
      inject: () => this.excuse([comparison]),
      close: () => {
        output.close();
        comparison.retime(undefined, this.#nowNs());
        comparison.closedUntilNs = this.#nowNs() + LATE_FRAME_NS;
      },
    };
  }

  /** Until it is cancelled. */
  excuse(comparisons: readonly StimulusComparison[]): Cancel {
    for (const comparison of comparisons) comparison.excuse(1, this.#nowNs());
    return () => comparisons.forEach((comparison) => comparison.excuse(-1, this.#nowNs()));
  }

  /** Those of the writers on a bus. */
  onBus(bus: string): StimulusComparison[] {
    return this.#all.filter(
      ({ layout: { definition } }) => definition.transport.kind === 'mux' && definition.transport.bus === bus,
    );
  }

  record(key: string, frame: Uint8Array, timeNs: number): void {
    this.#lastFrames.set(key, frame.slice());
    const comparisons = this.#comparisons.get(key);
    if (!comparisons) return;
    if (comparisons.some(({ closedUntilNs }) => closedUntilNs < timeNs)) this.#conclude(key, timeNs);
    for (const comparison of this.#comparisons.get(key) ?? []) {
      comparison.record(frame, timeNs, this.isSkipping && comparison.closedUntilNs === Infinity);
    }
  }

  /** For a hole in what was recorded of one link. */
  forgive(link: string, { isBus }: { isBus: boolean }): void {
    const comparisons = isBus ? this.onBus(link) : (this.#comparisons.get(channelKey(link)) ?? []);
    for (const comparison of comparisons) comparison.forgive(this.#nowNs());
  }

  /** The recording is about to jump from `fromNs` to `toNs`. */
  jump(fromNs: number, toNs: number): void {
    for (const comparison of this.#all) comparison.settle(fromNs, toNs);
  }

  /** Ends the comparisons of released writers, or with Infinity of all. */
  conclude(timeNs = Infinity): void {
    for (const key of this.#comparisons.keys()) this.#conclude(key, timeNs);
  }

  #conclude(key: string, timeNs: number): void {
    const all = this.#comparisons.get(key) ?? [];
    const ended = all.filter(({ closedUntilNs }) => closedUntilNs <= timeNs);
    this.#comparisons.set(
      key,
      all.filter((comparison) => !ended.includes(comparison)),
    );
    this.divergences.push(...ended.flatMap((comparison) => comparison.findDivergence() ?? []));
  }
}
