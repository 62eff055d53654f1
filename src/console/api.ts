/** The REST routes, and the session that they are called with. It is no cookie, so no other page can ride on it. */
import { messageOf } from '../errors.js';
import { Cell } from './cell.js';

const KEY = 'ote-session';

export interface Session {
  readonly secret: string;
  readonly user: string;
  readonly role: 'viewer' | 'operator' | 'admin';
}

export const session = new Cell(JSON.parse(localStorage.getItem(KEY) ?? 'null') as Session | null);
/** Why the last action was refused, or why the session ended. */
export const complaint = new Cell('');

export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

function keep(kept: Session | null): void {
  localStorage.setItem(KEY, JSON.stringify(kept));
  session.set(kept);
}

type Value = string | number | undefined | readonly string[];

export function queryOf(values: Readonly<Record<string, Value>>): string {
  const pairs = Object.entries(values).flatMap(([key, value]) =>
    [value ?? []].flat().map((each) => [key, String(each)]),
  );
  return `?${new URLSearchParams(pairs.filter(([, value]) => value !== '')).toString()}`;
}

/** A template tag for routes, whose values stay one segment each. */
export function api(parts: TemplateStringsArray, ...values: string[]): string {
  return `/api${String.raw({ raw: parts }, ...values.map(encodeURIComponent))}`;
}

export async function open(
  path: string,
  {
    method,
    body,
    signal,
    secret = session.value?.secret,
  }: { method?: string; body?: unknown; signal?: AbortSignal; secret?: string } = {},
): Promise<Response> {
  const headers = {
    authorization: `Bearer ${secret}`,
    ...(body !== undefined && { 'content-type': 'application/json' }),
  };
  const response = await fetch(path, { method, headers, signal, body: JSON.stringify(body) }).catch(
    (cause: unknown) => {
      throw new Error('The server cannot be reached', { cause });
    },
  );
  if (response.ok) return response;
  const { error } = (await response.json().catch(() => ({}))) as { error?: { message: string } };
  const refusal = new Refusal(response.status, error?.message ?? `The server answered ${response.status}`);
  if (response.status === 401 && secret === session.value?.secret) {
    complaint.set(refusal.message);
    keep(null);
  }
  throw refusal;
}

export function nextOf(response: Response): string | undefined {
  return /<([^>]+)>; rel="next"/.exec(response.headers.get('link') ?? '')?.[1];
}

export async function get<T>(path: string): Promise<T> {
  return (await open(path)).json() as Promise<T>;
}

/** Every page of a list. */
export async function getAll<T>(path: string): Promise<T[]> {
  const items: T[] = [];
  for (let next: string | undefined = `${path}${path.includes('?') ? '&' : '?'}limit=1000`; next;) {
    const response = await open(next);
    items.push(...((await response.json()) as T[]));
    next = nextOf(response);
  }
  return items;
}

/** A refusal becomes the page's complaint. Gives the answer, or `undefined` if it was refused. */
export async function act<T = null>(method: string, path: string, body?: unknown): Promise<T | undefined> {
  try {
    const response = await open(path, { method, body });
    complaint.set('');
    return (response.status === 204 ? null : await response.json()) as T;
  } catch (error) {
    complaint.set(messageOf(error));
    return undefined;
  }
}

export async function logIn(token: string): Promise<void> {
  try {
    const { secret, user, role } = (await (
      await open('/api/session', { method: 'POST', secret: token })
    ).json()) as Session;
    complaint.set('');
    keep({ secret, user, role });
  } catch (error) {
    complaint.set(messageOf(error));
  }
}

export async function logOut(): Promise<void> {
  await act('DELETE', '/api/session');
  keep(null);
}

export function download(name: string, content: Blob): void {
  const link = Object.assign(document.createElement('a'), {
    download: name,
    href: URL.createObjectURL(content),
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
