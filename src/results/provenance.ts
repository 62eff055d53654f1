import { execFile } from 'node:child_process';
import { hostname, userInfo } from 'node:os';
import { promisify } from 'node:util';
import { newId } from '../store/model.js';
import { VERSION } from '../version.js';
import type { RunHeader } from './run.js';

/** `undefined` without git, outside a repository, or before the first commit. */
async function git(...args: string[]): Promise<string | undefined> {
  try {
    return (
      await promisify(execFile)('git', ['--no-optional-locks', ...args], { timeout: 10_000 })
    ).stdout.trim();
  } catch {
    return undefined;
  }
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return process.env.USER ?? process.env.USERNAME ?? `uid ${process.getuid?.()}`;
  }
}

/** Who is running what, where and from which revision. */
export async function newRunHeader(
  given: Pick<RunHeader, 'rig' | 'clock' | 'branch' | 'grep' | 'recording' | 'replayOf'>,
): Promise<RunHeader> {
  const [revision, changes] = await Promise.all([
    git('rev-parse', 'HEAD'),
    git('status', '--porcelain', '--untracked-files=no'),
  ]);
  return {
    id: newId(),
    ...given,
    host: hostname(),
    user: userName(),
    gitRevision: revision ?? null,
    gitModified: revision === undefined || changes === undefined ? null : changes !== '',
    runtimeVersion: VERSION,
    startedAt: new Date().toISOString(),
  };
}
