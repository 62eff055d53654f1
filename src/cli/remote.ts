/** For the commands that also work through a server. */
import { isServer } from '../store/engine/location.js';
import { MAIN_BRANCH } from '../store/engine/schema.js';
import { serverAt } from '../store/remote/address.js';
import { path, ServerClient } from '../store/remote/client.js';
import { loadConfig } from './config.js';
import type { StoreFlags } from './stored.js';

export async function serverOf({ store }: StoreFlags): Promise<ServerClient | undefined> {
  const location = store ?? (await loadConfig()).store ?? '';
  return isServer(location) ? new ServerClient(serverAt(location)) : undefined;
}

/** The route of the branch that the flags stand for. */
export async function branchRoute(server: ServerClient, { branch, view }: StoreFlags): Promise<string> {
  const views =
    branch === undefined && view !== undefined
      ? await server.list<{ branch: string; view: string }>('/view', {})
      : [];
  const [home = MAIN_BRANCH, rival] = views.flatMap((each) => (each.view === view ? [each.branch] : []));
  return path`/branch/${branch ?? (rival ? MAIN_BRANCH : home)}`;
}
