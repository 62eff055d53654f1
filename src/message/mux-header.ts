/**
 * What the bus says of a transfer, laid out before its data so that scripts can check it like any element.
 * These bytes are never on the bus themselves.
 *
 * ```
 * word 0: the status word    word 1: has a status (bit 15), result (11-8), bus B (0)    word 2: the command word
 * ```
 */
import { compileMembers } from './composite.js';
import { bool, enumeration, record, uint, type RecordDefinition, type ScalarDefinition } from './elements.js';
import type { Container } from './field.js';
import type { Section } from './framing.js';
import { STATUS_BITS } from './mux-words.js';

export const MUX_HEADER_BYTES = 6;

const RESULTS = {
  OK: 0,
  NO_RESPONSE: 1,
  BUSY: 2,
  MESSAGE_ERROR: 3,
  INVALID_WORD: 4,
  WRONG_WORD_COUNT: 5,
  FORMAT_ERROR: 6,
} as const;

export type MuxResult = keyof typeof RESULTS;
export type Line = 'A' | 'B';

type Flag = ScalarDefinition<boolean, boolean, number | bigint>;
type Count = ScalarDefinition<number>;

/** The header elements of every 1553 message. */
export type MuxElements = {
  /** The terminal's status word, in every transfer that had one, whether or not its data was good. */
  readonly MUX_STATUS: RecordDefinition<
    Record<'WORD' | 'RT', Count> & Record<keyof typeof STATUS_BITS, Flag>
  >;
  /** How each transfer ended, retries included. Only `OK` ones are read as values. */
  readonly MUX_RESULT: ScalarDefinition<MuxResult>;
  /** The bus that carried the data. */
  readonly MUX_BUS: ScalarDefinition<Line>;
  /** The command word. `WORD_COUNT` is the raw field: 0 for 32 words, or the mode code. */
  readonly MUX_COMMAND: RecordDefinition<
    Record<'WORD' | 'RT' | 'SUBADDRESS' | 'WORD_COUNT', Count> & Record<'TRANSMIT', Flag>
  >;
};

const WORD = uint({ byte: 0, bits: 16, overlaps: true });
const RT = uint({ byte: 0, bits: 5 });
const FLAGS = Object.entries(STATUS_BITS).map(
  ([name, bit]) => [name, bool({ bitOffset: Math.clz32(bit) - 16 })] as const,
);

const STATUS = { MUX_STATUS: record({ byte: 0, elements: { WORD, RT, ...Object.fromEntries(FLAGS) } }) };
const OTHERS = {
  MUX_RESULT: enumeration({ byte: 2, msb: 4, lsb: 7, values: RESULTS }),
  MUX_BUS: enumeration({ byte: 3, msb: 7, lsb: 7, values: { A: 0, B: 1 } }),
  MUX_COMMAND: record({
    byte: 4,
    elements: {
      ...{ WORD, RT, TRANSMIT: bool({ bitOffset: 5 }) },
      ...{ SUBADDRESS: uint({ bitOffset: 6, bits: 5 }), WORD_COUNT: uint({ bitOffset: 11, bits: 5 }) },
    },
  }),
};

export function compileMuxHeader(owner: string): Section {
  const container: Container = { startBit: 0, endBit: MUX_HEADER_BYTES * 8, label: 'the 1553 header' };
  const presence = {
    isIn: (view: DataView) => view.getInt8(2) < 0,
    otherwise: 'is not in this transfer, which had no status word',
  };
  const fields = [
    ...compileMembers(owner, STATUS, { ...container, presence }),
    ...compileMembers(owner, OTHERS, container),
  ];
  return { fields: new Map(fields), from: 0, to: MUX_HEADER_BYTES };
}

/** Whether an element that ends at this bit speaks of every transfer, and not only of those with good data. */
export const speaksOfFailures = (endBit: number): boolean => endBit <= 24;

export function muxHeaderWords(command: number, line: Line, result: MuxResult, status?: number): number[] {
  return [
    status ?? 0,
    (status === undefined ? 0 : 0x8000) | (RESULTS[result] << 8) | (line === 'B' ? 1 : 0),
    command,
  ];
}

/** Why the frame's data must not be read, if that is so. */
export function findMuxFailure(frame: Uint8Array): string | undefined {
  const result = (frame[2] ?? 0) & 15;
  if (result === RESULTS.OK) return undefined;
  return `a transfer with terminal ${(frame[4] ?? 0) >> 3} on bus ${frame[3] === 1 ? 'B' : 'A'} ended in ${Object.keys(RESULTS)[result]}`;
}
