/** Calls the REST routes of `ote serve`. */
import { request as plainRequest, type IncomingMessage } from 'node:http';
import { request as secureRequest } from 'node:https';
import { json as readJson } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { codeOf, messageOf, StoreError } from '../../errors.js';
import type { ByteStream } from '../blobs.js';
import type { ServerAddress } from './address.js';

/** Of the routes that rigs and clones use. A server lists all that it speaks. */
export const PROTOCOL = 1;
/** Longer than a server waits for its store's lock. */
const SILENCE_MS = 40_000;

/** `status` is absent if no answer came. */
export class ServerError extends StoreError {
  readonly status: number | undefined;

  constructor(message: string, status?: number, options?: ErrorOptions) {
    super(message, options);
    this.status = status;
  }

  /** The same request may succeed later, or at another server of the store. */
  get isPassing(): boolean {
    return this.status === undefined || this.status >= 500 || [408, 409, 421, 429].includes(this.status);
  }
}

export interface Call {
  readonly query?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** Its text. */
  readonly json?: string;
  readonly bytes?: ByteStream;
  readonly silenceMs?: number;
  readonly signal?: AbortSignal;
}

/** A template tag for paths, whose values stay one segment each. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

function reasonOf(cause: unknown): string {
  const code = codeOf(cause) ?? '';
  if (code === 'ECONNREFUSED') return 'nothing listens there';
  if (code === 'EPROTO') return 'it does not speak TLS; try http://';
  return /CERT|SIGNATURE/.test(code)
    ? `${messageOf(cause)}; name its authority in NODE_EXTRA_CA_CERTS`
    : messageOf(cause);
}

export class ServerClient {
  readonly address: ServerAddress;
  readonly #storeId: string | undefined;

  /** With `storeId`, a server of any other store refuses. */
  constructor(address: ServerAddress, storeId?: string) {
    this.address = address;
    this.#storeId = storeId;
  }

  async call<Answer>(method: string, route: string, call: Call = {}): Promise<Answer> {
    return this.#bodyOf(await this.open(method, route, call)) as Promise<Answer>;
  }

  async *bytes(route: string, call?: Call): AsyncGenerator<Uint8Array> {
    const response = await this.open('GET', route, call);
    try {
      yield* response;
    } catch (cause) {
      throw this.#lost(cause);
    }
  }

  /** All the pages of a list. */
  async list<Item>(route: string, query: Call['query']): Promise<Item[]> {
    const items: Item[] = [];
    for (let after: string | undefined; ;) {
      const response = await this.open('GET', route, { query: { ...query, limit: 1000, after } });
      items.push(...((await this.#bodyOf(response)) as Item[]));
      const next = /<([^>]+)>; rel="next"/.exec(String(response.headers.link))?.[1];
      if (next === undefined) return items;
      after = new URL(next, this.address.url).searchParams.get('after') ?? undefined;
    }
  }

  /** Throws a `ServerError` for anything but success. It follows no redirect, which would take the token along. */
  async open(method: string, route: string, call: Call = {}): Promise<IncomingMessage> {
    const { query = {}, json, bytes, silenceMs = SILENCE_MS, signal } = call;
    const url = new URL(`/api${route}`, this.address.url);
    for (const [key, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(key, String(value));
    const headers = {
      authorization: `Bearer ${this.address.token}`,
      ...(this.#storeId && { 'ote-store': this.#storeId }),
      ...((json ?? bytes) && { 'content-type': bytes ? 'application/octet-stream' : 'application/json' }),
    };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      // A kept connection may have been closed by the server just as it is used again.
      const options = { method, headers, signal, timeout: silenceMs, agent: false };
      const request = (url.protocol === 'https:' ? secureRequest : plainRequest)(url, options, resolve);
      request
        .on('error', reject)
        .on('timeout', () => request.destroy(new Error(`silent for ${silenceMs / 1000} s`)));
      if (bytes) pipeline(bytes, request).catch(reject);
      else request.end(json);
    }).catch((cause: unknown) => Promise.reject(this.#lost(cause)));
    const { statusCode: status = 0 } = response;
    if (status >= 200 && status < 300) return response;
    const body = (await readJson(response).catch(() => null)) as { error?: { message?: string } } | null;
    const reason = body?.error?.message ?? `it answered ${status}, and not as ote serve does`;
    throw new ServerError(`The server ${url.origin} refused: ${reason}`, status);
  }

  #lost(cause: unknown): ServerError {
    return new ServerError(
      `The server ${this.address.url} cannot be reached: ${reasonOf(cause)}`,
      undefined,
      { cause },
    );
  }

  #bodyOf(response: IncomingMessage): Promise<unknown> {
    if (response.statusCode === 204) return Promise.resolve(void response.resume());
    return readJson(response).catch((cause: unknown) => Promise.reject(this.#lost(cause)));
  }
}
