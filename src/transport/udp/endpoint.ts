import { lookup } from 'node:dns/promises';
import { isIP, SocketAddress } from 'node:net';
import { networkInterfaces } from 'node:os';
import { codeOf, RigError } from '../../errors.js';
import { suggest } from '../../spelling.js';

export type Family = 4 | 6;

export interface Endpoint {
  readonly address: string;
  readonly port: number;
  readonly family: Family;
}

export const ANY_ADDRESS = { 4: '0.0.0.0', 6: '::' } as const;

/** Splits `host:port` or `[v6]:port`. */
export function splitEndpoint(text: string): { host: string; port: number } | undefined {
  const match = /^(?:\[([^\]]+)\]|([^:[\]\s]+)):(\d{1,5})$/.exec(text.trim());
  if (!match) return undefined;
  const [, bracketed, plain = '', digits] = match;
  const port = Number(digits);
  const mistyped =
    bracketed === undefined ? /^[\d.]+$/.test(plain) && isIP(plain) === 0 : isIP(bracketed) !== 6;
  return mistyped || port < 1 || port > 65_535 ? undefined : { host: bracketed ?? plain, port };
}

/** An IPv6 address has many spellings, and addresses are compared as text. */
export function canonical(address: string): string {
  if (isIP(address) !== 6) return address;
  const [bare = '', ...zone] = address.split('%');
  return [new SocketAddress({ address: bare, family: 'ipv6' }).address, ...zone].join('%');
}

/** Looks a host name up once, at the start. IPv4 wins where a name has both. */
export async function resolveEndpoint(text: string, place: string): Promise<Endpoint> {
  const { host, port } = splitEndpoint(text) as { host: string; port: number };
  if (isIP(host) !== 0) return { address: canonical(host), port, family: isIP(host) as Family };
  try {
    const found = await lookup(host, { all: true });
    const { address, family } = found.find((entry) => entry.family === 4) ?? (await lookup(host));
    return { address, port, family: family as Family };
  } catch (cause) {
    throw new RigError(`${place}: the host ${host} was not found (${codeOf(cause)}); give its address`, {
      cause,
    });
  }
}

export function formatEndpoint({ address, port, family }: Endpoint): string {
  return family === 6 ? `[${address}]:${port}` : `${address}:${port}`;
}

export function isMulticast({ address, family }: Endpoint): boolean {
  return family === 6 ? /^ff[\da-f]{2}:/.test(address) : /^2(2[4-9]|3\d)\./.test(address);
}

/** An interface, given by name or by address, in the form that the multicast socket options take. */
export function resolveInterface(given: string, family: Family, place: string): string {
  const interfaces = Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) =>
    addresses.filter((entry) => entry.family === `IPv${family}`).map((entry) => ({ name, ...entry })),
  );
  const found = interfaces.find(({ name, address }) => name === given || address === canonical(given));
  if (!found) {
    const known = [...new Set(interfaces.flatMap(({ name, address }) => [name, address]))];
    throw new RigError(
      `${place}: this machine has no IPv${family} interface ${given}; ${suggest(given, known)}`,
    );
  }
  return family === 4 ? found.address : `::%${process.platform === 'win32' ? found.scopeid : found.name}`;
}
