/** OTE's result file, one a script, with the elements that OSEE's importer reads. */
import { create } from 'xmlbuilder2';
import {
  partsOf,
  type CaseResult,
  type RecordedError,
  type RunResult,
  type ScriptResult,
} from '../results/run.js';
import type { TestPoint } from '../runtime/journal.js';
import { add, xmlText, type Node } from './xml.js';

type Point = Pick<TestPoint, 'name' | 'passed' | 'expectation' | 'observation'> & Partial<TestPoint>;

const dateFormat = new Intl.DateTimeFormat('en-US', {
  ...({ timeZone: 'UTC', weekday: 'short', year: 'numeric', month: 'long', day: '2-digit' } as const),
  ...({ hour: '2-digit', minute: '2-digit', second: '2-digit', hour12: true } as const),
});

function datesOf(ms: number): { long: string; short: string } {
  const parts = Object.fromEntries(dateFormat.formatToParts(ms).map(({ type, value }) => [type, value]));
  const { weekday, year, month = '', day, hour, minute, second, dayPeriod } = parts;
  return {
    long: `${month} ${day}, ${year} ${hour}:${minute}:${second} ${dayPeriod} UTC`,
    short: `${weekday} ${month.slice(0, 3)} ${day} ${new Date(ms).toISOString().slice(11, 19)} UTC ${year}`,
  };
}

function addTexts(parent: Node, texts: Record<string, string | number | boolean>): Node {
  for (const [name, text] of Object.entries(texts)) add(parent, name).txt(xmlText(String(text)));
  return parent;
}

const resultOf = ({ passed }: Point): string => (passed ? 'PASSED' : 'FAILED');

/** The importer knows one level of groups, so an inner one is a point with its verdict. */
function addCheckPoint(parent: Node, point: Point): void {
  const { name, expectation, observation, reason, elapsedMs = 0, transmissions = 0 } = point;
  addTexts(add(parent, 'CheckPoint'), {
    ...{
      TestPointName: name,
      Expected: expectation,
      Actual: reason === undefined ? observation : `${observation}; ${reason}`,
      Result: resultOf(point),
    },
    ...{ ElapsedTime: Math.round(elapsedMs), NumberOfTransmissions: transmissions },
  });
}

/** Totals come from points alone, so whatever else went wrong must be a failed one. */
const pointOfError = ({ name, message }: RecordedError): Point => ({
  name,
  passed: false,
  expectation: 'no error',
  observation: message,
});

function pointsOf({ points, errors, verdict }: CaseResult): Point[] {
  const isCutOff = verdict === 'interrupted' || verdict === 'running';
  return [
    ...points,
    ...errors.map(pointOfError),
    ...(isCutOff ? [pointOfError({ name: 'Unfinished', message: verdict, stack: [] })] : []),
  ];
}

export function renderTmo(run: RunResult, script: ScriptResult): string {
  const parts = partsOf(script);
  const earlierMs = run.scripts
    .slice(0, run.scripts.indexOf(script))
    .flatMap(partsOf)
    .reduce((sum, { durationMs }) => sum + durationMs, 0);
  const milliseconds = Math.round(parts.reduce((sum, { durationMs }) => sum + durationMs, 0));
  const startMs = Date.parse(run.startedAt) + (run.clock === 'real' ? earlierMs : 0);
  const document = create({ version: '1.0', encoding: 'UTF-8' });
  const root = add(document, 'TestScript');
  add(root, 'Qualification', { Level: 'DEVELOPMENT', level: 'DEVELOPMENT' });
  const config = addTexts(add(root, 'Config', { machineName: run.host }), { ScriptName: script.name });
  add(config, 'User', { name: run.user, email: '', id: run.user });
  const version = {
    revision: run.gitRevision ?? '',
    repositoryType: run.gitRevision === null ? '' : 'git',
    modifiedFlag: String(run.gitModified ?? ''),
  };
  add(config, 'ScriptVersion', { ...version, lastAuthor: '', url: script.file });
  addTexts(config, { ExecutionDate: datesOf(startMs).long, Environment: run.rig });
  add(root, 'SystemInfo', {
    osName: run.system?.name ?? '',
    osVersion: run.system?.version ?? '',
    osArch: run.system?.architecture ?? '',
  });

  const cases = parts
    .map((part) => ({
      name: part.verdict === 'skipped' ? `${part.name} (skipped: ${part.skipReason})` : part.name,
      points: pointsOf(part),
      part,
    }))
    .flatMap(({ part, ...each }) => (each.points.length > 0 || script.cases.includes(part) ? each : []));
  if (run.errors.length > 0) cases.push({ name: 'the run', points: run.errors.map(pointOfError) });
  const totals = { pass: 0, fail: 0 };
  for (const [index, { name, points }] of cases.entries()) {
    const testCase = addTexts(add(root, 'TestCase'), { Number: index + 1, Name: name });
    for (const point of points) {
      totals[point.passed ? 'pass' : 'fail']++;
      const node = addTexts(add(testCase, 'TestPoint'), {
        Number: totals.pass + totals.fail,
        isInteractive: point.check === 'promptPassFail',
        Result: resultOf(point),
      });
      const group =
        point.points?.length && add(node, 'CheckGroup', { Mode: point.check === 'checkAny' ? 'OR' : 'AND' });
      if (group) addTexts(group, { GroupName: point.name, Result: resultOf(point) });
      for (const member of group ? (point.points ?? []) : [point]) addCheckPoint(group || node, member);
    }
  }
  add(root, 'TimeSummary', {
    milliseconds,
    startDate: datesOf(startMs).short,
    endDate: datesOf(startMs + milliseconds).short,
  });
  add(root, 'TestPointResults', {
    ...totals,
    aborted: String(run.endedAt === null || script.verdict === 'aborted'),
  });
  return `${document.end({ prettyPrint: true })}\n`;
}
