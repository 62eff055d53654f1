import type { Line } from '../../message/mux-header.js';
import {
  dataWordsOf,
  isBroadcast,
  isLegal,
  isTransmit,
  MODE,
  modeCodeOf,
  reportsEarlierStatus,
  STATUS_BITS,
} from '../../message/mux-words.js';
import type { BusHost } from './card.js';

const { MESSAGE_ERROR, BROADCAST_RECEIVED, BUSY, TERMINAL_FLAG } = STATUS_BITS;

/** A valid command, as one terminal hears it. */
export interface Stimulus {
  readonly line: Line;
  readonly command: number;
  /** The data words after a receive command. */
  readonly data: readonly number[];
  /** Whether one of them was invalid. */
  readonly isCorrupt: boolean;
  /** Status bits that an injected fault holds set. */
  readonly forcedBits: number;
}

/** The status word and any data words, or `undefined` for silence. */
export type Reply = readonly number[] | undefined;

export interface Responder {
  hear(stimulus: Stimulus): Reply | Promise<Reply>;
}

const otherLine = (line: Line): Line => (line === 'A' ? 'B' : 'A');

/** A remote terminal that the runtime simulates. */
export class Terminal implements Responder {
  readonly #address: number;
  readonly #dataFor: BusHost['dataFor'];
  readonly #shutDown = new Set<Line>();
  #bits = 0;
  #lastCommand = 0;
  #isFlagInhibited = false;

  constructor(address: number, dataFor: BusHost['dataFor']) {
    this.#address = address;
    this.#dataFor = dataFor;
  }

  hear({ line, command, data, isCorrupt, forcedBits }: Stimulus): Reply {
    const lastCommand = this.#lastCommand;
    if (modeCodeOf(command) !== MODE.TRANSMIT_LAST_COMMAND) this.#lastCommand = command;
    if (!reportsEarlierStatus(command)) this.#bits = isBroadcast(command) ? BROADCAST_RECEIVED : 0;
    if (isCorrupt || data.length !== (isTransmit(command) ? 0 : dataWordsOf(command))) {
      this.#bits |= MESSAGE_ERROR;
      return undefined;
    }
    // A reset takes effect after its own status has been sent.
    const canAnswer = !isBroadcast(command) && !this.#shutDown.has(line);
    const wasInhibited = this.#isFlagInhibited;
    const words = !isLegal(command)
      ? undefined
      : forcedBits & BUSY
        ? []
        : this.#obey(line, command, data[0] ?? 0, lastCommand);
    if (!words) this.#bits |= MESSAGE_ERROR;
    const hidesFlag = modeCodeOf(command) === MODE.RESET ? wasInhibited : this.#isFlagInhibited;
    const status = (this.#address << 11) | ((this.#bits | forcedBits) & ~(hidesFlag ? TERMINAL_FLAG : 0));
    return canAnswer ? [status, ...(words ?? [])] : undefined;
  }

  /** The data words to send, or `undefined` if the terminal has none for this command. */
  #obey(line: Line, command: number, word: number, lastCommand: number): readonly number[] | undefined {
    const other = otherLine(line);
    // A selecting word has bit 0 for bus A and bit 1 for bus B. A terminal never shuts down the bus it is asked on.
    const selectsOther = (word & (other === 'A' ? 1 : 2)) !== 0;
    const mode = modeCodeOf(command);
    if (mode === undefined) {
      const data = isTransmit(command) ? this.#dataFor(command) : [];
      const count = isTransmit(command) ? dataWordsOf(command) : 0;
      return data && data.length >= count ? data.slice(0, count) : undefined;
    }
    if (mode === MODE.TRANSMIT_LAST_COMMAND) return [lastCommand];
    if (mode === MODE.TRANSMIT_VECTOR_WORD || mode === MODE.TRANSMIT_BIT_WORD)
      return [this.#dataFor(command)?.[0] ?? 0];
    if (mode === MODE.TRANSMITTER_SHUTDOWN || (mode === MODE.SELECTED_TRANSMITTER_SHUTDOWN && selectsOther))
      this.#shutDown.add(other);
    if (
      mode === MODE.OVERRIDE_TRANSMITTER_SHUTDOWN ||
      (mode === MODE.OVERRIDE_SELECTED_TRANSMITTER_SHUTDOWN && selectsOther)
    ) {
      this.#shutDown.delete(other);
    }
    if (mode === MODE.INHIBIT_TERMINAL_FLAG) this.#isFlagInhibited = true;
    if (mode === MODE.OVERRIDE_INHIBIT_TERMINAL_FLAG || mode === MODE.RESET) this.#isFlagInhibited = false;
    if (mode === MODE.RESET) this.#shutDown.clear();
    return [];
  }
}
