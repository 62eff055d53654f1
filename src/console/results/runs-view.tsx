import type { VNode } from 'preact';
import type { RunSummary } from '../../results/run.js';
import { nextOf, open, queryOf } from '../api.js';
import { useCell } from '../cell.js';
import { Table, timeText, useBeat, useLoaded, Verdict, When } from '../parts.js';
import { hrefOf, place, toggle } from '../place.js';
import { ScopePicker, useScope } from './scope.js';

export function RunLink({ id }: { id: string }): VNode {
  return (
    <a class="id" href={hrefOf('run', { id })}>
      {id.slice(0, 8)}
    </a>
  );
}

export function RunsView(): VNode {
  const [scope, here] = [useScope(), useCell(place)];
  const [path, picked] = [
    `/api/run${queryOf({ ...scope, after: here.get('after') ?? undefined })}`,
    here.getAll('pick'),
  ];
  const load = async (): Promise<{ runs: RunSummary[]; hasMore: boolean }> => {
    const response = await open(path);
    return { runs: (await response.json()) as RunSummary[], hasMore: nextOf(response) !== undefined };
  };
  const loaded = useLoaded(path, load, useBeat(3000));
  const order = (id: string): number => -(loaded.data?.runs.findIndex((run) => run.id === id) ?? 0);
  const [before, after] = picked.toSorted((a, b) => order(a) - order(b));
  const row = ({ id, verdict, rig, branch, view, user, startedAt, totals }: RunSummary) => [
    <input
      key={id}
      type="checkbox"
      aria-label={`Pick ${id}`}
      checked={picked.includes(id)}
      onChange={() => toggle('pick', id)}
    />,
    ...[<RunLink id={id} />, <Verdict of={verdict} />, timeText(startedAt), rig, branch, view, user],
    ...[totals?.cases.passed, totals?.cases.failed, totals && totals.points.passed + totals.points.failed],
  ];
  const headings = [
    '',
    'Run',
    'Verdict',
    'Started',
    'Rig',
    'Branch',
    'View',
    'By',
    '#Cases passed',
    '#Failed',
    '#Points',
  ];
  return (
    <>
      <div class="controls">
        <ScopePicker usual="all branches" />
        {picked.length === 2 ? (
          <a href={hrefOf('compare', { before, after })}>Compare the two</a>
        ) : (
          <small>Pick two runs to compare them.</small>
        )}
      </div>
      <When loaded={loaded}>
        {({ runs, hasMore }) => (
          <>
            <Table headings={headings} rows={runs.map(row)} empty="There is no run here." />
            {hasMore && (
              <p>
                <a href={hrefOf('runs', { ...scope, pick: picked, after: runs.at(-1)?.id })}>Older runs</a>
              </p>
            )}
          </>
        )}
      </When>
    </>
  );
}
