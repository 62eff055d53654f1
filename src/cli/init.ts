import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { globSync } from 'tinyglobby';
import { messageOf, UsageError } from '../errors.js';
import { print } from './output.js';

const TEMPLATE = fileURLToPath(new URL('../../template/', import.meta.url));

export async function init(folder: string): Promise<number> {
  const lines = globSync('**', { cwd: TEMPLATE })
    .sort()
    .map((source) => {
      // npm leaves dotfiles such as .gitignore out of a package.
      const path = join(folder, source.replace(/^dot-/, '.'));
      if (existsSync(path)) return `kept     ${path}`;
      try {
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, readFileSync(join(TEMPLATE, source)));
      } catch (cause) {
        throw new UsageError(`Cannot write ${path}: ${messageOf(cause)}`, { cause });
      }
      return `created  ${path}`;
    });
  await print(`${lines.join('\n')}\n\nNow run it${folder === '.' ? '' : ` in ${folder}`}: npx ote run\n`);
  return 0;
}
