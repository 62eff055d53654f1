import { createRequire } from 'node:module';
import type Sqlite from 'better-sqlite3';
import { codeOf } from '../../errors.js';

/**
 * Version 13 needs Node.js 22, so it is an optional dependency, which npm leaves out before that. Version 12, compiled
 * for Node.js 24.19 or later, aborts the process when a statement is collected outside a JavaScript call.
 */
const PACKAGE = parseInt(process.versions.node) >= 22 ? 'better-sqlite3-13' : 'better-sqlite3';

/** The `better-sqlite3` that suits this Node.js. */
export function sqliteDriver(): typeof Sqlite {
  try {
    return createRequire(import.meta.url)(PACKAGE) as typeof Sqlite;
  } catch (cause) {
    if (codeOf(cause) !== 'MODULE_NOT_FOUND') throw cause;
    throw new Error(
      `the package ${PACKAGE} is missing; install again with this Node.js, and without --omit=optional`,
      { cause },
    );
  }
}
