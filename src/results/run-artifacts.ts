/** Reads the artifacts of a run back into what they were written from. */
import type { Artifact, AttributeValue } from '../store/artifact.js';
import type { CaseEnding, CaseHeader, RunHeader, Verdict } from './run.js';

export function attribute<T extends AttributeValue = string>(
  { attributes }: Artifact,
  name: string,
): NoInfer<T> | undefined {
  return attributes[name] as T | undefined;
}

export function parsed<T>(artifact: Artifact, name: string): T | undefined {
  const json = attribute(artifact, name);
  return json === undefined ? undefined : (JSON.parse(json) as T);
}

export function runHeaderOf(run: Artifact): RunHeader {
  const text = (name: string): string => attribute(run, name) ?? '';
  return {
    id: run.id,
    rig: text('rig'),
    clock: attribute<RunHeader['clock']>(run, 'clock') ?? 'real',
    branch: text('branch'),
    view: attribute(run, 'view') ?? null,
    grep: attribute(run, 'grep') ?? null,
    recording: attribute(run, 'recording') ?? null,
    replayOf: attribute(run, 'replayOf') ?? null,
    host: text('host'),
    system: parsed(run, 'system'),
    user: text('user'),
    gitRevision: attribute(run, 'gitRevision') ?? null,
    gitModified: attribute<boolean>(run, 'gitModified') ?? null,
    runtimeVersion: text('runtimeVersion'),
    startedAt: attribute<Date>(run, 'startedAt')?.toISOString() ?? '',
  };
}

export function caseHeaderOf(testCase: Artifact): CaseHeader {
  const requirements = testCase.attributes.requirement as string[];
  const applicability = attribute(testCase, 'applicability');
  return {
    name: testCase.name,
    requirements,
    location: attribute(testCase, 'location') ?? '',
    ...(applicability !== undefined && { applicability }),
  };
}

/** `undefined` for a case that never ended. */
export function caseEndingOf(testCase: Artifact): CaseEnding | undefined {
  const verdict = attribute<Verdict>(testCase, 'verdict');
  const skipReason = attribute(testCase, 'skipReason');
  return (
    verdict && {
      verdict,
      durationMs: attribute<number>(testCase, 'durationMs') ?? 0,
      checkedNothing: attribute<boolean>(testCase, 'checkedNothing') ?? false,
      ...(skipReason !== undefined && { skipReason }),
      ...(attribute<boolean>(testCase, 'notApplicable') && { notApplicable: true }),
    }
  );
}
