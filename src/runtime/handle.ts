import { setMaxListeners } from 'node:events';
import { StoppedError, UsageError } from '../errors.js';
import { toMs, type Cancel, type Clock } from '../time/clock.js';
import type { Timeline } from '../time/timeline.js';
import type { RigTransport } from '../transport/rig-transport.js';
import type { Journal, LogEntry, Scope } from './journal.js';

export interface Services {
  readonly clock: Clock;
  readonly transport: RigTransport;
  readonly journal: Journal;
  readonly timeline: Timeline;
  /** Says that this party waits for time to pass; see `Clock.attend`. */
  readonly attend: () => Cancel;
  /** Asks, once all traffic has stopped, whether there is something to warn of. */
  readonly warnAtEnd: (findWarning: () => string | undefined) => void;
}

/** A controller whose signal any number of checks may watch. */
export function newAbortController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}

/** One requestor's hold on one message. A writer or reader works through it until it is released. */
export class Handle {
  readonly services: Services;
  readonly #label: string;
  readonly #ending = newAbortController();
  #released = false;

  /** `label` is as in "The writer of AIR_DATA". */
  constructor(label: string, services: Services) {
    this.#label = label;
    this.services = services;
  }

  /** Aborts on release. */
  get ended(): AbortSignal {
    return this.#ending.signal;
  }

  refuseIfReleased(): void {
    if (this.#released) this.#refuse();
  }

  /** For whatever changes the traffic. */
  admit(): void {
    this.refuseIfReleased();
    this.services.journal.admit();
  }

  log(entry: Omit<LogEntry, 'timeMs'>): void {
    this.services.journal.log({ timeMs: toMs(this.services.clock.nowNs()), ...entry });
  }

  /** Runs a check or a wait. It is cut short when its scope says so, or this handle is released. */
  track<T>(operation: (scope: Scope) => Promise<T>): Promise<T> {
    return this.services.journal.track(async (scope) => {
      this.refuseIfReleased();
      const stopWaiting = this.services.attend();
      try {
        return await operation(scope);
      } finally {
        stopWaiting();
      }
    });
  }

  release(): void {
    this.#released = true;
    this.#ending.abort(new StoppedError(`${this.#label} was released`));
  }

  #refuse(): never {
    throw new UsageError(
      `${this.#label} was released: it lasts only until its script or requestor ends; ask for it again`,
    );
  }
}
