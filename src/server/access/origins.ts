/** Keeps out pages of other origins, and those that have pointed a name of their own at this address. */
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { HttpError } from '../http-error.js';

/** An address cannot be rebound, so any is good. A name must be one of `names`. */
export function refuseStrangers(
  { host = '', origin }: IncomingHttpHeaders,
  names: ReadonlySet<string>,
): void {
  const name = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/i.exec(host)?.slice(1).join('').toLowerCase() ?? '';
  if (!names.has(name) && isIP(name) === 0)
    throw new HttpError(403, `This server does not answer to the name ${host}; see --allow-host`);
  if (origin !== undefined && origin.replace(/^https?:\/\//, '').toLowerCase() !== host.toLowerCase())
    throw new HttpError(403, `Pages of ${origin} may not use this server`);
}
