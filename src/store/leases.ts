/** A lease says that a process is still at work on something, in a way that its death cannot leave standing. */
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { codeOf } from '../errors.js';
import type { Database } from './engine/engine.js';

export const LEASE_RENEWAL_MS = 2000;
/** For a holder on another machine, which only its renewals speak for. */
const LEASE_TERM_MS = 15_000;

export interface Holder {
  /** Within one of these, a process id means one process. */
  readonly processSpace: string;
  readonly pid: number;
  /** Tells the holder from a later process with its id. Linux only. */
  readonly startTicks?: string;
}

function fromProc(read: () => string): string | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function ownProcessSpace(): string {
  const boot = fromProc(() => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim());
  return [hostname(), boot, fromProc(() => readlinkSync('/proc/self/ns/pid'))].join(' ');
}

/** `undefined` without /proc. A process that has died and waits to be reaped has no start. */
function startTicksOf(pid: number): string | undefined {
  return fromProc(() => {
    const fields = readFileSync(`/proc/${pid}/stat`, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ');
    return ['Z', 'X'].includes(fields[0] ?? '') ? '' : (fields[19] ?? '');
  });
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

export function isAlive({ processSpace, pid, startTicks }: Holder, renewedAt: string): boolean {
  const isRenewed = Date.now() - Date.parse(renewedAt) < LEASE_TERM_MS;
  if (processSpace !== ownProcessSpace()) return isRenewed;
  const found = startTicksOf(pid);
  return found === undefined ? exists(pid) && isRenewed : found === startTicks;
}

export function thisProcess(): Holder {
  return { processSpace: ownProcessSpace(), pid: process.pid, startTicks: startTicksOf(process.pid) };
}

/** For a holder that this process only speaks for. */
export const ELSEWHERE: Holder = { processSpace: '', pid: 0 };

/** Takes the lease, or renews it. */
export async function holdLease(db: Database, id: string, holder = thisProcess()): Promise<void> {
  const state = { holder: JSON.stringify(holder), renewed_at: new Date().toISOString() };
  await db
    .insertInto('lease')
    .values({ id, ...state })
    .onConflict((conflict) => conflict.column('id').doUpdateSet(state))
    .execute();
}

export async function releaseLease(db: Database, id: string): Promise<void> {
  await db.deleteFrom('lease').where('id', '=', id).execute();
}

export async function liveLeases(db: Database): Promise<string[]> {
  const rows = await db.selectFrom('lease').selectAll().execute();
  return rows.filter((row) => isAlive(JSON.parse(row.holder) as Holder, row.renewed_at)).map(({ id }) => id);
}
