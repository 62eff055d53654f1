/** The interface between the runtime and a 1553 bus. The simulation implements it, and so can a driver for a card. */
import type { Line } from '../../message/mux-header.js';

/** A transfer for the bus controller to make. Words are 16-bit numbers. */
export interface BusOrder {
  readonly line: Line;
  /** One command word or, for terminal to terminal, the receive command and then the transmit command. */
  readonly commands: readonly number[];
  /** The words that the controller itself sends after a receive command. */
  readonly data: readonly number[];
}

/** The errors that IRIG 106 Chapter 10 records for a transfer. */
export type BusError =
  'messageError' | 'formatError' | 'responseTimeout' | 'wordCountError' | 'syncError' | 'invalidWord';

/** A transfer as a bus monitor saw it. */
export interface BusTransfer {
  readonly line: Line;
  /** On the host's clock: the start of its first word, and the end of its last word or timeout. */
  readonly startNs: number;
  readonly endNs: number;
  /** Every word, in the order on the bus. */
  readonly words: readonly number[];
  /** Whether the first two words are both commands. */
  readonly isTerminalToTerminal: boolean;
  readonly errors: readonly BusError[];
  /** If known: whether a terminal took the data of a receive command. It may have, though its status was lost. */
  readonly wasAccepted?: boolean;
}

/** What the runtime gives a card. */
export interface BusHost {
  /** The terminals that the card is to answer for. */
  readonly terminals: readonly number[];
  /** Nanoseconds since the environment started. */
  nowNs(): number;
  /** The words with which one of those terminals answers a transmit command; `undefined` makes it illegal. */
  dataFor(command: number): readonly number[] | undefined;
  /** Reports a transfer that the card was not ordered to make, in the order of time. */
  observe(transfer: BusTransfer): void;
  /** Reports transfers that the card failed to keep. Checks that must see everything then fail. */
  lose(transfers: number): void;
}

export interface BusCard {
  /** Makes one transfer, starting no sooner than `startNs`, and says what happened. The runtime retries. */
  transfer(order: BusOrder, startNs: number): BusTransfer | Promise<BusTransfer>;
  /** Resolves once every transfer that has ended was passed to `observe`. Needed if the card buffers them. */
  catchUp?(): Promise<void>;
  close?(): void | Promise<void>;
}
