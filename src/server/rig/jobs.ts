import type { Job, JobRequest } from '../../runner/served-rig.js';
import { newId } from '../../store/artifact.js';
import { HttpError } from '../http-error.js';
import { LIMITS } from '../limits.js';

const ENDED_KEPT = 20;

export const hasEnded = ({ state }: Job): boolean => state === 'ended' || state === 'cancelled';

/** The runs that wait for a rig, the one that has it, and the latest that had it. */
export class Jobs {
  readonly #jobs = new Map<string, Job>();
  readonly #changed: (job: Job) => void;

  constructor(changed: (job: Job) => void) {
    this.#changed = changed;
  }

  /** Oldest first. */
  get all(): Job[] {
    return [...this.#jobs.values()];
  }

  /** The one that has the rig, or gets it next. */
  get first(): Job | undefined {
    return this.all.find((job) => !hasEnded(job));
  }

  get(id: string): Job | undefined {
    return this.#jobs.get(id);
  }

  add(request: JobRequest): Job {
    if (this.all.filter((job) => !hasEnded(job)).length >= LIMITS.queuedRuns)
      throw new HttpError(429, `${LIMITS.queuedRuns} runs are waiting already`);
    for (const { id } of this.all.filter(hasEnded).slice(0, -ENDED_KEPT)) this.#jobs.delete(id);
    return this.#put({ id: newId(), ...request, queuedAt: new Date().toISOString(), state: 'queued' });
  }

  update(id: string, change: Partial<Job>): Job {
    return this.#put({ ...(this.#jobs.get(id) as Job), ...change });
  }

  #put(job: Job): Job {
    this.#jobs.set(job.id, job);
    this.#changed(job);
    return job;
  }
}
