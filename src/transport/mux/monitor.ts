/** The bus monitor: it makes frames for readers out of the words of a transfer, whoever caused it. */
import { muxHeaderWords, type MuxResult } from '../../message/mux-header.js';
import {
  addressOf,
  bytesOf,
  dataWordsOf,
  isBroadcast,
  isTransmit,
  reportsEarlierStatus,
  STATUS_BITS,
  targetOf,
} from '../../message/mux-words.js';
import type { BusTransfer } from './card.js';

/** A command of the transfer, and the status word that answered it. */
interface Party {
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
  return status & STATUS_BITS.BUSY && dataWordsOf(command) > 0 ? 'BUSY' : undefined;
}

export function readTransfer({ words, errors, isTerminalToTerminal }: BusTransfer): Reading {
  const commands = words.slice(0, isTerminalToTerminal ? 2 : 1);
  const [first = 0] = commands;
  const count = dataWordsOf(first);
  const answering = commands.filter((command) => !isBroadcast(command));
  const isWhole = words.length === commands.length + count + answering.length;
  const isGarbled = errors.includes('invalidWord') || errors.includes('syncError');

  // A transmitter's status comes first. A receiver's comes last, so it can be found only if all else was in order.
  const statusOf = (command: number): number | undefined => {
    if (isGarbled || isBroadcast(command)) return undefined;
    return isTransmit(command)
      ? words[commands.length]
      : isWhole && errors.length === 0
        ? words.at(-1)
        : undefined;
  };
  const parties = commands.map((command) => ({ command, status: statusOf(command) }));

  let result = isGarbled ? 'INVALID_WORD' : parties.map(findRefusal).findLast(Boolean);
  if (errors.includes('wordCountError')) result ??= 'WRONG_WORD_COUNT';
  if (errors.includes('responseTimeout')) result ??= 'NO_RESPONSE';
  if (errors.length > 0) result ??= 'FORMAT_ERROR';
  result ??= isWhole ? 'OK' : 'WRONG_WORD_COUNT';
  const start = commands.length + answering.filter(isTransmit).length;
  return { result, parties, data: result === 'OK' ? words.slice(start, start + count) : [] };
}

/** Gives one frame for each command, to the route of that command's target. */
export function framesOf(
  transfer: BusTransfer,
  { result, parties, data }: Reading,
): [route: number, frame: Uint8Array][] {
  return parties.map(({ command, status }) => [
    targetOf(command),
    bytesOf([...muxHeaderWords(command, transfer.line, result, status), ...data]),
  ]);
}
