import { LRUCache } from 'lru-cache';
import { findRun, findRuns, summaryOf, type RunScope } from '../results/run-finder.js';
import { readRun } from '../results/run-reader.js';
import type { RunResult, RunSummary } from '../results/run.js';
import type { Repository } from '../store/repository.js';
import { Prepared } from './app.js';
import { link } from './route.js';

const MOST_KEPT_CHARACTERS = 2 ** 26;
/** A run's process may die without a commit. */
const LIST_KEPT_MS = 1000;

export interface Shelved {
  readonly run: RunResult;
  readonly answer: Prepared;
  /** One that has it. */
  readonly branch: string;
}

function linksOfRun({ id }: RunSummary, branch: string): object {
  const self = link`/run/${id}`;
  const parts = Object.fromEntries(
    ['test-point', 'report'].map((part) => [part.replace('-p', 'P'), `${self}/${part}`]),
  );
  return { self, ...parts, artifact: link`/branch/${branch}/artifact/${id}` };
}

/** Keeps what many clients read. A run that has ended never changes, and a list is good until the next commit. */
export class RunShelf {
  readonly #repository: Repository;
  readonly #runs = new LRUCache<string, Shelved>({
    maxSize: MOST_KEPT_CHARACTERS,
    sizeCalculation: ({ answer }) => answer.json.length,
  });
  readonly #lists = new LRUCache<string, Promise<(RunSummary & { links: object })[]>>({
    max: 20,
    ttl: LIST_KEPT_MS,
  });
  #heads: ReturnType<Repository['branches']> | undefined;

  constructor(repository: Repository) {
    this.#repository = repository;
  }

  async list(scope: Required<Pick<RunScope, 'isVisible'>> & RunScope): Promise<RunSummary[]> {
    const heads = (await this.#readHeads()).filter(
      ({ name }) => name === (scope.branch ?? name) && scope.isVisible(name),
    );
    const key = heads.map(({ id, headTx }) => `${id} ${headTx}`).join();
    const list =
      this.#lists.get(key) ??
      findRuns(this.#repository, scope).then((runs) =>
        runs.map((stored) => {
          const summary = summaryOf(stored);
          return { ...summary, links: linksOfRun(summary, stored.snapshot.state.head.branch.name) };
        }),
      );
    if (!this.#lists.has(key)) this.#lists.set(key, list);
    return list;
  }

  async get(which: string, scope: Required<Pick<RunScope, 'isVisible'>> & RunScope): Promise<Shelved> {
    const kept = this.#runs.get(which);
    if (kept && scope.isVisible(kept.branch) && kept.branch === (scope.branch ?? kept.branch)) return kept;
    const stored = await findRun(this.#repository, which, scope);
    const [branch, same] = [stored.snapshot.state.head.branch.name, this.#runs.get(stored.artifact.id)];
    if (same?.branch === branch) return same;
    const run = await readRun(stored);
    const shelved = { run, branch, answer: new Prepared({ ...run, links: linksOfRun(run, branch) }) };
    if (run.endedAt !== null) this.#runs.set(run.id, shelved);
    return shelved;
  }

  /** Requests of one turn share a query, which starts after all of them have come. */
  #readHeads(): ReturnType<Repository['branches']> {
    return (this.#heads ??= new Promise(setImmediate).then(() => {
      this.#heads = undefined;
      return this.#repository.branches();
    }));
  }
}
