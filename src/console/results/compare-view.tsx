import type { VNode } from 'preact';
import type { PointChange, RunDiff } from '../../results/run-diff.js';
import type { TestPoint } from '../../runtime/journal.js';
import { api, get, queryOf } from '../api.js';
import { useCell } from '../cell.js';
import { Table, useLoaded, Verdict, When } from '../parts.js';
import { place } from '../place.js';
import { RunLink } from './runs-view.js';

const MOST_ROWS = 500;

const side = (point: TestPoint | null): VNode | string =>
  point ? (
    <>
      <Verdict of={point.passed ? 'passed' : 'failed'} /> {point.observation}
    </>
  ) : (
    '—'
  );

function Changes({ title, changes }: { title: string; changes: readonly PointChange[] }): VNode {
  const rows = changes.slice(0, MOST_ROWS).map((change) => [
    <>
      {change.name}{' '}
      <small>
        {change.script} › {change.case}
      </small>
    </>,
    side(change.before),
    side(change.after),
  ]);
  return (
    <>
      <h2>
        {title} <small>{changes.length}</small>
      </h2>
      {rows.length > 0 && <Table headings={['Point', 'Before', 'After']} rows={rows} />}
    </>
  );
}

function Comparison({ diff }: { diff: RunDiff }): VNode {
  const runs = (['before', 'after'] as const).map((key) => (
    <>
      <Verdict of={diff.verdicts[key]} /> <RunLink id={diff[key]} />
    </>
  ));
  const cases = diff.cases.map((each) => [
    `${each.script} › ${each.case}`,
    ...[each.before, each.after].map((of) => (of ? <Verdict of={of} /> : '—')),
  ]);
  return (
    <div class="sides">
      <h1>Two runs</h1>
      <Table
        headings={['The run, and cases that differ', 'Before', 'After']}
        rows={[['Run', ...runs], ...cases]}
      />
      <Changes title="Newly failing" changes={diff.newlyFailing} />
      <Changes title="Newly passing" changes={diff.newlyPassing} />
      <Changes title="Slower" changes={diff.slower} />
      <Changes title="No longer checked" changes={diff.noLongerChecked} />
    </div>
  );
}

export function CompareView(): VNode {
  const here = useCell(place);
  const path =
    api`/run/${here.get('after') ?? 'latest'}/diff` + queryOf({ from: here.get('before') ?? 'previous' });
  return (
    <When loaded={useLoaded(path, () => get<RunDiff>(path))}>{(diff) => <Comparison diff={diff} />}</When>
  );
}
