/** Small pieces that several views have. */
import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../errors.js';
import type { Json } from '../message/values.js';
import { markup, verdictOf, type Content } from '../report/html/markup.js';
import { getAll, session } from './api.js';
import { useCell } from './cell.js';
import { connection } from './live.js';

export interface Loaded<T> {
  readonly data?: T;
  readonly problem?: string;
  /** The data could not be loaded again. */
  readonly isOld?: boolean;
}

/** Loads anew when `key` changes, and when the connection is back. A change of `version` keeps the old data meanwhile. */
export function useLoaded<T>(key: string, load: () => Promise<T>, version?: unknown): Loaded<T> {
  const [state, setState] = useState<Loaded<T> & { key?: string }>({});
  const isLost = useCell(connection) === 'lost';
  useEffect(() => {
    let isWanted = true;
    if (isLost && state.key === key) return undefined;
    void load()
      .then(
        (data) => ({ data }),
        (error: unknown) => ({ problem: messageOf(error) }),
      )
      .then(
        (loaded) =>
          isWanted && setState((last) => ({ ...(last.key === key && { data: last.data }), key, ...loaded })),
      );
    return () => (isWanted = false);
  }, [key, version, isLost]);
  return state.key === key ? { ...state, isOld: isLost || state.problem !== undefined } : {};
}

/** Counts up every so often, unless `ms` is 0. */
export function useBeat(ms: number): number {
  const [count, setCount] = useState(0);
  useEffect(() => {
    const timer = ms > 0 ? setInterval(() => setCount((last) => last + 1), ms) : undefined;
    return () => clearInterval(timer);
  }, [ms]);
  return count;
}

export function When<T>({
  loaded: { data, problem, isOld },
  children,
}: {
  loaded: Loaded<T>;
  children: (data: T) => ComponentChildren;
}): VNode {
  return (
    <>
      {problem !== undefined && (
        <p class="problem" role="alert">
          {problem}
        </p>
      )}
      {data !== undefined && isOld && <span class="standing stale">◐ stale</span>}
      {data === undefined ? (
        problem === undefined && <p class="dim">Loading…</p>
      ) : (
        <div class={isOld ? 'faded' : undefined}>{children(data)}</div>
      )}
    </>
  );
}

/** The report's markup, in which every value has been escaped. */
export function Report({ content }: { content: Content }): VNode {
  return <span dangerouslySetInnerHTML={{ __html: markup`${content}`.html }} />;
}

export function Verdict({ of }: { of: string }): VNode {
  return <Report content={verdictOf(of)} />;
}

/** A heading that starts with `#` is that of a column of numbers. */
export function Table({
  headings,
  rows,
  empty = 'None',
}: {
  headings: readonly string[];
  rows: readonly (readonly ComponentChildren[])[];
  empty?: string;
}): VNode {
  const kinds = headings.map((heading) => (heading.startsWith('#') ? 'number' : undefined));
  if (rows.length === 0) return <p class="dim">{empty}</p>;
  return (
    <div class="scroll">
      <table>
        <thead>
          <tr>
            {headings.map((heading, i) => (
              <th class={kinds[i]}>{heading.replace(/^#/, '')}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells) => (
            <tr>
              {cells.map((cell, i) => (
                <td class={kinds[i]}>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** Changes with each commit to the store, give or take a few seconds. */
export function useStoreVersion(): string | undefined {
  return useLoaded('heads', async () => JSON.stringify(await getAll('/api/branch')), useBeat(3000)).data;
}

/** It takes no click in its first second, so the second half of a double click cannot land on what has just appeared. */
export function Deliberate({
  onClick,
  children,
}: {
  onClick?: () => void;
  children: ComponentChildren;
}): VNode {
  const [isArmed, setArmed] = useState(false);
  const isLost = useCell(connection) === 'lost';
  useEffect(() => void setTimeout(setArmed, 1000, true), []);
  return (
    <button type={onClick ? 'button' : 'submit'} disabled={!isArmed || isLost} onClick={onClick}>
      {children}
    </button>
  );
}

/** What a field starts with: it gives the same bits if it is sent back. */
export function exactly(value: Json | undefined, type: string): string {
  const digits =
    type === 'float32' && typeof value === 'number'
      ? [6, 7, 8, 9].map((count) => Number(value.toPrecision(count)))
      : [];
  return textOf(digits.find((short) => Math.fround(short) === value) ?? value);
}

export function useIsOperator(): boolean {
  return (useCell(session)?.role ?? 'viewer') !== 'viewer';
}

export function textOf(value: unknown): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}

/** Seven digits tell any two float32 values apart at a glance. Whole numbers are exact. */
export function briefly(value: Json | undefined): string {
  return typeof value === 'number' && !Number.isInteger(value)
    ? String(Number(value.toPrecision(7)))
    : textOf(value);
}

export function ageText(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  return ms < 100_000 ? `${(ms / 1000).toFixed(1)} s` : `${Math.round(ms / 60_000)} min`;
}

export function timeText(time: string | Date): string {
  return new Date(time).toLocaleString('sv');
}

/** Gives a form's fields, and keeps the page from loading anew. */
export function onSubmit(take: (fields: FormData) => unknown): (event: Event) => void {
  return (event) => {
    event.preventDefault();
    take(new FormData(event.currentTarget as HTMLFormElement));
  };
}
