/** From a table of routes to an HTTP application. */
import { IncomingMessage } from 'node:http';
import swagger from '@fastify/swagger';
import fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { jsonSchemaTransform } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { listing } from '../errors.js';
import { problemsOf, settings } from '../settings.js';
import { storeErrorOf } from '../store/engine/location.js';
import { VERSION } from '../version.js';
import type { Caller } from './access/caller.js';
import { refuseStrangers } from './access/origins.js';
import { bodyOf, ERROR_BODY, HttpError, refusalOf } from './http-error.js';
import { LIMITS } from './limits.js';
import type { Exchange, Route, Site } from './route.js';

const MOST_LOGGED_CHARACTERS = 2000;
const JSON_TYPE = 'application/json; charset=utf-8';

export const SAFE_HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };

export interface AppOptions {
  /** The host names that it answers to. */
  readonly names: ReadonlySet<string>;
  readonly tls?: { readonly cert: Buffer; readonly key: Buffer };
}

/** JSON that is text already. */
export class Prepared {
  readonly json: string;

  constructor(value: unknown) {
    this.json = JSON.stringify(value);
  }
}

declare module 'fastify' {
  interface FastifyRequest {
    visit?: { readonly caller: Caller; readonly startMs: number; readonly logged: Exchange['logged'] };
  }
}

function isTooDeep(value: unknown, left: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return left === 0 || Object.values(value).some((member) => isTooDeep(member, left - 1));
}

function validatorOf({ schema, httpPart = '' }: { schema: z.ZodType; httpPart?: string }) {
  return (given: unknown): { value: unknown } | { error: Error } => {
    const { data, error } = schema.safeParse(given ?? {});
    if (!error) return { value: data };
    return {
      error: new HttpError(
        400,
        listing(`The ${httpPart.replace('querystring', 'query')} cannot be used:`, problemsOf(error.issues)),
      ),
    };
  };
}

function schemaOf({ path, summary, role, query = {}, body, takesBytes, gives, status }: Route): object {
  const names = [...path.matchAll(/:(\w+)/g)].map(([, name = '']) => [name, z.string()] as const);
  return {
    summary,
    description: `Needs the role ${role}.${takesBytes ? ' The body is application/octet-stream.' : ''}${gives ? ` The answer is ${gives}.` : ''}`,
    tags: [path.split('/')[1] || 'server'],
    ...(names.length > 0 && { params: z.object(Object.fromEntries(names)) }),
    querystring: settings(query),
    ...(body && { body }),
    response: {
      [status ?? 200]: status === 204 ? z.undefined() : z.unknown().describe(summary),
      default: ERROR_BODY,
    },
  };
}

function logRequest(
  { log }: Site,
  { activity }: Route,
  { visit, method, url, ip, params }: FastifyRequest,
  refusal?: HttpError,
): void {
  // Nothing can be switched on without a switch, so the common case costs nothing.
  if (!visit || (!activity && visit.caller.policy.activity.switches.length === 0)) return;
  const { detail, parentId, branch = (params as { branch?: string }).branch } = visit.logged;
  const durationMs = performance.now() - visit.startMs;
  log.note({
    ...{ type: activity ?? 'ote.request', user: visit.caller.name, source: ip, branch, parentId },
    ...{
      level: !activity ? 'debug' : refusal ? 'warning' : 'info',
      status: refusal ? 'failed' : 'completed',
    },
    ...{ start: new Date(Date.now() - durationMs), durationMs: Math.round(durationMs * 100) / 100 },
    message: [method, url, detail, refusal && `→ ${refusal.message}`]
      .filter(Boolean)
      .join(' ')
      .slice(0, MOST_LOGGED_CHARACTERS),
  });
}

async function admit({ gate, log, storeId }: Site, { role }: Route, request: FastifyRequest): Promise<void> {
  const { headers, ip, method } = request;
  const refuse = (error: unknown, user = ''): never => {
    if (error instanceof HttpError && error.status !== 429 && headers.authorization !== undefined) {
      const message = `${method} /api${request.routeOptions.url?.slice(4)} → ${error.message}`;
      log.note({ type: 'ote.access', level: 'warning', status: 'failed', user, source: ip, message });
    }
    throw error;
  };
  if ((headers['ote-store'] ?? storeId) !== storeId)
    throw new HttpError(421, 'This server has another store');
  const startMs = performance.now();
  const caller = await gate.admit(headers.authorization, ip).catch(refuse);
  if (!caller.is(role))
    refuse(
      new HttpError(403, `This needs the role ${role}, and ${caller.name} has ${caller.credential.role}`),
      caller.name,
    );
  request.visit = { caller, startMs, logged: {} };
}

