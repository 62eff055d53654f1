/** The servers of one store, each of which can point a client to the others. */
import { hostname } from 'node:os';
import type { Database } from '../store/engine/engine.js';
import { isLoopback } from '../store/remote/address.js';

export const HEARTBEAT_MS = 2000;
const HEALTHY_MS = 4 * HEARTBEAT_MS;
const FORGOTTEN_MS = 86_400_000;

export interface Description {
  readonly id: string;
  readonly address: string;
  readonly host: string;
  readonly version: string;
  readonly protocols: readonly number[];
  readonly rig: string | null;
  readonly startedAt: string;
  /** Requests since the heartbeat before. */
  readonly load: number;
}

export interface Registration extends Description {
  readonly heartbeatAt: string;
  readonly isHealthy: boolean;
}

export async function beat(db: Database, description: Description): Promise<void> {
  const state = { description: JSON.stringify(description), heartbeat_at: new Date().toISOString() };
  await db
    .insertInto('server')
    .values({ id: description.id, ...state })
    .onConflict((conflict) => conflict.column('id').doUpdateSet(state))
    .execute();
}

export async function withdraw(db: Database, id: string): Promise<void> {
  const forgotten = new Date(Date.now() - FORGOTTEN_MS).toISOString();
  await db
    .deleteFrom('server')
    .where((row) => row.or([row('id', '=', id), row('heartbeat_at', '<', forgotten)]))
    .execute();
}

export async function listServers(db: Database): Promise<Registration[]> {
  return (await db.selectFrom('server').selectAll().orderBy('id').execute()).map(
    ({ description, heartbeat_at: heartbeatAt }) => ({
      ...(JSON.parse(description) as Description),
      heartbeatAt,
      isHealthy: Date.now() - Date.parse(heartbeatAt) < HEALTHY_MS,
    }),
  );
}

/** The least busy first, and among equals the one that was asked, which is known to be alive. */
export async function chooseServers(db: Database, protocol: number, ownId: string): Promise<string[]> {
  const isReachable = ({ address, host }: Description): boolean =>
    host === hostname() || !isLoopback(new URL(address).hostname);
  const busyness = ({ load }: Description): number => Math.floor(Math.log2(1 + load / 100));
  const fit = (await listServers(db)).filter(
    (each) => (each.isHealthy || each.id === ownId) && each.protocols.includes(protocol) && isReachable(each),
  );
  fit.sort((a, b) => busyness(a) - busyness(b) || Number(b.id === ownId) - Number(a.id === ownId));
  return [...new Set(fit.map(({ address }) => address))];
}
