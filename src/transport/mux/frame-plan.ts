/** Builds the major frame: which minor frames each periodic message goes in. */
import { RigError } from '../../errors.js';
import type { Timing } from '../../time/schedule.js';
import type { BusSettings } from './settings.js';

const MOST_MINOR_FRAMES = 10_000;

export interface Demand {
  readonly id: number;
  readonly name: string;
  readonly timing: Timing;
  readonly costNs: number;
}

/** A message goes in each minor frame whose number, modulo `every`, is `offset`. */
export interface Placement extends Demand {
  readonly every: number;
  readonly offset: number;
}

const round = (value: number): number => Number(value.toPrecision(6));
const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

/** Throws a `RigError` for a rate that the minor frames cannot carry. */
export function framesPerPeriod(name: string, rateHz: number, settings: BusSettings): number {
  const { minorFrameHz } = settings;
  const frames = minorFrameHz / rateHz;
  // A third of 50 Hz can only be written roughly.
  if (Math.abs(frames - Math.round(frames)) <= frames * 1e-4) return Math.round(frames);
  const nearest = [Math.ceil(frames), Math.floor(frames)].filter(Boolean).map((n) => round(minorFrameHz / n));
  throw new RigError(
    `The bus ${settings.name} cannot carry ${name} at ${rateHz} Hz: with minor frames at ${minorFrameHz} Hz, ` +
      `a rate must be ${minorFrameHz} divided by a whole number, such as ${nearest.join(' or ')}`,
  );
}

class Loads {
  readonly #ns: Float64Array;

  constructor(frames: number) {
    this.#ns = new Float64Array(frames);
  }

  add(placement: Placement): Placement {
    const { offset, every, costNs } = placement;
    for (let frame = offset; frame < this.#ns.length; frame += every)
      this.#ns[frame] = (this.#ns[frame] ?? 0) + costNs;
    return placement;
  }

  peakNs(offset = 0, every = 1): number {
    let peak = 0;
    for (let frame = offset; frame < this.#ns.length; frame += every)
      peak = Math.max(peak, this.#ns[frame] ?? 0);
    return peak;
  }

  /** Where the frames are emptiest and, among equals, soonest. */
  place(demand: Demand & { every: number }, nextFrame: number, minorFrameHz: number): Placement {
    const { every, timing } = demand;
    if (timing.phaseMs !== undefined) {
      return this.add({
        ...demand,
        offset: Math.floor((timing.phaseMs * minorFrameHz) / 1000 + 1e-9) % every,
      });
    }
    let [offset, leastNs] = [0, Infinity];
    for (let wait = 0; wait < every; wait++) {
      const peakNs = this.peakNs((nextFrame + wait) % every, every);
      if (peakNs < leastNs) [offset, leastNs] = [(nextFrame + wait) % every, peakNs];
    }
    return this.add({ ...demand, offset });
  }
}

/**
 * Adds a message to a plan, and returns the new plan in the order of a minor frame: fastest first. The others keep
 * their frames unless moving them is the only way to fit. Throws a `RigError`, with the numbers, if nothing fits.
 */
export function planWith(
  plan: readonly Placement[],
  demand: Demand,
  nextFrame: number,
  settings: BusSettings,
): Placement[] {
  const { name, minorFrameHz } = settings;
  const added = { ...demand, every: framesPerPeriod(demand.name, demand.timing.rateHz, settings) };
  const refuse = (problem: string): never => {
    throw new RigError(
      `The bus ${name} cannot carry ${demand.name} at ${demand.timing.rateHz} Hz: ${problem}`,
    );
  };
  const frames = [...plan, added].reduce((lcm, { every }) => (lcm / gcd(lcm, every)) * every, 1);
  if (frames > MOST_MINOR_FRAMES)
    refuse(`the major frame would be ${frames} minor frames, and the most is ${MOST_MINOR_FRAMES}`);
  const frameNs = 1e9 / minorFrameHz;
  const inOrder = (placements: Placement[]): Placement[] =>
    placements.sort((a, b) => a.every - b.every || a.id - b.id);

  const kept = new Loads(frames);
  const extended = [
    ...plan.map((placement) => kept.add(placement)),
    kept.place(added, nextFrame, minorFrameHz),
  ];
  if (kept.peakNs() <= frameNs) return inOrder(extended);

  const fresh = new Loads(frames);
  const isFree = ({ timing }: Demand): number => Number(timing.phaseMs === undefined);
  const hardestFirst = [...plan, added].sort(
    (a, b) => isFree(a) - isFree(b) || a.every - b.every || b.costNs - a.costNs,
  );
  const repacked = hardestFirst.map((each) => fresh.place(each, nextFrame, minorFrameHz));
  if (fresh.peakNs() <= frameNs) return inOrder(repacked);

  const peakNs = Math.min(kept.peakNs(), fresh.peakNs());
  return refuse(
    `it takes ${demand.costNs / 1000} µs, and with the ${plan.length} other messages the fullest minor frame would need ` +
      `${round(peakNs / 1000)} µs of its ${round(frameNs / 1000)} µs (${((100 * peakNs) / frameNs).toFixed(1)}%)`,
  );
}
