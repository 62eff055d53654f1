import { addressOf, dataWordsOf, isBroadcast, STATUS_BITS, targetOf } from '../../message/mux-words.js';
import type { Injected, WireFault } from '../faults/fault.js';
import { Trigger } from '../faults/trigger.js';
import type { BusOrder } from './card.js';

/** What the faults in force do to one transfer. */
export interface Mishaps {
  isDead: boolean;
  badParityIn?: 'command' | 'data' | 'status';
  extraWords: number;
  readonly silent: number[];
  /** These two are by terminal address. */
  readonly responseUs: number[];
  readonly forcedBits: number[];
}

const none = (): Mishaps => ({
  isDead: false,
  extraWords: 0,
  silent: [],
  responseUs: [],
  forcedBits: [],
});
const NONE = none();
const EVERY_TERMINAL = [...Array(31).keys()];

/** The faults injected on one simulated bus. */
export class WireFaults {
  readonly #active = new Map<number, { fault: WireFault; trigger: Trigger; target: number | undefined }>();

  get isEmpty(): boolean {
    return this.#active.size === 0;
  }

  /** With `target`, it hits only the transfers of one message. */
  add(injected: Injected<WireFault>, target: number | undefined): void {
    this.#active.set(injected.id, { fault: injected.fault, trigger: new Trigger(injected), target });
  }

  lift(id: number): void {
    this.#active.delete(id);
  }

  draw({ line, commands }: BusOrder, timeNs: number): Mishaps {
    if (this.isEmpty) return NONE;
    const mishaps = none();
    const hasData = dataWordsOf(commands[0] ?? 0) > 0;
    for (const { fault, trigger, target } of this.#active.values()) {
      // Every terminal hears a broadcast, and none answers it.
      const hearers = (command: number): number[] =>
        !isBroadcast(command) ? [addressOf(command)] : fault.kind === 'late-response' ? [] : EVERY_TERMINAL;
      const terminals = commands.flatMap(hearers).filter((rt) => rt === (fault.rt ?? rt));
      const isTarget = target === undefined || commands.some((command) => targetOf(command) === target);
      const lacksData =
        !hasData &&
        (fault.kind === 'wrong-word-count' ? (fault.by ?? -1) < 0 : 'word' in fault && fault.word === 'data');
      if (
        terminals.length === 0 ||
        !isTarget ||
        lacksData ||
        line !== (fault.line ?? line) ||
        !trigger.fires(timeNs)
      )
        continue;

      if (fault.kind === 'dead-bus') mishaps.isDead = true;
      if (fault.kind === 'parity') mishaps.badParityIn = fault.word ?? (hasData ? 'data' : 'command');
      if (fault.kind === 'wrong-word-count') mishaps.extraWords = fault.by ?? -1;
      const names =
        fault.kind === 'status-bits' ? fault.bits : fault.kind === 'busy' ? (['BUSY'] as const) : [];
      for (const rt of terminals) {
        if (fault.kind === 'no-response') mishaps.silent.push(rt);
        if (fault.kind === 'late-response') mishaps.responseUs[rt] = fault.responseUs ?? 20;
        for (const name of names) mishaps.forcedBits[rt] = (mishaps.forcedBits[rt] ?? 0) | STATUS_BITS[name];
      }
    }
    return mishaps;
  }
}
