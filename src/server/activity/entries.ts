/** The activity log as the store keeps it. It needs no server to be read. */
import { sql, type RawBuilder } from '#kysely';
import { UsageError } from '../../errors.js';
import type { Database } from '../../store/engine/engine.js';
import type { Tables } from '../../store/engine/tables.js';
import { storable } from '../../store/model/values.js';
import type { Level } from './settings.js';

export const STATUSES = ['started', 'completed', 'failed'] as const;

export interface Entry {
  readonly id: string;
  readonly parentId: string | null;
  readonly type: string;
  readonly level: Level;
  readonly user: string;
  /** The application, or the address that a request came from. */
  readonly source: string;
  /** Only those who may read this branch see the entry. */
  readonly branch: string | null;
  readonly start: Date;
  readonly durationMs: number | null;
  readonly status: (typeof STATUSES)[number];
  readonly percent: number | null;
  readonly message: string;
}

/** An entry must meet all that is given. A type may end in `*`. */
export interface EntryQuery extends Partial<
  Pick<Entry, 'id' | 'type' | 'level' | 'user' | 'source' | 'status'>
> {
  readonly parentId?: string;
  readonly branch?: string;
  readonly since?: Date;
  readonly until?: Date;
  readonly minMs?: number;
  readonly maxMs?: number;
  readonly limit: number;
  readonly after?: string;
}

export interface Clearance {
  /** As `typeRules` gives them. */
  readonly types: readonly (readonly [string, boolean])[];
  /** Default: all. */
  readonly branches?: readonly string[];
}

export function rowOf({ parentId, user, start, durationMs, ...entry }: Entry): Tables['activity'] {
  const [type, source, message] = [storable(entry.type), storable(entry.source), storable(entry.message)];
  return {
    ...entry,
    type,
    source,
    message,
    parent_id: parentId,
    account: user,
    start_ms: start.getTime(),
    duration_ms: durationMs,
  };
}

function entryOf({
  id,
  parent_id,
  type,
  level,
  account,
  source,
  branch,
  start_ms,
  duration_ms,
  status,
  percent,
  message,
}: Tables['activity']): Entry {
  const timing = { start: new Date(start_ms), durationMs: duration_ms };
  return {
    id,
    parentId: parent_id,
    type,
    level,
    user: account,
    source,
    branch,
    ...timing,
    status,
    percent,
    message,
  } as Entry;
}

function isOfType(pattern: string): RawBuilder<boolean> {
  const start = pattern.slice(0, -1);
  return pattern.endsWith('*')
    ? sql`(type >= ${start} and type < ${`${start}\u{10ffff}`})`
    : sql`type = ${pattern}`;
}

/** Newest first. */
export async function findEntries(
  db: Database,
  query: EntryQuery,
  clearance?: Clearance,
): Promise<{ entries: Entry[]; next?: string }> {
  const {
    id,
    parentId,
    type,
    level,
    user,
    source,
    status,
    branch,
    since,
    until,
    minMs,
    maxMs,
    limit,
    after,
  } = query;
  let select = db.selectFrom('activity').selectAll();
  const comparisons = [
    ...Object.entries({ id, parent_id: parentId, level, account: user, source, status, branch }).map(
      ([column, value]) => [column, '=', value],
    ),
    ...[
      ['start_ms', '>=', since?.getTime()],
      ['start_ms', '<', until?.getTime()],
    ],
    ...[
      ['duration_ms', '>=', minMs],
      ['duration_ms', '<=', maxMs],
    ],
  ] as [keyof Tables['activity'], '=', string | undefined][];
  for (const [column, operator, value] of comparisons)
    if (value !== undefined) select = select.where(column, operator, value);
  if (type !== undefined) select = select.where(isOfType(type));
  // The condition of a partial index, word for word.
  if (status !== undefined && status !== 'completed')
    select = select.where(sql<boolean>`status <> 'completed'`);
  if (after !== undefined) {
    const [, startMs, lastId] = /^(-?\d+):(.+)$/.exec(after) ?? [];
    if (lastId === undefined) throw new UsageError(`${after} is not the next of any page`);
    select = select.where(sql<boolean>`(start_ms, id) < (${Number(startMs)}, ${lastId})`);
  }
  if (clearance) {
    const cases = clearance.types.map(
      ([pattern, isAllowed]) => sql`when ${isOfType(pattern)} then ${sql.lit(isAllowed)}`,
    );
    select = select.where(sql<boolean>`case ${sql.join(cases, sql` `)} else false end`);
  }
  const branches = clearance?.branches;
  if (branches)
    select = select.where((row) =>
      row.or([row('branch', 'is', null), row('branch', 'in', ['', ...branches])]),
    );
  const rows = await select
    .orderBy('start_ms', 'desc')
    .orderBy('id', 'desc')
    .limit(Math.min(limit, 2 ** 30) + 1)
    .execute();
  const last = rows.splice(limit).length > 0 ? rows.at(-1) : undefined;
  return { entries: rows.map(entryOf), next: last && `${last.start_ms}:${last.id}` };
}

/** A little at a time, so that other writers get their turn. */
export async function deleteBefore(db: Database, time: Date): Promise<number> {
  const some = db.selectFrom('activity').select('id').where('start_ms', '<', time.getTime()).limit(5000);
  for (let count = 0; ;) {
    const { numDeletedRows } = await db.deleteFrom('activity').where('id', 'in', some).executeTakeFirst();
    if (!numDeletedRows) return count;
    count += Number(numDeletedRows);
  }
}
