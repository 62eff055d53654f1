import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { dataWordsOf, isBroadcast } from '../../message/mux-words.js';

/** One dual-redundant MIL-STD-1553B bus. */
export interface BusOptions {
  /** Messages are sent at this rate, or at this rate divided by a whole number. Default 50. */
  readonly minorFrameHz?: number;
  /** The remote terminals that the runtime simulates, 0 to 30. */
  readonly terminals?: readonly number[];
  /** Default `'runtime'`. An `'external'` controller acts through the bridge, or is on the card's bus. */
  readonly controller?: 'runtime' | 'external';
  /** The UDP address at which other programs join the bus, as terminals or as its controller. */
  readonly bridge?: string;
  /** The real time that a terminal on the bridge has to answer. Default 50. */
  readonly bridgeTimeoutMs?: number;
  /** Whether a failed transfer is tried once more on the other bus. Default true. */
  readonly retry?: boolean;
  /** A terminal's response time, 4 to 12. Default 8. */
  readonly responseUs?: number;
  /** The time between messages, from 4. Default 4. */
  readonly gapUs?: number;
  /** For a replay: the channel of a Chapter 10 file that is this bus. */
  readonly chapter10Channel?: number;
  /** A driver for real hardware, in place of the simulation: a JavaScript module, found from the rig file. */
  readonly card?: { readonly module: string; readonly options?: unknown };
}

export type BusSettings = { readonly name: string } & Required<
  Omit<BusOptions, 'bridge' | 'card' | 'chapter10Channel'>
> &
  Pick<BusOptions, 'bridge' | 'card'>;

export function settingsOf(name: string, options: BusOptions, directory: string): BusSettings {
  const { minorFrameHz = 50, terminals = [], controller = 'runtime', bridge, bridgeTimeoutMs = 50 } = options;
  const { retry = true, responseUs = 8, gapUs = 4 } = options;
  const urlOf = (module: string): string =>
    module.startsWith('file:') ? module : pathToFileURL(resolve(directory, module)).href;
  const card = options.card && { ...options.card, module: urlOf(options.card.module) };
  return {
    name,
    minorFrameHz,
    terminals,
    controller,
    bridge,
    bridgeTimeoutMs,
    retry,
    responseUs,
    gapUs,
    card,
  };
}

/** Three bit times of sync, sixteen of data and one of parity. */
export const WORD_NS = 20_000;
/** A controller gives up on a terminal after this long. */
export const NO_RESPONSE_US = 14;

/** Response and gap times run from mid-parity to mid-sync, so the bus is idle for 2 µs less. */
export const idleNs = (us: number): number => Math.round((us - 2) * 1000);

/** The bus time that a transfer takes when all goes well, with the gap after it. */
export function costNsOf(commands: readonly number[], { responseUs, gapUs }: BusSettings): number {
  const responses = commands.filter((command) => !isBroadcast(command)).length;
  const words = commands.length + dataWordsOf(commands[0] ?? 0) + responses;
  return words * WORD_NS + responses * idleNs(responseUs) + idleNs(gapUs);
}

export function frameStartNs(frame: number, { minorFrameHz }: BusSettings): number {
  return Math.round((frame * 1e9) / minorFrameHz);
}

/** The first minor frame that starts at `timeNs` or later. */
export function frameFrom(timeNs: number, settings: BusSettings): number {
  const frame = Math.floor((timeNs * settings.minorFrameHz) / 1e9);
  return frameStartNs(frame, settings) >= timeNs ? frame : frame + 1;
}
