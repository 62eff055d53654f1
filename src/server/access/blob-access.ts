/** Content is kept once for all branches, so knowing its hash must not be enough to get at it. */
import { sql } from '#kysely';
import { INDEXED_TEXT } from '../../store/engine/tables.js';
import type { Repository } from '../../store/repository.js';
import { lineageOf } from '../../store/versions/branches.js';
import { notFound } from '../http-error.js';
import type { Caller } from './caller.js';

export async function noteUpload(
  { engine: { db } }: Repository,
  { name }: Caller,
  sha256: string,
): Promise<void> {
  await db
    .insertInto('upload')
    .values({ key: `${sha256} ${name}` })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** They have uploaded it, or it is in the history of a branch that they may read. */
export async function requireBlob(
  repository: Repository,
  caller: Caller,
  sha256: string,
): Promise<{ size: number }> {
  const { db } = repository.engine;
  const blob = await db.selectFrom('blob').select('size').where('sha256', '=', sha256).executeTakeFirst();
  if (!blob) throw notFound('blob', sha256);
  if (
    caller.seesAll ||
    (await db
      .selectFrom('upload')
      .selectAll()
      .where('key', '=', `${sha256} ${caller.name}`)
      .executeTakeFirst())
  )
    return blob;
  const uses = await db
    .selectFrom('attribute_version')
    .select(({ fn }) => ['branch_id', fn.min('tx').as('tx')])
    .where((row) => row.and({ text_value: sha256, kind: 'blob' }))
    .where(sql.raw<boolean>(INDEXED_TEXT.condition))
    .groupBy('branch_id')
    .execute();
  const [visible, all] = [await caller.branches(), await repository.branches()];
  const levels = visible.flatMap((branch) => lineageOf(all, branch));
  if (
    levels.some(({ branch, lastTx }) => uses.some((use) => use.branch_id === branch.id && use.tx <= lastTx))
  )
    return blob;
  throw notFound('blob', sha256);
}

/** Those of any `{ sha256 }` within a request's body. */
export function hashesIn(value: unknown): string[] {
  if (typeof value !== 'object' || value === null) return [];
  const own = 'sha256' in value && typeof value.sha256 === 'string' ? [value.sha256] : [];
  return [...own, ...Object.values(value).flatMap(hashesIn)];
}
