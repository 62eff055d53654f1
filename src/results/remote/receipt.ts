/** The server's end of a delivery. A batch and its count are one commit, so every event is stored exactly once. */
import { ConflictError, UsageError } from '../../errors.js';
import type { BlobReference } from '../../store/artifact.js';
import { sha256Of } from '../../store/blobs.js';
import type { Database } from '../../store/engine/engine.js';
import type { Tables } from '../../store/engine/tables.js';
import { ELSEWHERE, holdLease, releaseLease } from '../../store/leases.js';
import type { Repository } from '../../store/repository.js';
import type { RunEvent } from '../events.js';
import { RunWriter, type Cursor } from '../run-writer.js';

export type DeliveredEvent =
  Exclude<RunEvent, { kind: 'recording' }> | ({ readonly kind: 'recording' } & BlobReference);

export interface Batch {
  readonly runId: string;
  readonly account: string;
  /** They may finish what someone else began. */
  readonly mayTakeOver: boolean;
  readonly branch: string;
  /** Later runs may have been stored already, so if this is its start, it goes by its time. */
  readonly isLate?: boolean;
  /** The number of its first event, from 0. */
  readonly first: number;
  readonly events: readonly DeliveredEvent[];
}

export function deliveryOf(db: Database, runId: string): Promise<Tables['delivery'] | undefined> {
  return db.selectFrom('delivery').selectAll().where('run_id', '=', runId).executeTakeFirst();
}

function findProblem(event: DeliveredEvent, number: number, { runId }: Batch): string | undefined {
  if ((event.kind === 'run-started') !== (number === 0)) return 'run-started comes first, and only there';
  if (event.kind === 'run-started' && event.header.id !== runId) return 'it is of another run';
  // Inputs are shared among runs by their hashes.
  if ('input' in event && sha256Of(Buffer.from(event.content ?? '', 'base64')) !== event.input.sha256)
    return 'its content does not have its hash';
  return undefined;
}

/** Throws if the id is taken by anything but a run that came whole from its file. */
async function wasImported(db: Database, id: string): Promise<boolean> {
  if (
    !(await db
      .selectFrom('artifact_version')
      .select('tx')
      .where('artifact_id', '=', id)
      .limit(1)
      .executeTakeFirst())
  )
    return false;
  const attributes = db
    .selectFrom('attribute_version')
    .select('type')
    .distinct()
    .where('artifact_id', '=', id);
  if ((await attributes.where('type', 'in', ['isImported', 'verdict']).execute()).length === 2) return true;
  throw new UsageError(`The store has the run ${id} already, from elsewhere`);
}

/** Gives how many events the store has now. With fewer than `first`, it has taken none. */
export function receive(repository: Repository, batch: Batch): Promise<number> {
  const { runId, account, branch, first } = batch;
  return repository.writeTo(branch, async (db) => {
    const known = await deliveryOf(db, runId);
    if (known && ((known.account !== account && !batch.mayTakeOver) || known.branch !== branch))
      throw new ConflictError(
        `The run ${runId} is being delivered by ${known.account}; only they or an admin can go on`,
      );
    const [count, cursor] = [known?.events ?? 0, known && (JSON.parse(known.cursor) as Cursor)];
    if (!known && (await wasImported(db, runId))) return first + batch.events.length;
    const events = first > count ? [] : batch.events.slice(count - first);
    if (cursor && !cursor.hasEnded) await holdLease(db, runId, ELSEWHERE);
    if (events.length === 0) return count;
    for (const [i, event] of events.entries()) {
      const isLate = cursor?.hasEnded || events[i - 1]?.kind === 'run-ended';
      const problem = isLate ? 'the run has ended' : findProblem(event, count + i, batch);
      if (problem) throw new UsageError(`Event ${count + i} of the run ${runId} is refused: ${problem}`);
    }
    const writer = new RunWriter({ id: runId, user: account, branch }, { cursor, isLate: batch.isLate });
    const recording = events.find((event) => event.kind === 'recording');
    if (recording) writer.attach({ sha256: recording.sha256 });
    await writer.commit(
      await repository.state({ branch }, db),
      events.filter((event) => event.kind !== 'recording'),
    );
    const progress = { events: count + events.length, cursor: JSON.stringify(writer.cursor) };
    await db
      .insertInto('delivery')
      .values({ run_id: runId, account, branch, ...progress })
      .onConflict((conflict) => conflict.column('run_id').doUpdateSet(progress))
      .execute();
    await (writer.cursor.hasEnded ? releaseLease(db, runId) : holdLease(db, runId, ELSEWHERE));
    return progress.events;
  });
}
