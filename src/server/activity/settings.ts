/** What is logged, for how long, and who may see it. */
import { z } from 'zod';
import { settings } from '../../settings.js';
import { isAtLeast, ROLES, type Role } from '../access/roles.js';

export const LEVELS = ['debug', 'info', 'warning', 'error'] as const;
export type Level = (typeof LEVELS)[number];

/** The server's own types, which no other application can write. */
const OWN_TYPES = 'ote.';

const type = z.string().describe('A type, or with * at its end all that start so');

export const ACTIVITY_SETTINGS = settings({
  switches: z
    .array(
      settings({
        user: z.string().optional(),
        source: z.string().optional(),
        type: type.optional(),
        level: z.enum(LEVELS).optional(),
        isOn: z.boolean(),
      }),
    )
    .max(100)
    .default([])
    .describe('The last that matches an entry decides. Without one, all but debug entries are logged'),
  access: z
    .array(settings({ type, read: z.enum(ROLES).optional(), write: z.enum(ROLES).optional() }))
    .max(100)
    .default([])
    .describe('The least role for a type. The last that matches decides'),
  retentionDays: z.number().positive().nullable().default(null).describe('Older entries are deleted'),
});
export type ActivitySettings = z.infer<typeof ACTIVITY_SETTINGS>;

const isOfType = (pattern: string, given: string): boolean =>
  pattern.endsWith('*') ? given.startsWith(pattern.slice(0, -1)) : given === pattern;

export function isSwitchedOn(
  { switches }: ActivitySettings,
  entry: { user: string; source: string; type: string; level: Level },
): boolean {
  const matching = switches.findLast(
    ({ user = entry.user, source = entry.source, level = entry.level, type = '*' }) =>
      user === entry.user && source === entry.source && level === entry.level && isOfType(type, entry.type),
  );
  return matching?.isOn ?? entry.level !== 'debug';
}

/** The patterns that bear on a role, the deciding one first, each with whether it lets the role in. */
export function typeRules(
  { access }: ActivitySettings,
  role: Role,
  deed: 'read' | 'write',
): [string, boolean][] {
  const rules: ActivitySettings['access'] = [
    { type: '*', read: 'viewer', write: 'operator' },
    { type: 'ote.access', read: 'admin' },
    { type: 'ote.request', read: 'admin' },
    ...access,
  ];
  return rules.toReversed().flatMap((rule) => (rule[deed] ? [[rule.type, isAtLeast(role, rule[deed])]] : []));
}

export function mayWrite(given: ActivitySettings, role: Role, entryType: string): boolean {
  return (
    !entryType.toLowerCase().startsWith(OWN_TYPES) &&
    typeRules(given, role, 'write').find(([pattern]) => isOfType(pattern, entryType))?.[1] === true
  );
}
