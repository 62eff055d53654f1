/** All that a view shows is in its URL, so the URL can be shared. */
import { queryOf } from './api.js';
import { Cell } from './cell.js';

type Values = Parameters<typeof queryOf>[0];

export const place = new Cell(new URLSearchParams(location.search));

export function hrefOf(page: string, values: Values = {}): string {
  return `/${queryOf({ page, ...values })}`;
}

export function go(href: string, { replace = false } = {}): void {
  history[replace ? 'replaceState' : 'pushState'](null, '', href);
  place.set(new URLSearchParams(location.search));
}

/** Changes some keys of the present view. */
export function amend(values: Values): void {
  const present = Object.fromEntries([...place.value.keys()].map((key) => [key, place.value.getAll(key)]));
  go(`/${queryOf({ ...present, ...values })}`, { replace: true });
}

export function toggle(key: string, value: string): void {
  const present = place.value.getAll(key);
  amend({ [key]: present.includes(value) ? present.filter((each) => each !== value) : [...present, value] });
}

addEventListener('popstate', () => place.set(new URLSearchParams(location.search)));
addEventListener('click', (event) => {
  const href = (event.target as Element).closest('a')?.getAttribute('href');
  if (!href?.startsWith('/?') || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(href);
  document.querySelector('main')?.focus();
  scrollTo(0, 0);
});
