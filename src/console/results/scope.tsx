/** The branch and the view that a page of results is about. */
import type { VNode } from 'preact';
import type { Branch } from '../../store/artifact.js';
import { getAll } from '../api.js';
import { useCell } from '../cell.js';
import { useLoaded } from '../parts.js';
import { amend, place } from '../place.js';

export function useScope(): { branch?: string; view?: string } {
  const here = useCell(place);
  return { branch: here.get('branch') ?? undefined, view: here.get('view') ?? undefined };
}

/** `usual` is what no choice of branch stands for. */
export function ScopePicker({ usual, hasViews = true }: { usual: string; hasViews?: boolean }): VNode {
  const { branch = '', view = '' } = useScope();
  const { data: [branches = [], views = []] = [] } = useLoaded('scope', () =>
    Promise.all([getAll<Branch>('/api/branch'), getAll<{ branch: string; view: string }>('/api/view')]),
  );
  const names = [
    ...new Set(views.flatMap((each) => (each.branch === (branch || each.branch) ? [each.view] : []))),
  ];
  const choice = (key: string, value: string, none: string, options: string[]): VNode => (
    <select
      aria-label={key}
      value={value}
      onChange={({ currentTarget }) => amend({ [key.toLowerCase()]: currentTarget.value, after: undefined })}
    >
      <option value="">{none}</option>
      {options.map((name) => (
        <option value={name}>{name}</option>
      ))}
    </select>
  );
  return (
    <>
      {choice(
        'Branch',
        branch === usual ? '' : branch,
        usual,
        branches.flatMap(({ name }) => (name === usual ? [] : [name])),
      )}
      {hasViews && names.length > 0 && choice('View', view, 'no view', names)}
    </>
  );
}
