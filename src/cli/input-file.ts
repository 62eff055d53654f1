import { accessSync, constants, statSync } from 'node:fs';
import { codeOf, messageOf, UsageError } from '../errors.js';

/** Gives the path back, if it is a file that can be read. */
export function requireFile(path: string): string {
  try {
    accessSync(path, constants.R_OK);
  } catch (cause) {
    throw new UsageError(
      codeOf(cause) === 'ENOENT' ? `${path} does not exist` : `${path} cannot be read: ${messageOf(cause)}`,
      { cause },
    );
  }
  if (statSync(path).isDirectory()) throw new UsageError(`${path} is a folder, not a file`);
  return path;
}
