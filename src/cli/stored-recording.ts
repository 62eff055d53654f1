import { createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { UsageError } from '../errors.js';
import { withRuns } from './run-source.js';

/** Copies a run's recording to a file that lasts as long as this process, since a replay reads it twice. */
export function fetchRecording(which: string, store: string): Promise<{ path: string; replayOf: string }> {
  return withRuns({ store }, async (source) => {
    const { id, content } = await source.recordingOf(which);
    if (!content)
      throw new UsageError(
        `The run ${id} has no recording; only a run with --record that came to its end has one`,
      );
    const folder = mkdtempSync(join(tmpdir(), 'ote-'));
    process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
    const path = join(folder, `run-${id}`);
    await pipeline(source.chunksOf(content), createWriteStream(path));
    return { path, replayOf: `run ${id}` };
  });
}
