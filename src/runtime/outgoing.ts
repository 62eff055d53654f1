import { UsageError } from '../errors.js';
import { Contents } from '../message/contents.js';
import { findRateProblem, type Layout } from '../message/layout.js';
import type { Output, Transport } from '../transport/transport.js';

/** A message that is being written: its bytes, its rate and whether it is scheduled. All its writers share it. */
export class Outgoing {
  readonly contents: Contents;
  readonly #output: Output;
  #rate: number | undefined;
  #scheduled: boolean;

  constructor(layout: Layout, transport: Transport) {
    const { rate, scheduled = rate !== undefined } = layout.definition;
    this.contents = new Contents(layout);
    this.#output = transport.openOutput(layout, this.contents.frame);
    this.#rate = rate;
    this.#scheduled = scheduled;
    if (scheduled) this.#retime();
  }

  get rate(): number | undefined {
    return this.#rate;
  }

  get isScheduled(): boolean {
    return this.#scheduled;
  }

  send(): void {
    this.#output.send();
  }

  setScheduled(scheduled: boolean): void {
    if (scheduled === this.#scheduled) return;
    this.#scheduled = scheduled;
    this.#retime();
  }

  changeRate(rate: number): void {
    const problem = findRateProblem(rate);
    if (problem)
      throw new UsageError(
        `${this.contents.layout.definition.name}: ${problem}; unschedule() stops a message`,
      );
    this.#setRate(rate);
  }

  changeRateToDefault(): void {
    this.#setRate(this.contents.layout.definition.rate);
  }

  close(): void {
    this.#output.close();
  }

  #setRate(rate: number | undefined): void {
    if (rate === this.#rate) return;
    this.#rate = rate;
    if (this.#scheduled) this.#retime();
  }

  #retime(): void {
    const { phaseMs } = this.contents.layout.definition;
    this.#output.setTiming(
      this.#scheduled && this.#rate !== undefined ? { rateHz: this.#rate, phaseMs } : undefined,
    );
  }
}
