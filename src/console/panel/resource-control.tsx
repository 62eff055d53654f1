/** A control that is bound to a REST resource. */
import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Control } from '../../report/panel.js';
import { act, get } from '../api.js';
import { Plot } from '../chart/plot.js';
import { Table, textOf, useBeat, useIsOperator, useLoaded, When } from '../parts.js';
import { Field } from './fields.js';

const REFRESH_MS = 2000;

/** RFC 6901. */
function pointed(whole: unknown, pointer: string): unknown {
  const keys = pointer
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
  return keys.reduce(
    (part, key) => (part && Object.hasOwn(part, key) ? (part as Record<string, unknown>)[key] : undefined),
    whole,
  );
}

function filled(template: unknown, value: unknown, resource: unknown): unknown {
  if (typeof template === 'string')
    return template === '$value'
      ? value
      : template.startsWith('$/')
        ? pointed(resource, template.slice(1))
        : template;
  if (typeof template !== 'object' || template === null) return template;
  if (Array.isArray(template)) return template.map((item) => filled(item, value, resource));
  return Object.fromEntries(
    Object.entries(template).map(([key, item]) => [key, filled(item, value, resource)]),
  );
}

function ResourceChart({
  label,
  columns,
  items,
}: {
  label: string;
  columns: [string, string][];
  items: unknown[];
}): VNode {
  const isTime = typeof pointed(items[0], columns[0]?.[1] ?? '') === 'string';
  const numberOf = (cell: unknown, i: number): number | null =>
    i === 0 && isTime ? Date.parse(textOf(cell)) / 1000 : typeof cell === 'number' ? cell : null;
  const rows = items
    .map((item) => columns.map(([, pointer], i) => numberOf(pointed(item, pointer), i)))
    .sort(([a], [b]) => Number(a) - Number(b));
  const [x = [], ...ys] = columns.map((_, i) => rows.map((row) => row[i] ?? null));
  return (
    <figure>
      <Plot title={label} data={[x as number[], ...ys]} isTime={isTime} />
      <figcaption>
        {columns
          .slice(1)
          .map(([heading], i) => `${i === 0 ? '──' : '╌╌'} ${heading}`)
          .join('   ')}
      </figcaption>
    </figure>
  );
}

export function ResourceControl({ control, path }: { control: Control; path: string }): VNode {
  const { type, label, pointer = '', write, options = [], columns = {}, readOnly } = control;
  const [[writes, setWrites], isOperator] = [useState(0), useIsOperator()];
  const loaded = useLoaded(path, () => get<unknown>(path), `${useBeat(REFRESH_MS)} ${writes}`);
  // An edit is made to the resource as it was when typing began, so that the store can refuse a stale one.
  const base = useRef<unknown>();
  const send = async (given: unknown): Promise<unknown> => {
    const resource = base.current ?? loaded.data;
    const isNumber =
      typeof pointed(resource, pointer) === 'number' &&
      textOf(given).trim() !== '' &&
      Number.isFinite(Number(given));
    const answer =
      write &&
      (await act(write.method, write.path, filled(write.body, isNumber ? Number(given) : given, resource)));
    // After a refusal the text is still an edit of what was there before.
    if (answer !== undefined || type === 'checkbox' || type === 'multiselect') base.current = undefined;
    setWrites((count) => count + 1);
    return answer;
  };
  const view = (resource: unknown): VNode => {
    const value = pointed(resource, pointer);
    const items = Array.isArray(value) ? (value as unknown[]) : [];
    if (['chart', 'table'].includes(type) && !Array.isArray(value))
      return (
        <p class="problem">
          {path} has no list at "{pointer}"
        </p>
      );
    if (type === 'chart')
      return <ResourceChart label={label} columns={Object.entries(columns)} items={items} />;
    if (type === 'table')
      return (
        <Table
          headings={Object.keys(columns)}
          rows={items.map((item) => Object.values(columns).map((cell) => textOf(pointed(item, cell))))}
        />
      );
    return (
      <Field
        control={control}
        binding={{
          value,
          options,
          isOff: loaded.isOld === true,
          write: write && isOperator && !readOnly ? send : undefined,
        }}
      />
    );
  };
  return (
    <div
      onInput={() => (base.current ??= loaded.data)}
      onKeyDown={({ key }) => key === 'Escape' && (base.current = undefined)}
    >
      <When loaded={loaded}>{view}</When>
    </div>
  );
}
