/** The commands that only read a store. */
import { UsageError } from '../../errors.js';
import { renderJson } from '../../report/json.js';
import { table } from '../../report/printable.js';
import {
  artifactLines,
  artifactListLines,
  differenceLines,
  relationLines,
  revisionLines,
  transactionLines,
} from '../../report/store-lines.js';
import { readChunks } from '../../store/blobs.js';
import type { Query } from '../../store/query.js';
import type { Snapshot } from '../../store/snapshot.js';
import { transactionsOf } from '../../store/versions/branches.js';
import { diff as diffStates } from '../../store/versions/facts.js';
import { historyOf } from '../../store/versions/history.js';
import { print } from '../output.js';
import { parseElement } from '../../store/versions/tuples.js';
import { answer, printBytes, refuseFlags, withRepository, type StoreFlags } from '../stored.js';
import { artifactCalled, parsePoint, parseWhere } from './words.js';

function reading(flags: StoreFlags, work: (snapshot: Snapshot) => Promise<number>): Promise<number> {
  return withRepository(flags, async (repository) => work(await repository.snapshot(flags)));
}

export function branches(flags: StoreFlags): Promise<number> {
  return withRepository(flags, async (repository) => {
    const all = await repository.branches();
    const rows = all.map(({ name, parentId, baseTx, headTx }) => {
      const parent = all.find(({ id }) => id === parentId);
      return [name, parent ? `${parent.name}@${baseTx}` : '', String(headTx)];
    });
    return answer(flags, all, () => table([['BRANCH', 'FROM', 'LATEST TX'], ...rows], 2));
  });
}

export async function views(flags: StoreFlags): Promise<number> {
  const all = await withRepository(flags, (repository) => repository.views());
  const found = all.filter(({ branch }) => branch === (flags.branch ?? branch));
  return answer(flags, found, () =>
    table([['VIEW', 'BRANCH'], ...found.map(({ view, branch }) => [view, branch])]),
  );
}

export function model(flags: StoreFlags): Promise<number> {
  return reading(flags, ({ catalog }) => print(renderJson(catalog.model)).then(() => 0));
}

export function log(flags: StoreFlags & { limit: number }): Promise<number> {
  return reading(flags, async ({ state: { access, lineage, head } }) => {
    const transactions = await transactionsOf(access.db, lineage, Math.max(0, head.lastTx - flags.limit + 1));
    return answer(flags, transactions.reverse(), transactionLines);
  });
}

export function show(word: string, flags: StoreFlags): Promise<number> {
  return reading(flags, async (snapshot) => {
    const artifact = await artifactCalled(snapshot, word);
    const relations = await snapshot.relations(artifact.id);
    const ends = await snapshot.all({ ids: relations.flatMap(({ aId, bId }) => [aId, bId]), attributes: [] });
    return answer(flags, { ...artifact, relations }, () => [
      ...artifactLines(artifact),
      ...relationLines(relations, ends),
    ]);
  });
}

export function cat(word: string, name: string, flags: StoreFlags): Promise<number> {
  return reading(flags, async (snapshot) => {
    const artifact = await artifactCalled(snapshot, word);
    snapshot.catalog.attributeType(artifact.type, name);
    const values = [artifact.attributes[name] ?? []].flat();
    const [value] = values;
    if (value === undefined || values.length > 1)
      throw new UsageError(`${artifact.name} has ${values.length} of ${name}, and cat prints one`);
    if (typeof value === 'object' && 'sha256' in value)
      return printBytes(readChunks(snapshot.state.access.db, value));
    await print(value instanceof Date ? value.toISOString() : String(value));
    return 0;
  });
}

export interface FindFlags extends StoreFlags, Pick<Query, 'type' | 'name' | 'limit' | 'after'> {
  readonly where?: readonly string[];
  readonly parent?: string;
  readonly relatedTo?: string;
  readonly relation?: string;
  readonly attribute?: readonly string[];
  readonly follow?: readonly string[];
  readonly depth?: number;
}

export function find(flags: FindFlags): Promise<number> {
  const {
    type,
    name,
    limit,
    after,
    where = [],
    parent,
    relatedTo,
    relation,
    attribute: attributes,
    follow,
    depth,
  } = flags;
  if (relation !== undefined && relatedTo === undefined)
    throw new UsageError('--relation goes with --related-to');
  if (depth !== undefined && follow === undefined) throw new UsageError('--depth goes with --follow');
  return reading(flags, async (snapshot) => {
    const page = await snapshot.find({
      ...{ type, name, limit, after, attributes: attributes ?? (flags.json ? undefined : []) },
      where: parseWhere(snapshot, type, where),
      parentId: parent === undefined ? undefined : (await artifactCalled(snapshot, parent)).id,
      relatedTo:
        relatedTo === undefined
          ? undefined
          : { id: (await artifactCalled(snapshot, relatedTo)).id, type: relation },
      follow: follow && { relations: follow, depth },
    });
    const { lastTx: tx } = snapshot.state.head;
    if (page.next !== undefined)
      process.stderr.write(`There are more; add --tx ${tx} --after ${page.next}\n`);
    const reached =
      page.relations.length > 0
        ? ['', ...relationLines(page.relations, [...page.artifacts, ...page.related])]
        : [];
    return answer(flags, { ...page, tx }, () => [
      ...artifactListLines(page.artifacts, attributes),
      ...reached,
    ]);
  });
}

export function history(word: string, flags: StoreFlags): Promise<number> {
  refuseFlags(flags, 'a history is of the whole artifact', 'view');
  return reading(flags, async (snapshot) => {
    // A deleted artifact is found by its id alone.
    const byId = await historyOf(snapshot.state, word);
    return answer(
      flags,
      byId.length > 0 ? byId : await historyOf(snapshot.state, (await artifactCalled(snapshot, word)).id),
      revisionLines,
    );
  });
}

export function diff(from: string, to: string | undefined, flags: StoreFlags): Promise<number> {
  refuseFlags(flags, 'a diff is of whole branches, each given as BRANCH@TX', 'tx', 'view');
  return withRepository(flags, async (repository) => {
    const [before, after] = [parsePoint(from, flags.branch), parsePoint(to ?? '', flags.branch)];
    return answer(
      flags,
      await diffStates(await repository.state(before), await repository.state(after)),
      differenceLines,
    );
  });
}

export function tuples(type: string, first: readonly string[], flags: StoreFlags): Promise<number> {
  return reading(flags, async (snapshot) => {
    const found = await snapshot.tuples(type, first.map(parseElement));
    return answer(flags, found, () => found.map((elements) => JSON.stringify(elements)));
  });
}
