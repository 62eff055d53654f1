import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { messageOf, UsageError } from '../errors.js';
import { firstToken, issueToken, listUsers } from '../server/access/accounts.js';
import { RigHost } from '../server/rig/rig-host.js';
import { startServer, type ServerOptions } from '../server/server.js';
import { isLoopback } from '../store/remote/address.js';
import type { Repository } from '../store/repository.js';
import { DEFAULT_STORE, loadConfig } from './config.js';
import { requireFile } from './input-file.js';
import { print, warn } from './output.js';
import { nextSignal } from './signals.js';
import { withRepository } from './stored.js';

export interface ServeFlags {
  readonly store?: string;
  readonly rig?: string;
  readonly panels: string;
  readonly host: string;
  readonly port: number;
  readonly url?: string;
  readonly allowHost?: readonly string[];
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly sessionMinutes: number;
  readonly syncSeconds: number;
  readonly link?: boolean;
}

function tlsOf({ tlsCert, tlsKey }: ServeFlags): ServerOptions['tls'] {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined)
    throw new UsageError('--tls-cert and --tls-key go together');
  const tls = { cert: readFileSync(requireFile(tlsCert)), key: readFileSync(requireFile(tlsKey)) };
  try {
    createSecureContext(tls);
  } catch (cause) {
    throw new UsageError(
      `${tlsCert} and ${tlsKey} are not a certificate and its key, in PEM: ${messageOf(cause)}`,
      { cause },
    );
  }
  return tls;
}

async function greeting(
  { engine }: Repository,
  url: string,
  { link, sessionMinutes }: ServeFlags,
): Promise<string> {
  const first = await firstToken(engine);
  if (first)
    return `Serving at ${url}\nOpen ${url}/?token=${first.secret}\nThat is the token of the user admin. It is shown only now\n`;
  const admin = link ? (await listUsers(engine.db)).find(({ role }) => role === 'admin') : undefined;
  if (link && !admin) warn('No user is an admin; ote user add NAME --role admin makes one');
  if (!admin) return `Serving at ${url}\nWithout a token, use ote user token NAME, or --link for an admin\n`;
  const { secret } = await issueToken(engine.db, admin.name, { label: 'link', days: sessionMinutes / 1440 });
  return `Serving at ${url}\nOpen ${url}/?token=${secret}\n`;
}

export async function serve(flags: ServeFlags): Promise<number> {
  const { host, port, url, allowHost: allowedHosts = [], panels } = flags;
  const [config, tls] = [await loadConfig(), tlsOf(flags)];
  const store = flags.store ?? config.store ?? DEFAULT_STORE;
  if (url !== undefined && !(URL.canParse(url) && /^https?:/.test(url)))
    throw new UsageError('--url takes an address such as https://lab:8470');
  if (!tls && !isLoopback(host)) warn('Without TLS, tokens cross the network in the clear; see --tls-cert');
  const work = async (repository: Repository): Promise<number> => {
    // Only the flag starts a rig, since that can move hardware.
    const rig =
      flags.rig === undefined
        ? undefined
        : await RigHost.start(new URL('rig-process.js', import.meta.url), { rig: flags.rig, store });
    rig?.project.warnings.forEach(warn);
    const server = await startServer(repository, {
      ...{
        host,
        port,
        url,
        allowedHosts,
        tls,
        warn,
        sessionMs: flags.sessionMinutes * 60_000,
        syncMs: flags.syncSeconds * 1000,
      },
      rig: rig && { host: rig, branch: config.branch, panels },
    }).catch(async (error: unknown) => {
      await rig?.close();
      throw error;
    });
    const signal = nextSignal();
    await print(await greeting(repository, server.url, flags));
    const status = await signal;
    await server.close();
    return status;
  };
  return withRepository({ store }, work, { create: true });
}
