/** The requirement matrix. */
import type { ComponentChildren, VNode } from 'preact';
import { groupBy } from '../../grouping.js';
import type { TracedRequirement } from '../../results/trace.js';
import { api, getAll, queryOf } from '../api.js';
import { Table, useLoaded, useStoreVersion, Verdict, When } from '../parts.js';
import { hrefOf } from '../place.js';
import { RunLink } from './runs-view.js';
import { ScopePicker, useScope } from './scope.js';

function rowOf(
  { id, title, text, isInStore, status, cases }: TracedRequirement,
  branch: string,
): ComponentChildren[] {
  return [
    isInStore ? (
      <a class="id" href={hrefOf('artifact', { branch, requirement: id })}>
        {id}
      </a>
    ) : (
      id
    ),
    <Verdict of={status} />,
    isInStore ? (title ?? text) : <span class="dim">not in the store</span>,
    cases.map((each) => (
      <div>
        <Verdict of={each.status} /> {each.script} › {each.name} <RunLink id={each.run.id} />{' '}
        <small>{[each.run.rig, ...each.reasons].join('; ')}</small>
      </div>
    )),
  ];
}

export function TraceView(): VNode {
  const { branch = 'main', view } = useScope();
  const path = api`/branch/${branch}/trace` + queryOf({ view });
  const loaded = useLoaded(path, () => getAll<TracedRequirement>(path), useStoreVersion());
  return (
    <>
      <div class="controls">
        <ScopePicker usual="main" />
        {[...groupBy(loaded.data ?? [], ({ status }) => status)].map(([status, some]) => (
          <span>
            <Verdict of={status} /> {some.length}
          </span>
        ))}
      </div>
      <When loaded={loaded}>
        {(all) => (
          <Table
            headings={['Requirement', 'Status', 'Title', 'Cases']}
            rows={all.map((each) => rowOf(each, branch))}
            empty="There is no requirement here."
          />
        )}
      </When>
    </>
  );
}
