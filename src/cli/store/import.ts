import { basename } from 'node:path';
import { importRequirements } from '../../results/requirement-import.js';
import { readRequirements, type RequirementTableOptions } from '../../results/requirement-table.js';
import { importRun, isUnsavedRun } from '../../results/run-import.js';
import { plural } from '../../spelling.js';
import { userName } from '../../user.js';
import { requireFile } from '../input-file.js';
import { warn } from '../output.js';
import { answer, withRepository } from '../stored.js';
import { refuseReadOnly, type WriteFlags } from './write.js';

export type ImportFlags = WriteFlags & Omit<RequirementTableOptions, 'warn'> & { readonly prune?: boolean };

export async function importFile(path: string, flags: ImportFlags): Promise<number> {
  refuseReadOnly(flags);
  const { branch, prune, author = userName(), comment = `Import ${basename(path)}` } = flags;
  if (await isUnsavedRun(requireFile(path))) {
    const run = await withRepository(flags, (repository) => importRun(repository, path, { branch, warn }), {
      create: true,
    });
    return answer(flags, run, ({ id, points, isImported }) => [
      isImported
        ? `Imported the run ${id}, with ${plural(points, 'point')}`
        : `The store has the run ${id} already`,
    ]);
  }
  const rows = await readRequirements(path, { ...flags, warn });
  const result = await withRepository(
    flags,
    (repository) => importRequirements(repository, rows, { branch, prune, author, comment }),
    { create: true },
  );
  return answer(flags, result, ({ added, changed, unchanged, absent }) => [
    `${plural(rows.length, 'requirement')}: ${added.length} added, ${changed.length} changed, ${unchanged.length} unchanged`,
    ...(absent.length > 0
      ? [
          `${absent.length} more in the store ${prune ? 'deleted' : 'kept; --prune deletes what the table does not have'}`,
        ]
      : []),
  ]);
}
