import { listing, messageOf, UsageError } from '../errors.js';
import { newId } from '../store/artifact.js';
import type { Change } from '../store/change.js';
import { MAIN_BRANCH } from '../store/engine/schema.js';
import type { Repository } from '../store/repository.js';
import { Snapshot } from '../store/snapshot.js';
import { commitTo } from '../store/versions/commit.js';
import { diff } from '../store/versions/facts.js';
import { REQUIREMENT } from './artifact-types.js';
import type { RequirementRow } from './requirement-table.js';
import { loadRequirements } from './requirements.js';

/** The ids of requirements. */
export interface RequirementImport {
  readonly added: readonly string[];
  readonly changed: readonly string[];
  readonly unchanged: readonly string[];
  /** The store has them and the table does not. */
  readonly absent: readonly string[];
  readonly tx: number;
}

export interface ImportOptions {
  readonly branch?: string;
  readonly author: string;
  readonly comment: string;
  /** Deletes those that the table does not have. */
  readonly prune?: boolean;
}

function findProblem(
  { catalog }: Snapshot,
  { parent, applicability = '' }: RequirementRow,
  isKnown: (id: string) => boolean,
): string | undefined {
  if (parent && !isKnown(parent)) return `its parent ${parent} is no requirement`;
  try {
    return catalog.productLine.findProblem(applicability);
  } catch (error) {
    return messageOf(error);
  }
}

/** One transaction, or none if nothing differs. A column that the table lacks leaves its attribute as it is. */
export function importRequirements(
  repository: Repository,
  rows: readonly RequirementRow[],
  { branch, prune, ...note }: ImportOptions,
): Promise<RequirementImport> {
  return repository.writeTo(branch ?? MAIN_BRANCH, async (db) => {
    const snapshot = await Snapshot.of(await repository.state({ branch }, db));
    const stored = await loadRequirements(snapshot);
    const newIds = new Map(rows.flatMap(({ id }) => (stored.has(id) ? [] : [[id, newId()]])));
    const idOf = (name: string): string | undefined => stored.get(name)?.[0]?.id ?? newIds.get(name);
    const problems = rows.flatMap(
      (row) =>
        findProblem(snapshot, row, (name) => idOf(name) !== undefined)?.replace(
          /^/,
          () => `${row.place}: `,
        ) ?? [],
    );
    if (problems.length > 0) throw new UsageError(listing('Nothing was imported:', problems));

    const changes = rows.flatMap(({ id: name, title, text, parent, applicability, fields }): Change[] => {
      const given = {
        title,
        text,
        fields: fields && (Object.keys(fields).length > 0 ? JSON.stringify(fields) : ''),
      };
      const attributes = Object.fromEntries(
        Object.entries(given).map(([key, value]) => [key, value === '' ? null : value]),
      );
      const content = { attributes, applicability, parentId: parent === '' ? null : parent && idOf(parent) };
      return (
        stored.get(name)?.map(({ id }) => ({ op: 'update', id, ...content })) ?? [
          { op: 'create', id: idOf(name), type: REQUIREMENT, name, ...content },
        ]
      );
    });
    const inTable = new Set(rows.map(({ id }) => id));
    const absent = [...stored.keys()].filter((name) => !inTable.has(name));
    for (const name of prune ? absent : [])
      for (const { id } of stored.get(name) ?? []) changes.push({ op: 'delete', id });
    const { tx } = await commitTo(snapshot.state, changes, { ...note, origin: 'user' });

    const differing = new Set(
      (await diff(snapshot.state, await repository.state({ branch }, db))).map(({ name }) => name),
    );
    const known = [...inTable].filter((name) => stored.has(name));
    const [changed, unchanged] = [
      known.filter((name) => differing.has(name)),
      known.filter((name) => !differing.has(name)),
    ];
    return { added: [...newIds.keys()], changed, unchanged, absent, tx };
  });
}
