/** Takes a spool to the servers of its store. Events are numbered, and a server passes over those that it has. */
import { createReadStream } from 'node:fs';
import { messageOf } from '../../errors.js';
import type { BlobReference } from '../../store/artifact.js';
import type { Servers } from '../../store/remote/arbitration.js';
import { path, type ServerClient } from '../../store/remote/client.js';
import { Spool } from './spool.js';

/** A server that is frozen, and not dead, is left after this long. */
const SILENCE_MS = 10_000;

export class Courier {
  readonly #spool: Spool;
  readonly #servers: Servers;
  readonly #signal: AbortSignal | undefined;
  #offset = 0;
  #sent = 0;
  #isLate: boolean;

  /** Without `signal`, the run has long ended. */
  constructor(spool: Spool, servers: Servers, signal?: AbortSignal) {
    this.#isLate = !signal;
    this.#spool = spool;
    this.#servers = servers;
    this.#signal = signal;
  }

  /** Sends all that the spool has now. With nothing to send, it tells the server that the run is alive. */
  async deliver(): Promise<void> {
    for (let isFirst = true; ; isFirst = false) {
      const lines = await this.#spool.linesFrom(this.#offset);
      const events = lines.slice(this.#offset === 0 ? 1 : 0).filter((line) => line !== '');
      if (lines.length === 0 && !isFirst) return;
      const stored = await this.#servers.attempt((client) => this.#send(client, events));
      // The store has lost some, as when it is put back from a backup.
      if (stored < this.#sent) [this.#offset, this.#sent, this.#isLate] = [0, 0, true];
      else {
        this.#offset += lines.reduce((sum, line) => sum + Buffer.byteLength(line) + 1, 0);
        this.#sent += events.length;
      }
    }
  }

  async #send(client: ServerClient, lines: readonly string[]): Promise<number> {
    const signal = this.#signal;
    const events = [...lines];
    const at = events.findIndex((line) => line.startsWith('{"kind":"recording"'));
    if (at >= 0) {
      const bytes = createReadStream(this.#spool.recordingPath);
      const { sha256 } = await client.call<BlobReference>('POST', '/blob', { bytes, signal });
      events[at] = JSON.stringify({ kind: 'recording', sha256 });
    }
    const call = {
      json: `{"first":${this.#sent},"isLate":${this.#isLate},"events":[${events.join()}]}`,
      signal,
      silenceMs: SILENCE_MS,
    };
    return (await client.call<{ events: number }>('POST', path`/run/${this.#spool.runId}/event`, call))
      .events;
  }
}

/** What earlier runs in the working folder could not deliver. */
export async function deliverLeftovers(servers: Servers): Promise<{ id: string; problem?: string }[]> {
  const outcomes = [];
  for (const spool of await Spool.leftFor(servers.storeId)) {
    const problem = await new Courier(spool, servers).deliver().then(
      () => spool.remove().then(() => undefined),
      (error: unknown) => `${spool.path} could not be delivered. ${messageOf(error)}`,
    );
    outcomes.push({ id: spool.runId, problem });
  }
  return outcomes;
}
