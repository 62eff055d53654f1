import { UsageError } from '../errors.js';
import { groupBy } from '../grouping.js';
import { suggest } from '../spelling.js';
import type { Repository } from '../store/repository.js';
import { sightingsIn } from './case-sightings.js';
import { findRuns, type RunScope } from './run-finder.js';
import type { Verdict } from './run.js';

export interface Outcome {
  readonly run: string;
  readonly startedAt: string;
  readonly rig: string;
  readonly verdict: Verdict | 'checked nothing';
  readonly durationMs: number;
  /** Outcomes with one number had the same rig, view, capture and sources. It counts from the oldest. */
  readonly setting: number;
}

export interface CaseHistory {
  readonly script: string;
  readonly name: string;
  readonly location: string;
  /** Its verdict has changed and changed back within one setting. One change may be a fault or its repair. */
  readonly flaky: boolean;
  /** How often its verdict changed within a setting. */
  readonly flips: number;
  readonly passed: number;
  readonly failed: number;
  /** Newest first. */
  readonly outcomes: readonly Outcome[];
}

type Seen = Pick<CaseHistory, 'script' | 'name' | 'location'> & {
  readonly outcomes: (Omit<Outcome, 'setting'> & { setting: string })[];
};

function historyOf({ outcomes: seen, ...names }: Seen): CaseHistory {
  const settings = [...new Set(seen.map(({ setting }) => setting).reverse())];
  const outcomes = seen.map((outcome) => ({ ...outcome, setting: settings.indexOf(outcome.setting) + 1 }));
  const decided = outcomes.filter(({ verdict }) => verdict === 'passed' || verdict === 'failed');
  const flips = [...groupBy(decided, ({ setting }) => setting).values()].map(
    (series) => series.filter(({ verdict }, i) => i > 0 && verdict !== series[i - 1]?.verdict).length,
  );
  const passed = decided.filter(({ verdict }) => verdict === 'passed').length;
  const counts = {
    flips: flips.reduce((sum, count) => sum + count, 0),
    passed,
    failed: decided.length - passed,
  };
  return { ...names, flaky: flips.some((count) => count >= 2), ...counts, outcomes };
}

/** Over the latest `runs` runs, of the cases whose script name, a space and case name hold `text`. An exact name goes first. */
export async function caseHistories(
  repository: Repository,
  text: string,
  { branch, isVisible, runs }: RunScope & { runs: number },
): Promise<CaseHistory[]> {
  const seen = new Map<string, Seen>();
  const stored = (await findRuns(repository, { branch, isVisible, ownOnly: branch === undefined })).slice(
    0,
    runs,
  );
  for await (const { id: run, startedAt, rig, view, replayOf, scripts } of sightingsIn(stored)) {
    for (const { name: script, inputs, cases } of scripts) {
      const setting = JSON.stringify([rig, view, replayOf, inputs?.sources]);
      for (const { key, name, location, verdict: given, checkedNothing, durationMs } of cases.slice(
        0,
        cases.length - (inputs?.unselected?.length ?? 0),
      )) {
        const verdict = checkedNothing ? 'checked nothing' : given;
        if (!seen.has(key)) seen.set(key, { script, name, location, outcomes: [] });
        seen.get(key)?.outcomes.push({ run, startedAt, rig, verdict, durationMs, setting });
      }
    }
  }
  const all = [...seen.values()];
  const exact = all.filter(({ script, name }) => text === name || text === `${script} ${name}`);
  const found =
    exact.length > 0
      ? exact
      : all.filter(({ script, name }) => `${script} ${name}`.toLowerCase().includes(text.toLowerCase()));
  if (found.length === 0 && text !== '')
    throw new UsageError(
      `No case of the latest ${runs} runs matches "${text}"; ${suggest(
        text,
        all.map(({ name }) => name),
      )}`,
    );
  return found.map(historyOf);
}
