import { createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { UsageError } from '../errors.js';
import { attribute } from '../results/run-artifacts.js';
import { findRun } from '../results/run-finder.js';
import type { BlobReference } from '../store/artifact.js';
import { readChunks } from '../store/blobs.js';
import { withRepository } from './stored.js';

/** Copies a run's recording to a file that lasts as long as this process, since a replay reads it twice. */
export function fetchRecording(which: string, store: string): Promise<{ path: string; replayOf: string }> {
  return withRepository({ store }, async (repository) => {
    const { artifact } = await findRun(repository, which);
    const content = attribute<BlobReference>(artifact, 'recordingContent');
    if (!content)
      throw new UsageError(
        `The run ${artifact.id} has no recording; only a run with --record that came to its end has one`,
      );
    const folder = mkdtempSync(join(tmpdir(), 'ote-'));
    process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
    const path = join(folder, `run-${artifact.id}`);
    await pipeline(readChunks(repository.engine.db, content), createWriteStream(path));
    return { path, replayOf: `run ${artifact.id}` };
  });
}
