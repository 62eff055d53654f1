import type { VNode } from 'preact';
import type { CaseHistory } from '../../results/case-history.js';
import { getAll, queryOf } from '../api.js';
import { useCell } from '../cell.js';
import { onSubmit, Table, textOf, timeText, useLoaded, useStoreVersion, Verdict, When } from '../parts.js';
import { amend, hrefOf, place } from '../place.js';
import { RunLink } from './runs-view.js';
import { ScopePicker, useScope } from './scope.js';

const MARKS: Readonly<Record<string, string>> = { passed: '✓', failed: '✗', skipped: '–' };

function Histories({ all, branch }: { all: readonly CaseHistory[]; branch?: string }): VNode {
  const rows = all.map(({ script, name, flaky, passed, failed, outcomes }) => [
    <a href={hrefOf('history', { name: `${script} ${name}`, branch })}>
      {script} › {name}
    </a>,
    outcomes.slice(0, 30).map(({ verdict }) => (
      <span class={`verdict ${verdict}`} title={verdict}>
        {MARKS[verdict] ?? '!'}{' '}
      </span>
    )),
    ...[flaky && <Verdict of="flaky" />, passed, failed],
  ]);
  const outcomes = all[0]?.outcomes.map(({ run, verdict, startedAt, rig, setting, durationMs }) => [
    ...[
      <Verdict of={verdict} />,
      <RunLink id={run} />,
      timeText(startedAt),
      rig,
      setting,
      Math.round(durationMs),
    ],
  ]);
  return (
    <>
      <Table
        headings={['Case', 'Newest first', '', '#Passed', '#Failed']}
        rows={rows}
        empty="No case has been run."
      />
      {outcomes && all.length === 1 && (
        <>
          <h2>Its runs</h2>
          <Table headings={['Verdict', 'Run', 'Started', 'Rig', '#Setting', '#ms']} rows={outcomes} />
        </>
      )}
    </>
  );
}

export function HistoryView(): VNode {
  const [{ branch }, name] = [useScope(), useCell(place).get('name') ?? ''];
  const path = `/api/case-history${queryOf({ name, branch })}`;
  return (
    <>
      <form onSubmit={onSubmit((fields) => amend({ name: textOf(fields.get('name')) }))}>
        <input
          key={name}
          class="find"
          type="search"
          name="name"
          aria-label="A part of the case's name"
          placeholder="A part of the case's name"
          defaultValue={name}
        />
        <ScopePicker usual="all branches" hasViews={false} />
      </form>
      <When loaded={useLoaded(path, () => getAll<CaseHistory>(path), useStoreVersion())}>
        {(all) => <Histories all={all} branch={branch} />}
      </When>
    </>
  );
}
