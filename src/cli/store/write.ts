/** The commands that commit to a store. */
import { readFileSync } from 'node:fs';
import { messageOf, StoreError, UsageError } from '../../errors.js';
import { conflictLines } from '../../report/store-lines.js';
import { importFile } from '../../runner/loader.js';
import { plural } from '../../spelling.js';
import type { CommitOptions } from '../../store/api.js';
import type { Change } from '../../store/change.js';
import type { StoreModel } from '../../store/model/declarations.js';
import { requireShape } from '../../store/model/validation.js';
import type { Snapshot } from '../../store/snapshot.js';
import { publicStore } from '../../store/store.js';
import { parseJson } from '../../table/json.js';
import { requireFile } from '../input-file.js';
import { parseElement } from '../../store/versions/tuples.js';
import { answer, refuseFlags, withRepository, type StoreFlags } from '../stored.js';
import { artifactCalled, parseAttributes, parsePoint } from './words.js';

export type WriteFlags = StoreFlags & CommitOptions;

export interface PlaceFlags extends WriteFlags {
  readonly name?: string;
  readonly parent?: string;
  readonly position?: number;
  readonly applicability?: string;
}

export function refuseReadOnly(flags: StoreFlags): void {
  refuseFlags(flags, 'views and past transactions are read-only', 'view', 'tx');
}

/** Without `--base`, the changes are taken as made to what the branch holds now. */
function committing(
  flags: WriteFlags,
  comment: string,
  changesFor: (snapshot: Snapshot) => Promise<Change[]> | Change[],
  { create = false } = {},
): Promise<number> {
  refuseReadOnly(flags);
  const work = withRepository(
    flags,
    async (repository) => {
      const snapshot = await repository.snapshot({ branch: flags.branch });
      const { branch, lastTx } = snapshot.state.head;
      const options = {
        branch: branch.name,
        base: flags.base ?? lastTx,
        comment: flags.comment ?? comment,
        author: flags.author,
      };
      const committed = await publicStore(repository).commit(await changesFor(snapshot), options);
      process.stderr.write(
        committed.tx === lastTx
          ? 'Nothing changed\n'
          : `Committed as transaction ${committed.tx} of ${branch.name}\n`,
      );
      return committed;
    },
    { create },
  );
  return work.then((committed) => answer(flags, committed, ({ createdIds }) => createdIds));
}

/** A JSON file, or the default export of a module. */
async function readData(path: string, shape: 'model' | 'changes'): Promise<unknown> {
  const isModule = /\.m?[jt]s$/i.test(requireFile(path));
  const data = isModule ? (await importFile(path, shape)).default : parseJson(readFileSync(path), path);
  if (data === undefined) throw new UsageError(`${path} has no default export`);
  try {
    requireShape(shape, data);
    return data;
  } catch (cause) {
    throw new UsageError(`${path}: ${messageOf(cause)}`, { cause });
  }
}

export async function declare(path: string, flags: WriteFlags): Promise<number> {
  const model = (await readData(path, 'model')) as StoreModel;
  return committing(flags, `Declare ${path}`, () => [{ op: 'declare', model }], { create: true });
}

export async function commit(path: string, flags: WriteFlags): Promise<number> {
  const changes = (await readData(path, 'changes')) as Change[];
  return committing(flags, `Apply ${path}`, () => changes, { create: true });
}

async function placementOf(snapshot: Snapshot, { parent, position, applicability }: PlaceFlags) {
  const parentId = parent === '' ? null : parent && (await artifactCalled(snapshot, parent)).id;
  return { parentId, position, applicability };
}

export function add(
  type: string,
  name: string,
  words: readonly string[],
  flags: PlaceFlags,
): Promise<number> {
  const changesFor = async (snapshot: Snapshot): Promise<Change[]> => [
    {
      op: 'create',
      type,
      name,
      ...(await placementOf(snapshot, flags)),
      attributes: await parseAttributes(snapshot, type, words),
    },
  ];
  return committing(flags, `Add ${name}`, changesFor, { create: true });
}

export function set(word: string, words: readonly string[], flags: PlaceFlags): Promise<number> {
  return committing(flags, `Change ${word}`, async (snapshot) => {
    const { id, type } = await artifactCalled(snapshot, word);
    return [
      {
        op: 'update',
        id,
        name: flags.name,
        ...(await placementOf(snapshot, flags)),
        attributes: await parseAttributes(snapshot, type, words),
      },
    ];
  });
}

export function remove(words: readonly string[], flags: WriteFlags): Promise<number> {
  return committing(flags, `Delete ${words.join(', ')}`, (snapshot) =>
    Promise.all(
      words.map(async (word) => ({ op: 'delete', id: (await artifactCalled(snapshot, word)).id }) as const),
    ),
  );
}

const relating =
  (op: 'relate' | 'unrelate', verb: string) =>
  (a: string, type: string, b: string, flags: PlaceFlags): Promise<number> => {
    const { position, applicability } = flags;
    return committing(flags, `${verb} ${a} and ${b}`, async (snapshot) => [
      {
        op,
        type,
        aId: (await artifactCalled(snapshot, a)).id,
        bId: (await artifactCalled(snapshot, b)).id,
        position,
        applicability,
      },
    ]);
  };

export const relate = relating('relate', 'Relate');
export const unrelate = relating('unrelate', 'Unrelate');

const tupling =
  (op: 'add-tuple' | 'remove-tuple', verb: string) =>
  (type: string, words: readonly string[], flags: WriteFlags): Promise<number> => {
    if (words.length < 2 || words.length > 4)
      throw new UsageError(`A tuple has 2, 3 or 4 elements after its type, not ${words.length}`);
    return committing(
      flags,
      `${verb} a tuple of ${type}`,
      () => [{ op, type, elements: words.map(parseElement) }],
      { create: op === 'add-tuple' },
    );
  };

export const addTuple = tupling('add-tuple', 'Add');
export const removeTuple = tupling('remove-tuple', 'Remove');

export async function branch(name: string, flags: StoreFlags & { from?: string }): Promise<number> {
  refuseFlags(flags, 'a branch starts from --from BRANCH@TX', 'tx', 'view');
  const made = await withRepository(
    flags,
    async (repository) => {
      if (!(await repository.createBranch(name, parsePoint(flags.from ?? '', flags.branch))))
        throw new StoreError(`The store already has a branch ${name}`);
      return (await repository.state({ branch: name })).lineage;
    },
    { create: true },
  );
  return answer(flags, made[0]?.branch, () => [
    `Created the branch ${name} from ${made[1]?.branch.name}@${made[1]?.lastTx}`,
  ]);
}

export async function merge(name: string, flags: WriteFlags): Promise<number> {
  refuseFlags(flags, 'a branch is merged whole, into its parent', 'tx', 'view', 'branch');
  const result = await withRepository(flags, (repository) => publicStore(repository).merge(name, flags));
  const { conflicts, merged, tx } = result;
  const summary =
    conflicts.length > 0
      ? `Nothing was merged: ${plural(conflicts.length, 'conflict')}. Make the two sides agree, and merge again`
      : `Merged ${plural(merged, 'change')}; the parent is at transaction ${tx}`;
  return answer(flags, result, () => [...conflictLines(conflicts), summary], Number(conflicts.length > 0));
}
