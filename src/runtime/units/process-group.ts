/** Starts a program so that it and its children can always be ended, even if this process is killed. */
import { spawn, type ChildProcessByStdio, type SpawnOptions } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import type { Readable, Writable } from 'node:stream';
import { codeOf } from '../../errors.js';

const POSIX = process.platform !== 'win32';

/**
 * Is told the group's number, and kills the group when its input ends without a further word, which is what the death of
 * this process looks like. If that came before the number, Linux still lets it find the unit by the mark in its environment.
 */
const GUARDIAN = `
if read -r group; then
  read -r word || kill -s KILL -- "-$group"
else
  sleep 0.2
  for group in $(grep -ls "$1" /proc/[0-9]*/environ | cut -d / -f 3); do kill -s KILL -- "-$group" "$group"; done
fi`;

export interface ProcessGroup {
  readonly child: ChildProcessByStdio<null, Readable, Readable>;
  /** Does nothing to a group that has ended. */
  signal(name: 'SIGTERM' | 'SIGKILL'): void;
  /** Once the group has ended: its number may now be given to another. */
  forget(): void;
}

function startGuardian(mark: string): Writable {
  const guardian = spawn('/bin/sh', ['-c', GUARDIAN, 'ote-guardian', mark], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // Without its guardian the unit is still stopped on every path but a kill.
  return guardian.on('error', () => undefined).stdin.on('error', () => undefined);
}

export function spawnGroup(command: string, args: readonly string[], options: SpawnOptions): ProcessGroup {
  const mark = randomUUID();
  // On Windows, Node.js itself ends a child that is not detached when its parent dies.
  const guardian = POSIX ? startGuardian(mark) : undefined;
  let child: ProcessGroup['child'] | undefined;
  try {
    // In a group of its own, Ctrl-C does not reach it, so it still answers during teardown.
    const env = { ...options.env, OTE_UNIT: mark };
    child = spawn(command, args, { ...options, env, detached: POSIX, stdio: ['ignore', 'pipe', 'pipe'] });
  } finally {
    if (child?.pid === undefined) guardian?.end('none\ndone\n');
    else guardian?.write(`${child.pid}\n`);
  }
  let { pid } = child;
  return {
    child,
    signal: (name) => {
      if (pid === undefined) return;
      try {
        if (POSIX) process.kill(-pid, name);
        else child.kill(name);
      } catch (error) {
        if (!['ESRCH', 'EPERM'].includes(codeOf(error) ?? '')) throw error;
      }
    },
    forget: () => {
      if (pid !== undefined) guardian?.end('done\n');
      pid = undefined;
    },
  };
}
