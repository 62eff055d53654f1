import { UsageError } from '../../errors.js';
import type { Line } from '../../message/mux-header.js';
import { STATUS_BITS } from '../../message/mux-words.js';
import { isPlainObject, literal } from '../../message/values.js';
import { findUnknownOption, suggest } from '../../spelling.js';

/** How long a fault lasts. Without any of these it hits everything until it is lifted. */
interface Extent {
  /** The most frames or transfers that it hits. */
  readonly count?: number;
  readonly durationMs?: number;
  /** The chance that it hits each one, above 0 and up to 1. */
  readonly probability?: number;
  /** Decides which ones. Default: 1 for a requestor's first fault, 2 for its second, and so on. */
  readonly seed?: number;
}

/** A fault in the frames of a message, on any transport. */
export type FrameFault = Extent &
  (
    | { readonly kind: 'drop' | 'duplicate' | 'reorder' | 'bad-checksum' | 'frozen-counter' }
    | { readonly kind: 'delay'; readonly ms: number }
    | {
        readonly kind: 'flip-bits';
        /** Counted from the top of the first byte sent, headers included. Default: one seeded bit each time. */
        readonly bits?: readonly number[];
      }
    | {
        readonly kind: 'truncate';
        /** The bytes to keep. Default: all but the last. */
        readonly bytes?: number;
      }
  );

/** A fault on a simulated 1553 bus. */
export type WireFault = Extent & {
  /** Only on this bus of the pair. */
  readonly line?: Line;
  /** Only in transfers with this terminal. */
  readonly rt?: number;
} & (
    | { readonly kind: 'no-response' | 'busy' }
    | { readonly kind: 'dead-bus'; readonly line: Line }
    | {
        readonly kind: 'late-response';
        /** Default 20; above 14 is a timeout. */ readonly responseUs?: number;
      }
    | { readonly kind: 'status-bits'; readonly bits: readonly (keyof typeof STATUS_BITS)[] }
    | {
        readonly kind: 'parity';
        /** Default: the data, if there is any. */ readonly word?: 'command' | 'data' | 'status';
      }
    | { readonly kind: 'wrong-word-count'; /** Words too many. Default -1. */ readonly by?: number }
  );

export type Fault = FrameFault | WireFault;

/** A fault as it was injected. Plain data, so that it can cross to an I/O thread. */
export interface Injected<F extends Fault = Fault> {
  readonly id: number;
  readonly fault: F & { readonly seed: number };
  readonly startNs: number;
  /** Its one word, in shared memory, counts what it hit. */
  readonly hits: Int32Array;
}

type Rule = readonly [takes: string, accepts: (value: unknown) => boolean];

const whole = (least: number, most: number) => (value: unknown) =>
  typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most;
const optional = ([takes, accepts]: Rule): Rule => [takes, (value) => value === undefined || accepts(value)];
const oneOf = (...choices: unknown[]): Rule => [
  choices.map(literal).join(' or '),
  (value) => choices.includes(value),
];
const listOf = ([takes, accepts]: Rule): Rule => [
  `a list of ${takes}`,
  (list) => Array.isArray(list) && list.length > 0 && list.every(accepts),
];
const POSITIVE: Rule = [
  'a number above 0',
  (value) => typeof value === 'number' && value > 0 && value < Infinity,
];
const LINE = oneOf('A', 'B');

const EXTENT = {
  count: optional(['a whole number from 1', whole(1, 2 ** 31 - 1)]),
  durationMs: optional(POSITIVE),
  probability: optional(['above 0 and at most 1', (value) => POSITIVE[1](value) && (value as number) <= 1]),
  seed: optional(['a whole number from 0 to 2^32 - 1', whole(0, 2 ** 32 - 1)]),
};

const FRAME_FAULTS: Record<FrameFault['kind'], Record<string, Rule>> = {
  drop: {},
  delay: { ms: POSITIVE },
  duplicate: {},
  reorder: {},
  'flip-bits': { bits: optional(listOf(['bit numbers', whole(0, Infinity)])) },
  truncate: { bytes: optional(['a whole number from 0', whole(0, Infinity)]) },
  'bad-checksum': {},
  'frozen-counter': {},
};

const WIRE = { line: optional(LINE), rt: optional(['a whole number from 0 to 30', whole(0, 30)]) };

const WIRE_FAULTS: Record<WireFault['kind'], Record<string, Rule>> = {
  'no-response': WIRE,
  'late-response': { ...WIRE, responseUs: optional(['from 4 to 1000', whole(4, 1000)]) },
  busy: WIRE,
  'status-bits': { ...WIRE, bits: listOf(oneOf(...Object.keys(STATUS_BITS))) },
  parity: { ...WIRE, word: optional(oneOf('command', 'data', 'status')) },
  'wrong-word-count': {
    ...WIRE,
    by: optional(['from -32 to 32, and not 0', (by) => by !== 0 && whole(-32, 32)(by)]),
  },
  'dead-bus': { ...WIRE, line: LINE },
};

export function isWireFault(fault: Fault): fault is WireFault {
  return Object.hasOwn(WIRE_FAULTS, fault.kind);
}

export function checkFault(fault: Fault): void {
  const kinds = { ...FRAME_FAULTS, ...WIRE_FAULTS };
  if (!isPlainObject(fault) || !Object.hasOwn(kinds, fault.kind)) {
    const given = isPlainObject(fault) ? String(fault.kind) : '';
    throw new UsageError(
      `${literal(fault)} is not a fault: it needs a kind; ${suggest(given, Object.keys(kinds))}`,
    );
  }
  const rules = { ...EXTENT, ...kinds[fault.kind] };
  const unknown = findUnknownOption(fault, ['kind', ...Object.keys(rules)]);
  if (unknown) throw new UsageError(`The fault ${fault.kind}: ${unknown}`);
  for (const [key, [takes, accepts]] of Object.entries(rules)) {
    if (!accepts(fault[key]))
      throw new UsageError(`The fault ${fault.kind}: ${key} must be ${takes}, not ${literal(fault[key])}`);
  }
}
