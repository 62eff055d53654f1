import { randomBytes } from 'node:crypto';
import { setTimeout as pause } from 'node:timers/promises';
import { messageOf } from '../../errors.js';
import type { Engine } from '../../store/engine/engine.js';
import type { Policy } from '../access/policy.js';
import { rowOf, type Entry } from './entries.js';
import { isSwitchedOn } from './settings.js';

const BATCH_MS = 10;
const RETRY_MS = 1000;
/** Of the server's own, while the store is away. */
const MOST_WAITING = 100_000;

export type Draft = Pick<Entry, 'type' | 'user' | 'source' | 'message'> & Partial<Entry>;

interface Pending {
  readonly entry: Entry;
  /** An earlier state of it may be stored. */
  readonly isUpdate: boolean;
  /** Its sender is told of a failure, and it is not tried again. */
  readonly isAwaited: boolean;
}

/** Writes entries in batches, one transaction each. */
export class ActivityLog {
  readonly #engine: Engine;
  readonly #policy: () => Promise<Policy>;
  readonly #warn: (text: string) => void;
  readonly #idSuffix = randomBytes(4).toString('hex');
  #made = 0;
  #pending = new Map<string, Pending>();
  /** Of the batch that is being gathered. */
  #next: Promise<void> | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(engine: Engine, policy: () => Promise<Policy>, warn: (text: string) => void) {
    this.#engine = engine;
    this.#policy = policy;
    this.#warn = warn;
  }

  /** Ids count up, which keeps the index compact and entries of one millisecond in their order. */
  draft(draft: Draft): Entry {
    const id =
      Date.now().toString(16).padStart(12, '0') +
      (this.#made++ % 2 ** 24).toString(16).padStart(6, '0') +
      this.#idSuffix;
    const {
      parentId = null,
      level = 'info',
      branch = null,
      start = new Date(),
      durationMs = null,
      status = 'completed',
      percent = null,
    } = draft;
    const { type, user, source, message } = draft;
    return {
      id: draft.id ?? id,
      parentId,
      type,
      level,
      user,
      source,
      branch,
      start,
      durationMs,
      status,
      percent,
      message,
    };
  }

  /** Resolves once they are in the store. */
  store(entries: readonly Entry[], { isUpdate = false } = {}): Promise<void> {
    for (const entry of entries) this.#pending.set(entry.id, { entry, isUpdate, isAwaited: true });
    return this.#schedule();
  }

  /** For the server's own. Nobody waits, and it is kept until the store takes it. */
  note(draft: Draft): void {
    const entry = this.draft(draft);
    const pending = { entry, isUpdate: draft.id !== undefined, isAwaited: false };
    const keep = (): void => {
      if (this.#pending.size < MOST_WAITING) this.#pending.set(entry.id, pending);
      void this.#schedule();
    };
    this.#policy().then(({ activity }) => isSwitchedOn(activity, entry) && keep(), keep);
  }

  /** All that was noted so far is in the store. */
  async flush(): Promise<void> {
    await this.#policy().catch(() => undefined);
    await (this.#pending.size > 0 ? this.#schedule() : this.#last);
  }

  #schedule(): Promise<void> {
    if (this.#next) return this.#next;
    this.#next = Promise.all([this.#last, pause(BATCH_MS)]).then(() => this.#write());
    this.#last = this.#next.catch(() => undefined);
    return this.#next;
  }

  async #write(): Promise<void> {
    const batch = [...this.#pending.values()];
    [this.#pending, this.#next] = [new Map<string, Pending>(), undefined];
    const replaced = batch.flatMap(({ entry, isUpdate }) => (isUpdate ? [entry.id] : []));
    try {
      await this.#engine.write(async (db) => {
        if (replaced.length > 0)
          await db.deleteFrom('activity').where(this.#engine.among('id', replaced)).execute();
        await this.#engine.insert(
          db,
          'activity',
          batch.map(({ entry }) => rowOf(entry)),
        );
      });
    } catch (error) {
      this.#warn(`The activity log cannot be written now: ${messageOf(error)}`);
      // The commit may have succeeded, and only its answer have been lost.
      for (const kept of batch)
        if (!kept.isAwaited && !this.#pending.has(kept.entry.id))
          this.#pending.set(kept.entry.id, { ...kept, isUpdate: true });
      if (this.#pending.size > 0) setTimeout(() => void this.#schedule(), RETRY_MS).unref();
      throw error;
    }
  }
}
