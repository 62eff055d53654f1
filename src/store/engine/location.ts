/** Where a store is, and how to speak of it without its password. */
import { codeOf, messageOf, OteError, StoreError } from '../../errors.js';
import { hidePasswords } from '../../secrets.js';
import type { Engine } from './engine.js';

const CAUSES: Readonly<Record<string, string>> = {
  SQLITE_NOTADB: 'it is not a database; choose another path',
  SQLITE_CANTOPEN: 'it is not a file that can be opened; check the path and its permissions',
  SQLITE_BUSY: 'another program has kept it locked',
  SQLITE_FULL: 'the disk is full',
  SQLITE_CORRUPT: 'it is damaged',
  ECONNREFUSED: 'no server answers there',
  ERR_INVALID_URL: 'its URL is not valid; percent-encode any of / ? # in the password',
  '53100': "the server's disk is full",
  '55P03': 'another program has kept it locked',
};

/** A misspelt URL or a connection string must not become a file that is named after a password. */
export function isFile(location: string): boolean {
  return !/:\/\/|password\s*=|^\s*(host|dbname)\s*=|^[^/\\]{2,}:.*@/is.test(location);
}

export function isServer(location: string): boolean {
  return /^https?:\/\//i.test(location);
}

export function printableLocation(location: string): string {
  if (isFile(location)) return location;
  return location
    .replace(/^((?:[a-z:+]+:\/+)?[^:/]*:)(?!\d+[/?]|\/).*@/is, '$1***@')
    .replace(/((?:password|token)\s*=\s*)('[^']*'|[^&\s]*)/gi, '$1***');
}

/** Says which store an engine's error is about. */
export function storeErrorOf(location: string, cause: unknown): OteError {
  if (cause instanceof OteError) return cause;
  const reason = CAUSES[codeOf(cause) ?? ''] ?? hidePasswords(messageOf(cause));
  // An error about a URL carries the URL.
  const options = cause instanceof TypeError && !isFile(location) ? {} : { cause };
  return new StoreError(`The store ${printableLocation(location)} cannot be used: ${reason}`, options);
}

/** Whether a database server has dropped the connection, is shutting down or starting up, or is not there. */
export function isOutage(error: unknown): boolean {
  return (
    !(error instanceof OteError) &&
    /^(E(CONNREFUSED|CONNRESET|PIPE)|57P0[123]|08\w{3})$|^Connection terminated|not queryable/.test(
      codeOf(error) ?? messageOf(error),
    )
  );
}

/** Loads only the driver that is needed. */
export async function openEngine(location: string, options: { create: boolean }): Promise<Engine> {
  if (/^postgres(ql)?:\/\//i.test(location))
    return (await import('./postgres.js')).openPostgres(location, printableLocation(location));
  if (isServer(location))
    throw new StoreError(
      `${printableLocation(location)} is a server, and this needs the store itself. ote run, results, trace and search work through a server, and ote store clone copies a branch`,
    );
  if (!isFile(location))
    throw new StoreError(
      `A store at ${printableLocation(location)} is not supported; give the path of an SQLite file, or a postgres:// URL`,
    );
  if (['', ':memory:'].includes(location.trim())) throw new StoreError('The store needs the path of a file');
  return (await import('./sqlite.js')).openSqlite(location, options);
}
