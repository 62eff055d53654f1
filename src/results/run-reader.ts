import { groupBy } from '../grouping.js';
import type { TestPoint } from '../runtime/journal.js';
import type { TrafficStatistics } from '../runtime/statistics.js';
import type { Artifact, BlobReference } from '../store/artifact.js';
import { CASE, EVENT_LOG, INPUT_TYPES, POINT, SCRIPT } from './artifact-types.js';
import type { CaseRole, InputEvent, RunEvent } from './events.js';
import { attribute, caseEndingOf, caseHeaderOf, parsed, runHeaderOf } from './run-artifacts.js';
import { RunBuilder } from './run-builder.js';
import { summaryOf, type StoredRun } from './run-finder.js';
import { totalsOf, type Input, type RunResult, type ScriptInputs, type Verdict } from './run.js';

function* eventsOf(
  artifact: Artifact,
  children: ReadonlyMap<string | null, Artifact[]>,
): Generator<RunEvent> {
  const { type, name } = artifact;
  if (type === POINT) yield { kind: 'point', point: parsed<TestPoint>(artifact, 'record') as TestPoint };
  if (type === EVENT_LOG) yield* parsed<RunEvent[]>(artifact, 'events') ?? [];
  if (type === SCRIPT) yield { kind: 'script-started', name, file: attribute(artifact, 'file') ?? '' };
  if (type === CASE)
    yield {
      kind: 'case-started',
      role: attribute<CaseRole>(artifact, 'role') ?? 'case',
      header: caseHeaderOf(artifact),
    };

  for (const child of children.get(artifact.id) ?? []) yield* eventsOf(child, children);

  const verdict = type === SCRIPT && attribute<Verdict>(artifact, 'verdict');
  if (verdict)
    yield { kind: 'script-ended', verdict, inputs: parsed<ScriptInputs>(artifact, 'inputs') as ScriptInputs };
  const ending = type === CASE && caseEndingOf(artifact);
  if (ending) yield { kind: 'case-ended', ending };
}

/** A level at a time, each in its order. */
export async function descendantsOf({
  artifact,
  snapshot,
}: Pick<StoredRun, 'artifact' | 'snapshot'>): Promise<Artifact[]> {
  const levels: Artifact[][] = [];
  for (let parents = [artifact]; parents.length > 0;) {
    const level = await snapshot.all({ parentIds: parents.map(({ id }) => id) });
    levels.push(level);
    parents = level.filter(({ type }) => type === SCRIPT || type === CASE);
  }
  return levels.flat();
}

async function inputsOf({ artifact, snapshot }: StoredRun): Promise<RunEvent[]> {
  const ids = (await snapshot.relations(artifact.id)).map(({ bId }) => bId);
  const byId = new Map((await snapshot.all({ ids })).map((input) => [input.id, input]));
  const kinds = new Map(
    Object.entries(INPUT_TYPES).map(([kind, type]) => [type as string, kind as InputEvent['kind']]),
  );
  return ids.flatMap((id) => {
    const input = byId.get(id);
    const kind = kinds.get(input?.type ?? '');
    return input && kind
      ? {
          kind,
          input: { name: input.name, sha256: attribute<BlobReference>(input, 'content')?.sha256 ?? '' },
        }
      : [];
  });
}

export async function readRun(stored: StoredRun): Promise<RunResult> {
  const { artifact, snapshot, unfinished } = stored;
  const builder = new RunBuilder(runHeaderOf(artifact), unfinished);
  for (const event of await inputsOf(stored)) builder.add(event);
  for (const event of eventsOf(
    artifact,
    groupBy(await descendantsOf(stored), ({ parentId }) => parentId),
  ))
    builder.add(event);
  const { verdict, endedAt } = summaryOf(stored);
  const [whole = artifact] = await snapshot.all({ ids: [artifact.id], attributes: ['traffic'] });
  const requirements = parsed<Input[]>(artifact, 'requirements') ?? [];
  return {
    ...builder.run,
    ...parsed<TrafficStatistics>(whole, 'traffic'),
    requirements,
    verdict,
    endedAt,
    totals: totalsOf(builder.run.scripts),
  };
}
