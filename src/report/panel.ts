/** An operator panel of the console, as its JSON file describes it. */
import { z } from 'zod';
import { UsageError } from '../errors.js';
import { problemsOf, settings } from '../settings.js';
import { parseJson } from '../table/json.js';

const name = z.string().min(1);
const apiPath = z
  .string()
  .refine(
    (path) => path.startsWith('/api/') && new URL(path, 'http://server').pathname.startsWith('/api/'),
    'it must be a path of this server, starting with /api/',
  );
const pointer = z.string().regex(/^(\/.*)?$/s, 'it must be a JSON pointer, such as /0/name');

const CONTROL = settings({
  type: z.enum(['text', 'checkbox', 'multiline', 'dropdown', 'multiselect', 'table', 'chart']),
  label: name,
  readOnly: z.boolean().optional(),
  /** `MESSAGE.PATH`, of a physical or a logical message. */
  element: name.optional(),
  elements: z.array(name).min(1).max(64).optional(),
  resource: apiPath.optional(),
  /** Into the resource. */
  pointer: pointer.optional(),
  /** In `body`, `"$value"` stands for the new value, and `"$/…"` for a part of the resource. */
  write: settings({ method: z.enum(['POST', 'PUT', 'PATCH']), path: apiPath, body: z.unknown() }).optional(),
  options: z.array(z.union([z.string(), z.number()])).optional(),
  /** Into each item of a resource, by heading. A chart's first is its x. */
  columns: z.record(z.string(), pointer).optional(),
}).superRefine(({ type, element, elements, resource, options, columns, write }, context) => {
  const isMany = ['multiselect', 'table', 'chart'].includes(type);
  const problems = [
    [element, elements, resource].filter(Boolean).length !== 1 &&
      'it needs one of element, elements and resource',
    elements && !isMany && `a ${type} takes one element`,
    write && !resource && 'write goes with resource',
    resource &&
      ['dropdown', 'multiselect'].includes(type) &&
      !options &&
      `a ${type} on a resource needs options`,
    resource &&
      ['table', 'chart'].includes(type) &&
      Object.keys(columns ?? {}).length < (type === 'chart' ? 2 : 1) &&
      `a ${type} on a resource needs columns`,
  ];
  for (const message of problems) if (message) context.addIssue({ code: 'custom', message });
});

const PANEL = settings({
  title: name,
  groups: z.array(settings({ title: name, controls: z.array(CONTROL).max(100) })).max(50),
});

export type Control = z.infer<typeof CONTROL>;
export type Panel = z.infer<typeof PANEL>;

/** What a server says of a panel's file. Its elements are those of physical messages. */
export type ServedPanel = { readonly name: string } & (
  { readonly panel: Panel } | { readonly problem: string }
);

/** Throws a `UsageError` that lists what is wrong. */
export function parsePanel(bytes: Buffer, path: string): Panel {
  const { data, error } = PANEL.safeParse(parseJson(bytes, path));
  if (data) return data;
  throw new UsageError([`${path} is not valid:`, ...problemsOf(error.issues)].join('\n  '));
}
