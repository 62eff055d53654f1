/** Starts a program so that it and its children can always be ended, even if this process is killed. */
import { spawn, type ChildProcessByStdio, type SpawnOptions } from 'node:child_process';
import type { Readable } from 'node:stream';
import { codeOf } from '../../errors.js';

const POSIX = process.platform !== 'win32';

/** Kills the group when its input ends without a word, which is what the death of this process looks like. */
const GUARDIAN = 'read -r word || kill -s KILL -- "-$1"';

export interface ProcessGroup {
  readonly child: ChildProcessByStdio<null, Readable, Readable>;
  /** Does nothing to a group that has ended. */
  signal(name: 'SIGTERM' | 'SIGKILL'): void;
  /** Once the group has ended: its number may now be given to another. */
  forget(): void;
}

export function spawnGroup(command: string, args: readonly string[], options: SpawnOptions): ProcessGroup {
  // In a group of its own, Ctrl-C does not reach it, so it still answers during teardown.
  // On Windows, Node.js itself ends a child that is not detached when its parent dies.
  const child = spawn(command, args, { ...options, detached: POSIX, stdio: ['ignore', 'pipe', 'pipe'] });
  let { pid } = child;
  const guardian =
    POSIX && pid !== undefined
      ? spawn('/bin/sh', ['-c', GUARDIAN, 'ote-guardian', String(pid)], {
          detached: true,
          stdio: ['pipe', 'ignore', 'ignore'],
        })
      : undefined;
  // Without its guardian the unit is still stopped on every path but a kill.
  guardian?.on('error', () => undefined).stdin.on('error', () => undefined);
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
      if (pid !== undefined) guardian?.stdin.end('done\n');
      pid = undefined;
    },
  };
}
