/** Puts a store, and perhaps a rig, on the network. */
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import { setTimeout as pause } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { codeOf, messageOf, UsageError } from '../errors.js';
import { newId } from '../store/artifact.js';
import { storeIdOf } from '../store/engine/schema.js';
import { PROTOCOL } from '../store/remote/client.js';
import type { Repository } from '../store/repository.js';
import { userName } from '../user.js';
import { VERSION } from '../version.js';
import { Gate } from './access/gate.js';
import { ActivityLog } from './activity/log.js';
import { createApp, type AppOptions } from './app.js';
import { applyRetention, Chores, syncClones } from './chores.js';
import { serveConsole } from './console-files.js';
import { beat, HEARTBEAT_MS, withdraw } from './registry.js';
import { Audience } from './rig/audience.js';
import type { RigHost } from './rig/rig-host.js';
import type { Route, Site } from './route.js';
import { accessRoutes } from './routes/access.js';
import { activityRoutes } from './routes/activity.js';
import { artifactRoutes } from './routes/artifacts.js';
import { branchRoutes } from './routes/branches.js';
import { deliveryRoutes } from './routes/delivery.js';
import { jobRoutes } from './routes/jobs.js';
import { panelRoutes } from './routes/panels.js';
import { resultRoutes } from './routes/results.js';
import { rigRoutes } from './routes/rig.js';
import { serverRoutes } from './routes/server.js';
import { syncRoutes } from './routes/sync.js';

const RETENTION_MS = 10_000;
/** For requests and chores that are under way when it stops. */
const GRACE_MS = 3000;
const BACKLOG = 4096;

export interface ServerOptions extends Pick<AppOptions, 'tls'> {
  readonly host: string;
  readonly port: number;
  /** The address by which others reach it, if that is not the one it listens on. */
  readonly url?: string;
  readonly allowedHosts: readonly string[];
  readonly sessionMs: number;
  readonly syncMs: number;
  readonly rig?: { readonly host: RigHost; readonly branch?: string; readonly panels: string };
  readonly warn: (text: string) => void;
}

export interface Server {
  readonly url: string;
  close(): Promise<void>;
}

const STORE_ROUTES = [
  accessRoutes,
  activityRoutes,
  branchRoutes,
  artifactRoutes,
  resultRoutes,
  deliveryRoutes,
  syncRoutes,
];

async function listen(app: FastifyInstance, { host, port, url, tls }: ServerOptions): Promise<string> {
  await app.listen({ host, port, backlog: BACKLOG }).catch((cause: unknown) => {
    const reason =
      codeOf(cause) === 'EADDRINUSE' ? 'the port is in use; choose another with --port' : messageOf(cause);
    throw new UsageError(`Cannot listen on ${host}:${port}: ${reason}`, { cause });
  });
  const name = ['0.0.0.0', '::'].includes(host) ? hostname() : host.includes(':') ? `[${host}]` : host;
  return new URL(url ?? `${tls ? 'https' : 'http'}://${name}:${(app.server.address() as AddressInfo).port}`)
    .origin;
}

export async function startServer(repository: Repository, options: ServerOptions): Promise<Server> {
  const { host, allowedHosts, sessionMs, rig, tls, warn } = options;
  const { engine } = repository;
  const gate = new Gate(repository);
  const log = new ActivityLog(engine, () => gate.policy(), warn);
  const site: Site = {
    id: newId(),
    storeId: await storeIdOf(engine.db),
    repository,
    gate,
    log,
    sessionMs,
    warn,
  };
  const audience = rig && new Audience(rig.host);
  const routes: Route[] = [
    ...serverRoutes(site, rig !== undefined),
    ...STORE_ROUTES.flatMap((routesOf) => routesOf(site)),
    ...(rig && audience
      ? [
          ...rigRoutes(site, rig.host, audience),
          ...jobRoutes(site, rig.host, rig.branch),
          ...panelRoutes(rig.host, rig.panels),
        ]
      : []),
  ];
  const names = [
    'localhost',
    hostname(),
    host,
    ...allowedHosts,
    ...(options.url ? [new URL(options.url).hostname] : []),
  ];
  const app = await createApp(site, routes, { tls, names: new Set(names.map((name) => name.toLowerCase())) });
  serveConsole(app);
  let load = 0;
  app.server.on('request', () => load++);
  const url = await listen(app, options);

  const about = {
    id: site.id,
    address: url,
    host: hostname(),
    version: VERSION,
    protocols: [PROTOCOL],
    startedAt: new Date().toISOString(),
  };
  const heartbeat = (): Promise<void> => {
    const description = { ...about, rig: rig?.host.project.name ?? null, load };
    load = 0;
    return beat(engine.db, description);
  };
  await heartbeat();
  const chores = new Chores(warn);
  chores.every(HEARTBEAT_MS, 'The heartbeat', heartbeat);
  chores.every(options.syncMs, 'Updating the clones', () => syncClones(site));
  chores.every(RETENTION_MS, "The activity log's retention", () => applyRetention(site));
  const note = (message: string): void =>
    log.note({ type: 'ote.server', user: userName(), source: url, message });
  note(`Started, as ote-runtime ${VERSION}`);
  return {
    url,
    close: async () => {
      await rig?.host.close();
      audience?.close();
      await Promise.race([
        Promise.all([app.close(), chores.stop()]),
        pause(GRACE_MS, undefined, { ref: false }),
      ]);
      app.server.closeAllConnections();
      note('Stopped');
      await log.flush();
      await withdraw(engine.db, site.id);
    },
  };
}
