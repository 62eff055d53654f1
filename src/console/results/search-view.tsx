import type { ComponentChildren, VNode } from 'preact';
import type { PlacedHit } from '../../results/placed-hits.js';
import { api, get, queryOf } from '../api.js';
import { useCell } from '../cell.js';
import { onSubmit, Table, textOf, useLoaded, Verdict, When } from '../parts.js';
import { amend, hrefOf, place, toggle } from '../place.js';
import { ScopePicker, useScope } from './scope.js';

const OPTIONS = { wholeWord: 'whole words', caseSensitive: 'match case', regex: 'regular expression' };

function rowOf({ id, type, name, path, why, point }: PlacedHit, branch: string): ComponentChildren[] {
  const run = path[0]?.type === 'Test Run' ? path[0] : undefined;
  const where = path.map((each) => each.name).join(' › ');
  return [
    <>
      {point && <Verdict of={point.passed ? 'passed' : 'failed'} />}{' '}
      <a href={hrefOf('artifact', { branch, id })}>{name}</a>
    </>,
    type,
    run ? <a href={hrefOf('run', { id: run.id })}>{where}</a> : where,
    why.map(({ field, excerpt }) => (
      <div>
        <small>{field}</small> {excerpt}
      </div>
    )),
  ];
}

export function SearchView(): VNode {
  const [{ branch = 'main', view }, here] = [useScope(), useCell(place)];
  const [text, options] = [here.get('text') ?? '', here.getAll('option')];
  const path =
    api`/branch/${branch}/search` +
    queryOf({ text, view, limit: 100, ...Object.fromEntries(options.map((key) => [key, 'true'])) });
  const loaded = useLoaded(path, () => (text ? get<PlacedHit[]>(path) : Promise.resolve([])));
  return (
    <>
      <form onSubmit={onSubmit((fields) => amend({ text: textOf(fields.get('text')) }))}>
        <input
          key={text}
          class="find"
          type="search"
          name="text"
          aria-label="Search"
          placeholder="Requirements, cases, test points…"
          defaultValue={text}
        />
        <button>Search</button>
        <ScopePicker usual="main" />
        {Object.entries(OPTIONS).map(([key, label]) => (
          <label>
            <input type="checkbox" checked={options.includes(key)} onChange={() => toggle('option', key)} />{' '}
            {label}
          </label>
        ))}
      </form>
      {text && (
        <When loaded={loaded}>
          {(hits) => (
            <Table
              headings={['Name', 'Type', 'In', 'Why']}
              rows={hits.map((hit) => rowOf(hit, branch))}
              empty="Nothing matches."
            />
          )}
        </When>
      )}
    </>
  );
}
