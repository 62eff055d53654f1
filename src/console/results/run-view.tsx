import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { messageOf } from '../../errors.js';
import { failuresOf, standingOf } from '../../report/html/failure.js';
import { partsOf, type CaseResult, type RunResult } from '../../results/run.js';
import { plural } from '../../spelling.js';
import { api, complaint, download, get, open } from '../api.js';
import { useCell } from '../cell.js';
import { Report, Table, timeText, useBeat, useLoaded, Verdict, When } from '../parts.js';
import { hrefOf, place, toggle } from '../place.js';

const MOST_POINTS = 500;

async function sourcesOf({ sources, verdict }: RunResult): Promise<Map<string, string[]>> {
  const texts = (verdict === 'passed' ? [] : sources).map(async ({ name, sha256 }) => {
    const text = await (await open(api`/blob/${sha256}`)).text();
    return [name, text.split(/\r\n|\r|\n/)] as const;
  });
  return new Map(await Promise.all(texts));
}

function Points({ part: { points } }: { part: CaseResult }): VNode {
  const failed = points.filter(({ passed }) => !passed);
  const shown =
    points.length > MOST_POINTS ? [...new Set([...failed, ...points])].slice(0, MOST_POINTS) : points;
  const rows = shown.map((point) => [
    <Verdict of={point.passed ? 'passed' : 'failed'} />,
    point.name,
    point.expectation,
    point.observation,
    point.location,
  ]);
  return (
    <>
      <Table headings={['', 'Point', 'Expected', 'Saw', 'Where']} rows={rows} empty="It has no test point." />
      {shown.length < points.length && (
        <p class="dim">
          These are {shown.length} of {points.length}, the failed first. The report has all.
        </p>
      )}
    </>
  );
}

function Cases({ run }: { run: RunResult }): VNode[] {
  const opened = useCell(place).getAll('case');
  return run.scripts.flatMap((script, s) =>
    partsOf(script).map((part, c) => (
      <section class="case-row">
        <button
          class="plain"
          aria-expanded={opened.includes(`${s}.${c}`)}
          onClick={() => toggle('case', `${s}.${c}`)}
        >
          {opened.includes(`${s}.${c}`) ? '▾' : '▸'} <Verdict of={standingOf(part)} /> {script.name} ›{' '}
          {part.name}
        </button>{' '}
        <small>
          {[plural(part.points.length, 'point'), ...part.requirements, part.skipReason]
            .filter(Boolean)
            .join(' · ')}{' '}
          {script.cases.includes(part) && (
            <a href={hrefOf('history', { name: `${script.name} ${part.name}` })}>history</a>
          )}
        </small>
        {opened.includes(`${s}.${c}`) && <Points part={part} />}
      </section>
    )),
  );
}

function Run({ run }: { run: RunResult }): VNode {
  const { id, verdict, rig, branch, view, user, host, startedAt, gitRevision, totals, warnings } = run;
  const { data: sources } = useLoaded(`${id} ${verdict}`, () => sourcesOf(run));
  const failures = useMemo(() => failuresOf(run, sources ?? new Map()), [run, sources]);
  const save = async (): Promise<void> =>
    download(`run-${id}.html`, await (await open(api`/run/${id}/report`)).blob());
  const facts = [
    timeText(startedAt),
    `${user} on ${host}`,
    `branch ${branch}`,
    view && `view ${view}`,
    gitRevision?.slice(0, 8),
    id,
  ];
  return (
    <div class="narrow">
      <h1>
        <Verdict of={verdict} /> on {rig}
      </h1>
      <p class="dim">{facts.filter(Boolean).join(' · ')}</p>
      <div class="controls">
        {totals.cases.passed} cases passed, {totals.cases.failed} failed, {totals.cases.skipped} skipped;{' '}
        {totals.points.failed} of {totals.points.passed + totals.points.failed} points failed
        <button onClick={() => void save().catch((error: unknown) => complaint.set(messageOf(error)))}>
          Save the report
        </button>
      </div>
      {warnings.map((text) => (
        <p class="standing stale">! {text}</p>
      ))}
      {failures.length > 0 && (
        <>
          <h2>Failures</h2>
          <Report content={failures} />
        </>
      )}
      <h2 id="points">Cases</h2>
      <Cases run={run} />
    </div>
  );
}

function Following({ id }: { id: string }): VNode {
  const [isRunning, setRunning] = useState(false);
  const loaded = useLoaded(id, () => get<RunResult>(api`/run/${id}`), useBeat(isRunning ? 2000 : 0));
  useEffect(() => setRunning(loaded.data?.verdict === 'running'), [loaded.data]);
  return <When loaded={loaded}>{(run) => <Run run={run} />}</When>;
}

export function RunView(): VNode {
  const id = useCell(place).get('id') ?? 'latest';
  return <Following key={id} id={id} />;
}
