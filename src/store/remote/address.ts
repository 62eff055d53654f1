/** Where a server is, and with which token to call it. */
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, UsageError } from '../../errors.js';
import { printableLocation } from '../engine/location.js';

export interface ServerAddress {
  /** Without the token, and without `/api`. */
  readonly url: string;
  readonly token: string;
}

const tokenFile = (): string => process.env.OTE_TOKEN_FILE ?? join(homedir(), '.ote', 'tokens.json');

function rememberedTokens(): Record<string, string | undefined> {
  try {
    return JSON.parse(readFileSync(tokenFile(), 'utf8')) as Record<string, string>;
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT') return {};
    throw new UsageError(`The token file ${tokenFile()} cannot be read: ${messageOf(cause)}`);
  }
}

/** A clone is updated with nobody there to give a token. It must not be in the store, which others read and copy. */
export function rememberToken({ url, token }: ServerAddress): void {
  const [path, draft] = [tokenFile(), `${tokenFile()}.${process.pid}`];
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  writeFileSync(draft, `${JSON.stringify({ ...rememberedTokens(), [url]: token }, null, 2)}\n`, {
    mode: 0o600,
  });
  renameSync(draft, path);
}

/** The token is that of the link, of `OTE_TOKEN`, or the remembered one, which a clone's source takes first. */
export function serverAt(location: string, { isSource = false } = {}): ServerAddress {
  if (!/^https?:\/\//i.test(location) || !URL.canParse(location))
    throw new UsageError(
      `${printableLocation(location)} is not the address of a server, such as https://lab:8470`,
    );
  const { origin, searchParams, password } = new URL(location);
  const [given, remembered] = [() => process.env.OTE_TOKEN?.trim(), () => rememberedTokens()[origin]];
  const token =
    searchParams.get('token') || password || (isSource ? remembered() || given() : given() || remembered());
  if (!token || !/^[\x21-\x7e]+$/.test(token))
    throw new UsageError(`The server ${origin} needs a token; put it in OTE_TOKEN. ote user token makes one`);
  return { url: origin, token };
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i.test(host);
}
