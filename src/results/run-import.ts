/** Brings the file of an unsaved run into a store. */
import { createReadStream, existsSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { z } from 'zod';
import { messageOf, UsageError } from '../errors.js';
import { problemsOf } from '../settings.js';
import { putStream } from '../store/blobs.js';
import type { Repository } from '../store/repository.js';
import { Snapshot } from '../store/snapshot.js';
import { commitTo } from '../store/versions/commit.js';
import type { State } from '../store/versions/state.js';
import { POINT } from './artifact-types.js';
import { EVENT } from './event-schema.js';
import type { RunEvent } from './events.js';
import { attribute } from './run-artifacts.js';
import { RunBuilder } from './run-builder.js';
import { descendantsOf } from './run-reader.js';
import { RunWriter } from './run-writer.js';
import { totalsOf, type RunHeader } from './run.js';
import { UNSAVED_RUN } from './unsaved-run.js';

const EVENTS_A_COMMIT = 5000;
/** In a file it has its path, where a server gets its hash. */
const RECORDING = z.object({ path: z.string().regex(/^[^\0]{1,4096}$/) });

export interface RunImport {
  readonly id: string;
  readonly branch: string;
  readonly points: number;
  /** False if the store had all of it already. */
  readonly isImported: boolean;
}

export async function isUnsavedRun(path: string): Promise<boolean> {
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(100)).finally(() => file.close());
  return buffer.includes(JSON.stringify(UNSAVED_RUN.kind));
}

/** Only the last line may be broken, as a full disk leaves it. */
async function readEvents(
  path: string,
  warn: (text: string) => void,
): Promise<{ header: RunHeader; events: RunEvent[]; points: number }> {
  const events: RunEvent[] = [];
  let [number, header, builder, problem]: [number, RunHeader?, RunBuilder?, string?] = [0];
  let isSpool = false;
  for await (const line of createInterface({ input: createReadStream(path), crlfDelay: Infinity })) {
    number++;
    if (line.trim() === '') continue;
    if (problem !== undefined) throw new UsageError(problem);
    // A spool has more keys after these.
    if (number === 1 && /^[^,]*,[^,}]*/.exec(line.trim())?.[0] !== JSON.stringify(UNSAVED_RUN).slice(0, -1))
      throw new UsageError(
        `${path} is of another format than this ote-runtime reads (${UNSAVED_RUN.format}); upgrade ote-runtime`,
      );
    isSpool ||= number === 1 && line.includes('"storeId"');
    if (number === 1) continue;
    try {
      const event = JSON.parse(line) as RunEvent;
      const { error } = (event.kind === 'recording' ? RECORDING : EVENT).safeParse(event);
      if (error) throw new Error(problemsOf(error.issues)[0]);
      if (event.kind === 'run-started' && !builder)
        builder = new RunBuilder((header = event.header), 'interrupted');
      (builder as RunBuilder).add(event);
      // Whatever the file says, a run that the store did not take is no pass. A spool has only been waiting.
      events.push(
        !isSpool && event.kind === 'run-ended' && event.verdict === 'passed'
          ? { ...event, verdict: 'failed' }
          : event,
      );
    } catch (error) {
      problem = `${path}:${number}: this is no event of a run (${messageOf(error)})`;
    }
  }
  if (!header || !builder) throw new UsageError(problem ?? `${path} ends before its run begins`);
  if (events.at(-1)?.kind !== 'run-ended')
    warn(`${path} is cut off at line ${number}; what stands before that is imported`);
  const { passed, failed } = totalsOf(builder.run.scripts).points;
  return { header, events, points: passed + failed };
}

/** Deletes the part that reached the store before it failed. False if that is the whole run, or more than the file has. */
async function makeRoom(head: State, { id, user: author }: RunHeader, points: number): Promise<boolean> {
  const snapshot = await Snapshot.of(head);
  const [artifact] = await snapshot.all({ ids: [id] });
  if (!artifact) return true;
  const parts = await descendantsOf({ artifact, snapshot });
  if (attribute(artifact, 'verdict') || parts.filter(({ type }) => type === POINT).length > points)
    return false;
  const deletions = [artifact, ...parts].map((each) => ({ op: 'delete', id: each.id }) as const);
  await commitTo(head, deletions, {
    author,
    comment: `Replace the stored part of run ${id}`,
    origin: 'runtime',
  });
  return true;
}

/** All of it or nothing. `branch` defaults to the run's own. */
export async function importRun(
  repository: Repository,
  path: string,
  options: { branch?: string; warn: (text: string) => void },
): Promise<RunImport> {
  const { header, events, points } = await readEvents(path, options.warn);
  const { branch = header.branch } = options;
  const writer = new RunWriter({ ...header, branch }, { isImported: true });
  const recording = events.find((event) => event.kind === 'recording')?.path;
  const file = recording !== undefined && existsSync(recording) ? statSync(recording) : undefined;
  // A later run may have recorded over it.
  const isOwn =
    file?.isFile() && file.mtimeMs >= Date.parse(header.startedAt) && file.mtimeMs <= statSync(path).mtimeMs;
  if (recording !== undefined && !isOwn)
    options.warn(`The run's recording ${recording} is gone or was overwritten, and is not imported`);
  const content =
    recording !== undefined && isOwn
      ? await putStream(repository.engine, createReadStream(recording))
      : undefined;
  await repository.createBranch(branch);
  const isImported = await repository.writeTo(branch, async (db) => {
    const head = (): Promise<State> => repository.state({ branch }, db);
    if (!(await makeRoom(await head(), header, points))) return false;
    await db.deleteFrom('delivery').where('run_id', '=', header.id).execute();
    for (let at = 0; at < events.length; at += EVENTS_A_COMMIT)
      await writer.commit(await head(), events.slice(at, at + EVENTS_A_COMMIT));
    if (content) writer.attach(content);
    await writer.commit(await head(), []);
    return true;
  });
  return { id: header.id, branch, points, isImported };
}
