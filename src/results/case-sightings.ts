/** Walks back through the runs of a branch, case by case, without loading their points. */
import { groupBy } from '../grouping.js';
import { CASE, SCRIPT } from './artifact-types.js';
import { attribute, caseEndingOf, caseHeaderOf, parsed } from './run-artifacts.js';
import { summaryOf, type StoredRun } from './run-finder.js';
import type { CaseEnding, CaseHeader, Input, RunSummary, ScriptInputs, Verdict } from './run.js';

const RUNS_A_LOAD = 50;
const UNSELECTED = {
  verdict: 'skipped',
  skipReason: 'it was never selected',
  durationMs: 0,
  checkedNothing: false,
} as const;

export interface SeenCase extends CaseHeader, CaseEnding {
  /** The same in every run that has the case. */
  readonly key: string;
}

export interface SeenScript {
  readonly name: string;
  readonly file: string;
  /** Absent if it never ended. */
  readonly inputs?: ScriptInputs;
  /** Its setup and teardown passed, and it came to its end. */
  readonly isSound: boolean;
  readonly cases: readonly SeenCase[];
}

export interface SeenRun extends RunSummary {
  readonly hasErrors: boolean;
  readonly hasDiverged: boolean;
  readonly requirements: readonly Input[];
  readonly scripts: readonly SeenScript[];
}

async function load(runs: readonly StoredRun[]): Promise<SeenRun[]> {
  const { snapshot } = runs[0] as StoredRun;
  const scripts = await snapshot.all({ type: SCRIPT, parentIds: runs.map(({ artifact }) => artifact.id) });
  const parts = groupBy(
    await snapshot.all({ type: CASE, parentIds: scripts.map(({ id }) => id) }),
    ({ parentId }) => parentId,
  );
  const scriptsByRun = groupBy(scripts, ({ parentId }) => parentId);
  return runs.map((run) => {
    const counts = new Map<string, number>();
    const unfinished = { verdict: run.unfinished, durationMs: 0, checkedNothing: false };
    const seen = (scriptsByRun.get(run.artifact.id) ?? []).map((script): SeenScript => {
      const [file = '', inputs] = [attribute(script, 'file'), parsed<ScriptInputs>(script, 'inputs')];
      const byKind = groupBy(parts.get(script.id) ?? [], (part) => attribute(part, 'role') === 'case');
      const ran = (byKind.get(true) ?? []).map((part) => ({
        ...caseHeaderOf(part),
        ...(caseEndingOf(part) ?? unfinished),
      }));
      const cases = [
        ...ran,
        ...(inputs?.unselected ?? []).map((header) => ({ ...header, ...UNSELECTED })),
      ].map((each) => {
        const names = JSON.stringify([file, script.name, each.name]);
        counts.set(names, (counts.get(names) ?? 0) + 1);
        return { key: `${names}${counts.get(names)}`, ...each };
      });
      const isSound =
        inputs !== undefined &&
        (byKind.get(false) ?? []).every((hook) => attribute<Verdict>(hook, 'verdict') === 'passed');
      return { name: script.name, file, inputs, isSound, cases };
    });
    return {
      ...summaryOf(run),
      hasErrors: attribute<boolean>(run.artifact, 'hasErrors') ?? false,
      hasDiverged: attribute<boolean>(run.artifact, 'hasDiverged') ?? false,
      requirements: parsed<Input[]>(run.artifact, 'requirements') ?? [],
      scripts: seen,
    };
  });
}

/** In the order given. */
export async function* sightingsIn(runs: readonly StoredRun[]): AsyncGenerator<SeenRun> {
  for (let at = 0; at < runs.length; at += RUNS_A_LOAD) {
    const some = runs.slice(at, at + RUNS_A_LOAD);
    const byId = new Map<string, SeenRun>();
    for (const ofBranch of groupBy(some, ({ snapshot }) => snapshot).values())
      for (const run of await load(ofBranch)) byId.set(run.id, run);
    for (const { artifact } of some) yield byId.get(artifact.id) as SeenRun;
  }
}
