import { execFile } from 'node:child_process';
import { arch, hostname, release, type } from 'node:os';
import { promisify } from 'node:util';
import { newId } from '../store/artifact.js';
import { userName } from '../user.js';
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

/** Who is running what, where and from which revision. */
export async function newRunHeader(
  given: Pick<RunHeader, 'rig' | 'clock' | 'branch' | 'view' | 'grep' | 'recording' | 'replayOf'>,
): Promise<RunHeader> {
  const [revision, changes] = await Promise.all([
    git('rev-parse', 'HEAD'),
    git('status', '--porcelain', '--untracked-files=no'),
  ]);
  return {
    id: newId(),
    ...given,
    host: hostname(),
    system: { name: type(), version: release(), architecture: arch() },
    user: userName(),
    gitRevision: revision ?? null,
    gitModified: revision === undefined || changes === undefined ? null : changes !== '',
    runtimeVersion: VERSION,
    startedAt: new Date().toISOString(),
  };
}
