import type { RunEvent } from './events.js';
import type { Intent, Opening } from './opening.js';

/** The first message to the recorder's thread. Each later one is an event, as JSON. */
export interface Destination extends Intent {
  readonly location: string;
  /** How long a run that has ended waits for a server that is away. */
  readonly serverWaitMs: number;
}

export type RecorderMessage =
  | ({ readonly kind: 'opened' } & Opening)
  | { readonly kind: 'started' }
  | { readonly kind: 'notice'; readonly text: string }
  /** With `undelivered`, the run is whole on disk, and not yet in the store. */
  | { readonly kind: 'saved'; readonly undelivered?: string }
  | { readonly kind: 'failed'; readonly reason: string };

/** The words that the two threads share. */
export const [COMMITTED, HURRIED, DONE] = [0, 1, 2];
/** What DONE becomes. */
export const Ending = { SAVED: 1, FAILED: 2 } as const;

/** A run as the code that keeps it sees it. */
export interface Intake {
  opened(opening: Opening): void;
  /** The first starts with `run-started`, and an empty one means that time has passed. Asking for the next says that one is safe. */
  readonly batches: AsyncGenerator<RunEvent[], void>;
  readonly notice: (text: string) => void;
  /** The user wants the process to end. */
  isHurried(): boolean;
}

/** Gives `undelivered`, if there is cause. */
export type Keeper = (destination: Destination, intake: Intake) => Promise<string | undefined>;
