import { CHECKSUMS, type ChecksumAlgorithm } from './checksums.js';

/** The length of the frame or its body: bytes ÷ `unitBytes`, rounded up, plus `adjust`. */
interface LengthFill {
  readonly kind: 'length';
  /** Default `'message'`: the headers and the body. */
  readonly of?: 'message' | 'body';
  readonly unitBytes?: number;
  readonly adjust?: number;
}

/** Counts transmissions from the element's default, and wraps at its width. */
interface SequenceFill {
  readonly kind: 'sequence';
}

/** The time of transmission. An integer element wraps at its width. */
interface TimeFill {
  readonly kind: 'time';
  readonly unit: 's' | 'ms' | 'us' | 'ns';
  /** Default `'unix'`; `'start'` counts from the start of the environment. */
  readonly epoch?: 'unix' | 'start';
}

/** Computed last, over the covered bytes other than its own. */
interface ChecksumFill {
  readonly kind: 'checksum';
  readonly algorithm: ChecksumAlgorithm;
  /** Default `'message'`. `'header'` is the header that holds the checksum. */
  readonly covers?: 'message' | 'body' | 'header';
  /** Counts its own bytes as zeros instead of leaving them out. */
  readonly zeroed?: boolean;
}

/** What the runtime puts in an element, once for each transmission. */
export type Fill = LengthFill | SequenceFill | TimeFill | ChecksumFill;

/** The options of each kind of fill, with the values or the type that each takes. */
export const FILL_OPTIONS: Readonly<
  Record<Fill['kind'], Readonly<Record<string, readonly unknown[] | 'integer'>>>
> = {
  length: { of: [undefined, 'message', 'body'], unitBytes: [undefined, 1, 2, 4, 8], adjust: 'integer' },
  sequence: {},
  time: { unit: ['s', 'ms', 'us', 'ns'], epoch: [undefined, 'unix', 'start'] },
  checksum: {
    algorithm: Object.keys(CHECKSUMS),
    covers: [undefined, 'message', 'body', 'header'],
    zeroed: [undefined, true, false],
  },
};
