/** A route as data. The router, the validation, the access check and the OpenAPI document all read this. */
import type { IncomingMessage } from 'node:http';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { UsageError } from '../errors.js';
import type { Repository } from '../store/repository.js';
import type { Caller } from './access/caller.js';
import type { Gate } from './access/gate.js';
import type { Role } from './access/roles.js';
import type { ActivityLog } from './activity/log.js';
import { HttpError } from './http-error.js';
import { LIMITS } from './limits.js';

/** What the routes of one server share. */
export interface Site {
  readonly id: string;
  readonly storeId: string;
  readonly repository: Repository;
  readonly gate: Gate;
  readonly log: ActivityLog;
  readonly sessionMs: number;
  readonly warn: (text: string) => void;
}

type ParamsOf<Path> = Path extends `${string}:${infer Name}/${infer Rest}`
  ? Name | ParamsOf<Rest>
  : Path extends `${string}:${infer Name}`
    ? Name
    : never;

export interface Exchange<Path = string, Query = unknown, Body = unknown> {
  readonly params: Readonly<Record<ParamsOf<Path>, string>>;
  readonly query: Query;
  readonly body: Body;
  readonly caller: Caller;
  readonly reply: FastifyReply;
  /** What the request's entry in the activity log gets beside its method and path. */
  readonly logged: { detail?: string; branch?: string; parentId?: string };
}

export interface Route<
  Path extends string = string,
  Query extends z.ZodRawShape = z.ZodRawShape,
  Body extends z.ZodType = z.ZodType,
> {
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Under `/api`. */
  readonly path: Path;
  /** The least that may call it. */
  readonly role: Role;
  readonly summary: string;
  readonly query?: Query;
  readonly body?: Body;
  readonly mostBodyBytes?: number;
  readonly mostDepth?: number;
  /** Its body is bytes, which `upload` gives. */
  readonly takesBytes?: true;
  /** The media type of an answer that is not JSON. */
  readonly gives?: string;
  /** Default 200. */
  readonly status?: 201 | 202 | 204;
  /** Its type in the activity log. Without one it is `ote.request`, at the debug level. */
  readonly activity?: `ote.${'store' | 'sync' | 'rig' | 'access'}`;
  handle(exchange: Exchange<Path, z.infer<z.ZodObject<Query>>, z.infer<Body>>): unknown;
}

export function route<const Path extends string, Query extends z.ZodRawShape, Body extends z.ZodType>(
  spec: Route<Path, Query, Body>,
): Route {
  return spec;
}

/** A template tag for links, whose values stay one segment each. */
export function link(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  return `/api${String.raw({ raw: parts }, ...values.map(encodeURIComponent))}`;
}

export const text = z.string().min(1).optional();
/** An empty value is not 0. */
export const whole = (least = 0, most = 2 ** 31 - 2): z.ZodType<number> =>
  z.preprocess((given) => (given === '' ? NaN : Number(given)), z.int().min(least).max(most));
export const flag = z.stringbool().optional();
export const time = z
  .union([z.iso.datetime({ offset: true }), z.iso.date()], 'it must be a date, such as 2030-01-31T12:00:00Z')
  .transform((given) => new Date(given));
/** A key that may be repeated. */
export const several = z
  .union([z.string(), z.array(z.string())])
  .optional()
  .transform((given) => (given === undefined ? undefined : [given].flat()));

export const PAGE = {
  limit: z.coerce.number().int().min(1).max(LIMITS.pageItems).default(100),
  after: text.describe('From the Link header of the page before'),
};

/** Says where the next page is, in the header of RFC 8288. */
export function linkNext(reply: FastifyReply, next: Readonly<Record<string, string | number>>): void {
  const url = new URL(reply.request.url, 'http://server');
  for (const [key, value] of Object.entries(next)) url.searchParams.set(key, String(value));
  reply.header('link', `<${url.pathname}${url.search}>; rel="next"`);
}

/** One page of a list that is at hand. With `keyOf`, it stays right while the list grows at its start. */
export function pageOf<T>(
  all: readonly T[],
  {
    query: { limit, after },
    reply,
  }: Pick<Exchange<string, { limit: number; after?: string }>, 'query' | 'reply'>,
  keyOf: (item: T, index: number) => string | number = (_item, index) => index,
): T[] {
  const start =
    after === undefined ? 0 : 1 + all.findIndex((item, index) => String(keyOf(item, index)) === after);
  if (after !== undefined && start === 0) throw new UsageError(`${after} is not the next of any page`);
  const end = start + limit;
  if (end < all.length) linkNext(reply, { after: keyOf(all[end - 1] as T, end - 1) });
  return all.slice(start, end);
}

export async function* upload({ body, reply }: Pick<Exchange, 'body' | 'reply'>): AsyncGenerator<Uint8Array> {
  const stream = reply.request.raw;
  if (body !== stream) throw new HttpError(415, 'The body must be application/octet-stream');
  const tooLarge = new HttpError(413, `An upload may have ${LIMITS.uploadBytes / 2 ** 30} GiB`);
  if (Number(stream.headers['content-length']) > LIMITS.uploadBytes) throw tooLarge;
  let size = 0;
  for await (const chunk of (body as IncomingMessage).iterator({
    destroyOnReturn: false,
  }) as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > LIMITS.uploadBytes) throw tooLarge;
    yield chunk;
  }
}
