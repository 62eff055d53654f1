/** Which cases there are now, and which runs speak for each. */
import { isDeepStrictEqual } from 'node:util';
import { groupBy } from '../grouping.js';
import type { SeenCase, SeenRun, SeenScript } from './case-sightings.js';
import type { PresentInputs } from './present-inputs.js';

export interface Sighting {
  readonly run: SeenRun;
  readonly script: SeenScript;
  readonly testCase: SeenCase;
  /** A later run that failed before it could run the case. */
  readonly hinderedIn?: string;
}

/** A replay shows the unit as it once was, and virtual time only a model of it. Neither can undo a failure of what weighs more. */
function weightOf({ replayOf, clock }: SeenRun): number {
  return replayOf !== null ? 0 : clock === 'virtual' ? 1 : 2;
}

class LatestCase {
  /** It says what the case verifies. */
  readonly newest: Sighting;
  /** By view, since a pass of one product says nothing of another. */
  readonly #byView = new Map<string | null, { latest: Sighting; weight: number }>();
  #hinderedIn: string | undefined;

  constructor(newest: Sighting) {
    this.newest = newest;
  }

  /** Those that give its verdict. */
  get evidence(): Sighting[] {
    return this.#byView.size === 0
      ? [this.newest]
      : [...new Set([...this.#byView.values()].map(({ latest }) => latest))];
  }

  /** Newest first. A run without a view takes every case, so unless it is a replay it speaks for all views. */
  add(sighting: Sighting): void {
    const {
      run,
      testCase: { verdict, skipReason, checkedNothing },
    } = sighting;
    if (run.verdict === 'failed' && skipReason?.startsWith('not run:')) this.#hinderedIn ??= run.id;
    if (verdict === 'skipped' || verdict === 'running') return;
    const [own, whole, weight] = [this.#byView.get(run.view), this.#byView.get(null), weightOf(run)];
    const newer = [own, whole?.weight ? whole : undefined].filter((each) => each !== undefined);
    const isDecided = verdict === 'failed' || (verdict === 'passed' && !checkedNothing);
    if (newer.some((each) => each.weight >= weight || !isDecided)) return;
    const latest =
      newer[0] && verdict !== 'failed' ? newer[0].latest : { ...sighting, hinderedIn: this.#hinderedIn };
    this.#byView.set(run.view, { latest, weight });
  }
}

export class LatestCases {
  readonly #found = new Map<string, LatestCase | undefined>();
  /** By the file that was run: its scripts in the newest run that took all of its cases. */
  readonly #whole = new Map<string, SeenScript[]>();
  readonly #present: PresentInputs;

  constructor(present: PresentInputs) {
    this.#present = present;
  }

  get all(): LatestCase[] {
    return [...this.#found.values()].filter((each) => each !== undefined);
  }

  /** Newest first. */
  add(run: SeenRun): void {
    for (const script of run.scripts) {
      for (const testCase of script.cases) {
        const sighting = { run, script, testCase };
        if (!this.#found.has(testCase.key))
          this.#found.set(testCase.key, this.#isGone(sighting) ? undefined : new LatestCase(sighting));
        this.#found.get(testCase.key)?.add(sighting);
      }
    }
    if (run.endedAt === null || run.hasErrors) return;
    for (const [file, scripts] of groupBy(run.scripts, ({ inputs }) => inputs?.sources[0]?.name ?? ''))
      if (!this.#whole.has(file) && run.grep === null) this.#whole.set(file, scripts);
  }

  /** For a case that no newer run has. A failure goes only with its own script, which another project's cannot be taken for. */
  #isGone({ script: { name, file, inputs }, testCase }: Sighting): boolean {
    const entry = inputs?.sources[0]?.name ?? file;
    const newer = this.#whole.get(entry);
    const hasFailed = testCase.verdict === 'failed';
    if (newer)
      return (
        !isDeepStrictEqual(newer[0]?.inputs?.sources, inputs?.sources) &&
        (!hasFailed || newer.some((script) => script.name === name))
      );
    const hasMoved = this.#present.isInProject && !this.#present.isOnDisk(entry);
    const isTwin = (script: SeenScript): boolean =>
      script.name === name && script.cases.some((each) => each.name === testCase.name);
    return hasMoved && !hasFailed && [...this.#whole.values()].flat().some(isTwin);
  }
}
