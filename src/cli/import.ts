import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { importTable, type TableImportOptions } from '../icd/table/import.js';
import { typescriptOf } from '../icd/typescript.js';
import { importXtce, type XtceOptions } from '../icd/xtce/import.js';
import { plural } from '../spelling.js';
import { requireTableSize } from '../table/table.js';
import { decodeText } from '../table/text.js';
import { requireFile } from './input-file.js';
import { writeOutput } from './output-file.js';
import { warn } from './output.js';

export type ImportFlags = Omit<TableImportOptions, 'warn'> &
  XtceOptions & { readonly out: string; readonly force?: boolean };

export async function importDefinitions(path: string, flags: ImportFlags): Promise<number> {
  const bytes = readFileSync(requireTableSize(requireFile(path)));
  const start = bytes.toString('latin1', 0, 200).replace(/^[\xbb\xbf\xef\xfe\xff]+|\0/g, '');
  const { encoding = /^<\?xml[^>]*encoding=["'](?!utf-16)([\w-]+)/i.exec(start)?.[1] } = flags;
  const { definitions, notes } = /^\s*</.test(start)
    ? importXtce(decodeText(bytes, path, { encoding, warn }), basename(path), flags)
    : { definitions: await importTable(path, { ...flags, warn }), notes: [] };
  const text = typescriptOf(definitions, [
    'Written by ote import. Change its source, and import that again.',
    ...notes.map((note) => note.replace(/^.*?:\d+: /, '')),
  ]);
  await writeOutput(flags.out, text, { ownStart: /^\/\/ Written by ote import/, force: flags.force });
  for (const note of notes) warn(note);
  if (flags.out !== '-')
    process.stderr.write(`Wrote ${plural(definitions.length, 'message')} to ${flags.out}\n`);
  return 0;
}
