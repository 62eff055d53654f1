import { UsageError } from '../errors.js';
import { Contents } from '../message/contents.js';
import { findRateProblem, type Layout } from '../message/layout.js';
import type { RigTransport } from '../transport/rig-transport.js';
import type { Output, Side } from '../transport/transport.js';

/** The rate of a message, and whether it is being sent at that rate. */
export interface Pace {
  readonly rate: number | undefined;
  readonly isScheduled: boolean;
}

/** A message that is being written: its bytes and its pace. All its writers share it. */
export class Outgoing {
  readonly contents: Contents;
  readonly output: Output;
  #pace: Pace = { rate: undefined, isScheduled: false };

  constructor(layout: Layout, transport: RigTransport, side: Side) {
    const { rate, scheduled = rate !== undefined } = layout.definition;
    this.contents = new Contents(layout);
    this.output = transport.openOutput(layout, this.contents.frame, side);
    try {
      this.setPace({ rate, isScheduled: scheduled });
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get pace(): Pace {
    return this.#pace;
  }

  /** If the link refuses it, nothing changes. */
  setPace(change: Partial<Pace>): void {
    const pace = { ...this.#pace, ...change };
    const { rate, isScheduled } = pace;
    if (rate === this.#pace.rate && isScheduled === this.#pace.isScheduled) return;
    const { phaseMs } = this.contents.layout.definition;
    if (rate !== undefined) this.output.checkRate(rate);
    this.output.setTiming(isScheduled && rate !== undefined ? { rateHz: rate, phaseMs } : undefined);
    this.#pace = pace;
  }

  close(): void {
    this.output.close();
  }
}

export function requireRate(name: string, rate: number): number {
  const problem = findRateProblem(rate);
  if (problem) throw new UsageError(`${name}: ${problem}; unschedule() stops a message`);
  return rate;
}

/** Changes the pace of all the parts of a message, or of none. */
export function setPaces(parts: readonly Outgoing[], change: (part: Outgoing) => Partial<Pace>): void {
  const before = parts.map(({ pace }) => pace);
  try {
    for (const part of parts) part.setPace(change(part));
  } catch (error) {
    for (const [index, part] of parts.entries()) part.setPace(before[index] as Pace);
    throw error;
  }
}
