/** A transfer's bus, format and errors as the block status word of IRIG 106 Chapter 10. */
import { putWords, wordsOf } from '../../message/mux-words.js';
import type { BusError, BusTransfer } from './card.js';

const BUS_B = 1 << 13;
const TERMINAL_TO_TERMINAL = 1 << 11;
/** Two bits that Chapter 10 reserves. They are used only where a transfer is packed. */
const [ACCEPTED, NOT_ACCEPTED] = [1, 2];
const ERROR_BITS: readonly (readonly [BusError, number])[] = [
  ['messageError', 1 << 12],
  ['formatError', 1 << 10],
  ['responseTimeout', 1 << 9],
  ['wordCountError', 1 << 5],
  ['syncError', 1 << 4],
  ['invalidWord', 1 << 3],
];

type Condition = Pick<BusTransfer, 'line' | 'isTerminalToTerminal' | 'errors'>;

/** `messageError` sums up the others, so it is set with any of them. */
export function toBlockStatus({ line, isTerminalToTerminal, errors }: Condition): number {
  const kind = (line === 'B' ? BUS_B : 0) | (isTerminalToTerminal ? TERMINAL_TO_TERMINAL : 0);
  if (errors.length === 0) return kind;
  return ERROR_BITS.reduce(
    (status, [error, bit]) => (error === 'messageError' || errors.includes(error) ? status | bit : status),
    kind,
  );
}

export function fromBlockStatus(status: number): Condition {
  const errors: BusError[] = [];
  if (status & ~(BUS_B | TERMINAL_TO_TERMINAL))
    for (const [error, bit] of ERROR_BITS) if (status & bit) errors.push(error);
  return {
    line: status & BUS_B ? 'B' : 'A',
    isTerminalToTerminal: (status & TERMINAL_TO_TERMINAL) !== 0,
    errors,
  };
}

/** Big-endian: the block status, the duration in ns as 32 bits, and the words. */
export function packTransfer(transfer: BusTransfer): Uint8Array {
  const durationNs = Math.round(transfer.endNs - transfer.startNs);
  const bytes = new Uint8Array(6 + 2 * transfer.words.length);
  const { wasAccepted } = transfer;
  const acceptance = wasAccepted === undefined ? 0 : wasAccepted ? ACCEPTED : NOT_ACCEPTED;
  putWords([toBlockStatus(transfer) | acceptance, durationNs >>> 16, durationNs & 0xffff], bytes, 0);
  putWords(transfer.words, bytes, 6);
  return bytes;
}

export function unpackTransfer(bytes: Uint8Array, endNs: number): BusTransfer {
  const [status = 0, high = 0, low = 0, ...words] = wordsOf(bytes);
  const wasAccepted = status & (ACCEPTED | NOT_ACCEPTED) ? (status & ACCEPTED) !== 0 : undefined;
  return { ...fromBlockStatus(status), wasAccepted, startNs: endNs - (high * 0x10000 + low), endNs, words };
}
