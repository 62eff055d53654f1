/** The command and status words of MIL-STD-1553B. Here, unlike in positions, bit 0 is the least significant. */

export const BROADCAST = 31;
export const MOST_DATA_WORDS = 32;

export const STATUS_BITS = {
  MESSAGE_ERROR: 1 << 10,
  INSTRUMENTATION: 1 << 9,
  SERVICE_REQUEST: 1 << 8,
  BROADCAST_RECEIVED: 1 << 4,
  BUSY: 1 << 3,
  SUBSYSTEM_FLAG: 1 << 2,
  DYNAMIC_BUS_CONTROL: 1 << 1,
  TERMINAL_FLAG: 1 << 0,
} as const;

export const MODE = {
  DYNAMIC_BUS_CONTROL: 0,
  SYNCHRONIZE: 1,
  TRANSMIT_STATUS: 2,
  SELF_TEST: 3,
  TRANSMITTER_SHUTDOWN: 4,
  OVERRIDE_TRANSMITTER_SHUTDOWN: 5,
  INHIBIT_TERMINAL_FLAG: 6,
  OVERRIDE_INHIBIT_TERMINAL_FLAG: 7,
  RESET: 8,
  TRANSMIT_VECTOR_WORD: 16,
  SYNCHRONIZE_WITH_DATA: 17,
  TRANSMIT_LAST_COMMAND: 18,
  TRANSMIT_BIT_WORD: 19,
  SELECTED_TRANSMITTER_SHUTDOWN: 20,
  OVERRIDE_SELECTED_TRANSMITTER_SHUTDOWN: 21,
} as const;

const STANDARD_MODES: readonly number[] = Object.values(MODE);
const RECEIVE_MODES: readonly number[] = [17, 20, 21];
const UNICAST_MODES: readonly number[] = [0, 2, 16, 18, 19];

/** `field` is the word count or the mode code. */
export function commandWord(rt: number, transmits: boolean, subaddress: number, field: number): number {
  return (rt << 11) | (transmits ? 1 << 10 : 0) | (subaddress << 5) | (field & 31);
}

/** Of a command or a status word. */
export const addressOf = (word: number): number => word >> 11;

export const isTransmit = (command: number): boolean => (command & (1 << 10)) !== 0;

export const isBroadcast = (command: number): boolean => addressOf(command) === BROADCAST;

export function modeCodeOf(command: number): number | undefined {
  const subaddress = (command >> 5) & 31;
  return subaddress === 0 || subaddress === 31 ? command & 31 : undefined;
}

export function dataWordsOf(command: number): number {
  const mode = modeCodeOf(command);
  return mode === undefined ? command & 31 || MOST_DATA_WORDS : mode >> 4;
}

export const modeTransmits = (mode: number): boolean => !RECEIVE_MODES.includes(mode);

/** These two report the status of the command before, and so leave it as it is. */
export function reportsEarlierStatus(command: number): boolean {
  const mode = modeCodeOf(command);
  return (mode === MODE.TRANSMIT_STATUS || mode === MODE.TRANSMIT_LAST_COMMAND) && isLegal(command);
}

/** Whether the standard allows it. */
export function isLegal(command: number): boolean {
  const mode = modeCodeOf(command);
  if (mode === undefined) return !(isBroadcast(command) && isTransmit(command));
  const isRefusedBroadcast = isBroadcast(command) && UNICAST_MODES.includes(mode);
  return STANDARD_MODES.includes(mode) && modeTransmits(mode) === isTransmit(command) && !isRefusedBroadcast;
}

/** A number for what a command addresses: a terminal, a direction, and a subaddress or mode code. */
export function targetOf(command: number): number {
  const mode = modeCodeOf(command);
  return mode === undefined ? command >> 5 : 2048 + ((command >> 10) << 5) + mode;
}

export function wordsOf(bytes: Uint8Array, from = 0): number[] {
  const words: number[] = [];
  for (let at = from; at < bytes.length; at += 2) words.push(((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0));
  return words;
}

export function putWords(words: readonly number[], bytes: Uint8Array, at: number): void {
  for (let i = 0; i < words.length; i++) {
    bytes[at + 2 * i] = (words[i] as number) >> 8;
    bytes[at + 2 * i + 1] = words[i] as number;
  }
}

export function bytesOf(words: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(words.length * 2);
  putWords(words, bytes, 0);
  return bytes;
}
