import picocolors from 'picocolors';
import { create } from 'xmlbuilder2';
import { partsOf, type CaseResult, type RecordedError, type RunResult } from '../results/run.js';
import { detailLines } from './text.js';
import { add, xmlText, type Node } from './xml.js';

const PLAIN = picocolors.createColors(false);

const seconds = (ms: number): string => (ms / 1000).toFixed(3);

/** A failed check or assertion is a failure; anything else that kept a case from passing is an error. */
function outcomeOf({ verdict, errors }: CaseResult): 'failure' | 'error' | 'skipped' | undefined {
  if (verdict === 'passed') return undefined;
  if (verdict === 'skipped') return 'skipped';
  return verdict === 'failed' && errors.every(({ name }) => name === 'AssertionError') ? 'failure' : 'error';
}

function countsOf(cases: readonly CaseResult[]): Record<string, string | number> {
  const count = (outcome: string): number => cases.filter((result) => outcomeOf(result) === outcome).length;
  const time = seconds(cases.reduce((sum, { durationMs }) => sum + durationMs, 0));
  return { tests: cases.length, failures: count('failure'), errors: count('error'), time };
}

function addCase(suite: Node, classname: string, result: CaseResult): void {
  const { name, durationMs, requirements, points, errors, skipReason, checkedNothing } = result;
  const node = add(suite, 'testcase', { name, classname, time: seconds(durationMs) });
  const outcome = outcomeOf(result);
  if (outcome === 'skipped') {
    add(node, outcome, { message: skipReason ?? '' });
  } else if (outcome) {
    const point = outcome === 'failure' ? points.find(({ passed }) => !passed) : undefined;
    const message = point
      ? `${point.name}: expected ${point.expectation}, saw ${point.observation}`
      : errors[0]?.message;
    const details = detailLines(result, PLAIN, false).join('\n');
    add(node, outcome, {
      message: message ?? result.verdict,
      type: point?.check ?? errors[0]?.name ?? 'Error',
    }).txt(xmlText(details));
  }
  const output = [
    ...(requirements.length > 0 ? [`Requirements: ${requirements.join(', ')}`] : []),
    ...(checkedNothing ? ['This test case checked nothing.'] : []),
    ...detailLines(result, PLAIN, true),
  ];
  if (output.length > 0) add(node, 'system-out').txt(xmlText(output.join('\n')));
}

/** A CI server sees only cases, so what failed the run as a whole must be one. */
function runAsCase(errors: RecordedError[]): CaseResult {
  const ending = { verdict: 'aborted', durationMs: 0, checkedNothing: false } as const;
  return { name: 'the run', ...ending, requirements: [], location: '', points: [], log: [], errors };
}

/** One suite a script. Its setup and teardown appear only when they did not pass. */
export function renderJunit(run: RunResult): string {
  const suites = run.scripts.map((script) => ({
    name: script.name,
    cases: partsOf(script).filter((part) => part.verdict !== 'passed' || script.cases.includes(part)),
  }));
  const unfinished = { name: 'Unfinished', message: `The run has no end: it is ${run.verdict}`, stack: [] };
  const errors = run.endedAt === null ? [...run.errors, unfinished] : run.errors;
  if (errors.length > 0) suites.push({ name: `Rig ${run.rig}`, cases: [runAsCase(errors)] });
  const document = create({ version: '1.0', encoding: 'UTF-8' });
  const root = add(document, 'testsuites', {
    name: `${run.rig} ${run.id}`,
    ...countsOf(suites.flatMap(({ cases }) => cases)),
  });
  for (const { name, cases } of suites) {
    const skipped = cases.filter(({ verdict }) => verdict === 'skipped').length;
    const suite = add(root, 'testsuite', {
      name,
      ...countsOf(cases),
      skipped,
      timestamp: run.startedAt.slice(0, 19),
      hostname: run.host,
    });
    const properties = add(suite, 'properties');
    for (const [key, value] of Object.entries({ run: run.id, rig: run.rig, revision: run.gitRevision })) {
      if (value !== null) add(properties, 'property', { name: key, value });
    }
    for (const result of cases) addCase(suite, name, result);
  }
  return `${document.end({ prettyPrint: true })}\n`;
}
