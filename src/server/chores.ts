/** What a server does unasked. */
import { setTimeout as pause } from 'node:timers/promises';
import { messageOf } from '../errors.js';
import { clonesOf } from '../store/sync/clones.js';
import { sync } from '../store/sync/sharing.js';
import { deleteBefore } from './activity/entries.js';
import type { Site } from './route.js';

/** Each says once that it fails, and once that it works again. */
export class Chores {
  readonly #warn: (text: string) => void;
  readonly #stop = new AbortController();
  readonly #loops: Promise<void>[] = [];

  constructor(warn: (text: string) => void) {
    this.#warn = warn;
  }

  every(ms: number, name: string, work: () => Promise<unknown>): void {
    const { signal } = this.#stop;
    const loop = async (): Promise<void> => {
      for (
        let last: string | undefined;
        !signal.aborted;
        await pause(ms, undefined, { signal }).catch(() => undefined)
      ) {
        const problem = await work().then(() => undefined, messageOf);
        if (problem !== last && !signal.aborted)
          this.#warn(problem === undefined ? `${name} works again` : `${name} fails: ${problem}`);
        last = problem;
      }
    };
    this.#loops.push(loop());
  }

  async stop(): Promise<void> {
    this.#stop.abort();
    await Promise.all(this.#loops);
  }
}

/** One source that is away does not hold up the others for good. */
export async function syncClones({ repository }: Site): Promise<void> {
  const problems: string[] = [];
  for (const branch of await clonesOf(repository))
    await sync(repository, branch).catch((error: unknown) => problems.push(`${branch}: ${messageOf(error)}`));
  if (problems.length > 0) throw new Error(problems.join('; '));
}

export async function applyRetention({ repository, gate }: Site): Promise<void> {
  const { retentionDays } = (await gate.policy()).activity;
  if (retentionDays !== null)
    await deleteBefore(repository.engine.db, new Date(Math.max(0, Date.now() - retentionDays * 86_400_000)));
}