function addRoute(app: FastifyInstance, site: Site, route: Route): void {
  app.route({
    method: route.method,
    url: `/api${route.path}`,
    schema: schemaOf(route),
    bodyLimit: route.mostBodyBytes ?? LIMITS.bodyBytes,
    // Before the body is read, so that nobody without a credential can make the server hold one.
    onRequest: (request) => admit(site, route, request),
    preValidation: ({ body }, _reply, done) => {
      const { mostDepth = LIMITS.jsonDepth, takesBytes } = route;
      if (!takesBytes && body instanceof IncomingMessage)
        return done(new HttpError(415, 'The body must be application/json'));
      done(
        !takesBytes && isTooDeep(body, mostDepth)
          ? new HttpError(400, `The body is nested more than ${mostDepth} deep`)
          : undefined,
      );
    },
    onError: (request, _reply, error, done) => (
      logRequest(site, route, request, refusalOf(error) ?? new HttpError(503, 'it failed')),
      done()
    ),
    handler: async (request, reply) => {
      const { params, query, body, visit } = request;
      const answer = await route.handle({ params, query, body, reply, ...visit } as Parameters<
        Route['handle']
      >[0]);
      logRequest(site, route, request);
      if (reply.sent) return reply;
      if (route.status === 204) return reply.code(204).send();
      reply.code(route.status ?? 200).type(route.gives ?? JSON_TYPE);
      if (route.gives) return reply.send(answer);
      return reply.send((answer instanceof Prepared ? answer : new Prepared(answer)).json);
    },
  });
}

export async function createApp(
  site: Site,
  routes: readonly Route[],
  { names, tls }: AppOptions,
): Promise<FastifyInstance> {
  const answerError = (error: unknown, _request: FastifyRequest, reply: FastifyReply): void => {
    let refusal = refusalOf(error);
    if (!refusal)
      site.warn(
        (refusal = new HttpError(503, storeErrorOf(site.repository.engine.location, error).message)).message,
      );
    if (refusal.status === 401) reply.header('www-authenticate', 'Bearer');
    if (refusal.status === 429) reply.header('retry-after', LIMITS.failedLogInWindowMs / 1000);
    reply
      .code(refusal.status)
      .type(JSON_TYPE)
      .send(JSON.stringify(bodyOf(refusal)));
  };
  const http = { maxHeaderSize: LIMITS.headerBytes };
  const app = fastify({
    ...(tls ? { https: { ...tls, ...http } } : { http }),
    routerOptions: { maxParamLength: 2000, ignoreTrailingSlash: true },
    frameworkErrors: answerError,
    return503OnClosing: false,
    // A test point may hold any value, and nothing here merges a body into another object.
    onProtoPoisoning: 'ignore',
    onConstructorPoisoning: 'ignore',
  }) as FastifyInstance;
  app.decorateRequest('visit', undefined);
  app
    .setValidatorCompiler(validatorOf)
    .setSerializerCompiler(() => JSON.stringify)
    .setErrorHandler(answerError);
  app.setNotFoundHandler(({ method, url }) =>
    Promise.reject(
      new HttpError(404, `There is no ${method} ${url.split('?')[0]}; /api/openapi lists the routes`),
    ),
  );
  app.removeContentTypeParser('text/plain');
  app.addContentTypeParser('application/octet-stream', (_request, stream, done) => done(null, stream));
  app.addHook('onRequest', (request, reply, done) => {
    reply.headers(SAFE_HEADERS);
    refuseStrangers(request.headers, names);
    done();
  });
  await app.register(swagger, {
    transform: jsonSchemaTransform,
    openapi: {
      openapi: '3.1.0',
      info: { title: 'ote serve', version: VERSION },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: [{ token: [] }],
    },
  });
  for (const route of routes) addRoute(app, site, route);
  return app;
}
