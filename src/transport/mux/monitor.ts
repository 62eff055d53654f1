/** The bus monitor: it makes frames for readers out of the words of a transfer, whoever caused it. */
import { MUX_HEADER_BYTES, muxHeaderWords, type MuxResult } from '../../message/mux-header.js';
import {
  addressOf,
  dataWordsOf,
  isBroadcast,
  isTransmit,
  MODE,
  modeCodeOf,
  putWords,
  reportsEarlierStatus,
  STATUS_BITS,
} from '../../message/mux-words.js';
import type { BusError, BusTransfer } from './card.js';

/** A command of the transfer, and the status word that answered it. */
export interface Party {
  readonly command: number;
  readonly status: number | undefined;
}

export interface Reading {
  readonly result: MuxResult;
  readonly parties: readonly Party[];
  /** Empty unless the result is `OK`. */
  readonly data: readonly number[];
}

function findRefusal({ command, status }: Party): MuxResult | undefined {
  if (status === undefined) return undefined;
  if (addressOf(status) !== addressOf(command)) return 'FORMAT_ERROR';
  if (status & STATUS_BITS.MESSAGE_ERROR && !reportsEarlierStatus(command)) return 'MESSAGE_ERROR';
  return status & STATUS_BITS.BUSY && modeCodeOf(command) !== MODE.TRANSMIT_STATUS ? 'BUSY' : undefined;
}

function resultOfErrors(errors: readonly BusError[]): MuxResult | undefined {
  if (errors.length === 0) return undefined;
  return errors.includes('wordCountError')
    ? 'WRONG_WORD_COUNT'
    : errors.includes('responseTimeout')
      ? 'NO_RESPONSE'
      : 'FORMAT_ERROR';
}

export function readTransfer({
  words,
  errors,
  isTerminalToTerminal,
}: Omit<BusTransfer, 'startNs' | 'endNs'>): Reading {
  const first = words[0] ?? 0;
  const last = isTerminalToTerminal ? (words[1] ?? 0) : first;
  const commands = isTerminalToTerminal ? 2 : 1;
  const isSentByTerminal = isTransmit(last) && !isBroadcast(last);
  const isAcknowledged = !isTransmit(first) && !isBroadcast(first);
  const start = commands + Number(isSentByTerminal);
  const end = start + dataWordsOf(first);
  const isWhole = words.length === end + Number(isAcknowledged);
  const isGarbled = errors.length > 0 && (errors.includes('invalidWord') || errors.includes('syncError'));

  // A transmitter's status comes first. A receiver's comes last, so it can be found only if all else was in order.
  const transmitter = { command: last, status: isSentByTerminal && !isGarbled ? words[commands] : undefined };
  const receiver = {
    command: first,
    status: isAcknowledged && isWhole && errors.length === 0 ? words[end] : undefined,
  };
  const parties = isTerminalToTerminal
    ? [receiver, transmitter]
    : [isTransmit(first) ? transmitter : receiver];

  const refusal = isGarbled ? 'INVALID_WORD' : (findRefusal(transmitter) ?? findRefusal(receiver));
  const result = refusal ?? resultOfErrors(errors) ?? (isWhole ? 'OK' : 'WRONG_WORD_COUNT');
  return { result, parties, data: result === 'OK' ? words.slice(start, end) : [] };
}

/** One buffer for each length, since a new one for each transfer would cost more than all the rest. */
const buffers: Uint8Array[] = [];

/** The frame for the readers of one party's command. It is valid until the next call. */
export function frameOf(
  { line }: Pick<BusTransfer, 'line'>,
  { result, data }: Reading,
  { command, status }: Party,
): Uint8Array {
  const frame = (buffers[data.length] ??= new Uint8Array(MUX_HEADER_BYTES + data.length * 2));
  putWords(muxHeaderWords(command, line, result, status), frame, 0);
  putWords(data, frame, MUX_HEADER_BYTES);
  return frame;
}
