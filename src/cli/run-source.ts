/** Stored runs, from the store itself or through a server. */
import type { ContentOf } from '../results/events.js';
import { attribute } from '../results/run-artifacts.js';
import { findRun, findRuns, summaryOf } from '../results/run-finder.js';
import { readRun } from '../results/run-reader.js';
import type { RunResult, RunSummary } from '../results/run.js';
import type { Artifact, BlobReference } from '../store/artifact.js';
import { readChunks } from '../store/blobs.js';
import { path, type ServerClient } from '../store/remote/client.js';
import type { Repository } from '../store/repository.js';
import { serverOf } from './remote.js';
import { withRepository, type StoreFlags } from './stored.js';

export interface RunSource {
  list(): Promise<RunSummary[]>;
  read(which: string): Promise<RunResult>;
  recordingOf(which: string): Promise<{ id: string; content: BlobReference | undefined }>;
  chunksOf(content: BlobReference): AsyncIterable<Uint8Array>;
}

const recordingIn = (run: Artifact): Awaited<ReturnType<RunSource['recordingOf']>> => ({
  id: run.id,
  content: attribute<BlobReference>(run, 'recordingContent'),
});

function inStore(repository: Repository, { branch }: StoreFlags): RunSource {
  return {
    list: async () => (await findRuns(repository, { branch })).map(summaryOf),
    read: async (which) => readRun(await findRun(repository, which, { branch })),
    recordingOf: async (which) => recordingIn((await findRun(repository, which, { branch })).artifact),
    chunksOf: (content) => readChunks(repository.engine.db, content),
  };
}

function atServer(server: ServerClient, { branch }: StoreFlags): RunSource {
  const read = (which: string): Promise<RunResult & { links: { artifact: string } }> =>
    server.call('GET', path`/run/${which}`, { query: { branch } });
  const unlinked = <T>(item: T): T => ({ ...item, links: undefined });
  return {
    list: async () => (await server.list<RunSummary>('/run', { branch })).map(unlinked),
    read: async (which) => unlinked(await read(which)),
    recordingOf: async (which) =>
      recordingIn(await server.call('GET', (await read(which)).links.artifact.replace('/api', ''))),
    chunksOf: ({ sha256 }) => server.bytes(path`/blob/${sha256}`),
  };
}

export async function withRuns<T>(flags: StoreFlags, work: (source: RunSource) => Promise<T>): Promise<T> {
  const server = await serverOf(flags);
  return server
    ? work(atServer(server, flags))
    : withRepository(flags, (repository) => work(inStore(repository, flags)));
}

export function contentIn(source: RunSource): ContentOf {
  return async (input) => {
    const chunks = [];
    for await (const chunk of source.chunksOf(input)) chunks.push(chunk);
    return Buffer.concat(chunks);
  };
}
