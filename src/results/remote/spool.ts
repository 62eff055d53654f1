/** A run on its way to a server: the file of an unsaved run, whose first line also names the store and the process. */
import { constants, existsSync } from 'node:fs';
import { appendFile, copyFile, mkdir, open, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isAlive, thisProcess, type Holder } from '../../store/leases.js';
import type { RunEvent } from '../events.js';
import { UNSAVED_RUN } from '../unsaved-run.js';

const FOLDER = join('.ote', 'spool');
const BYTES_A_READ = 2 ** 19;

export class Spool {
  readonly runId: string;
  readonly path: string;
  /** A copy, since a later run may record over the original. */
  readonly recordingPath: string;

  static async create(runId: string, storeId: string): Promise<Spool> {
    const spool = new Spool(runId);
    await mkdir(FOLDER, { recursive: true });
    const header = { ...UNSAVED_RUN, storeId, holder: thisProcess() };
    await writeFile(spool.path, `${JSON.stringify(header)}\n`, { flag: 'wx', mode: 0o600 });
    return spool;
  }

  /** Those of the working folder that are for this store, and whose processes have ended. */
  static async leftFor(storeId: string): Promise<Spool[]> {
    const found: Spool[] = [];
    for (const name of existsSync(FOLDER) ? await readdir(FOLDER) : []) {
      const runId = /^ote-run-(\w+)\.jsonl$/.exec(name)?.[1];
      const spool = runId === undefined ? undefined : new Spool(runId);
      const [line] = (await spool?.linesFrom(0).catch(() => [])) ?? [];
      if (!spool || !line?.includes(JSON.stringify(storeId))) continue;
      const { holder } = JSON.parse(line) as { holder: Holder };
      if (!isAlive(holder, await spool.#writtenAt())) found.push(spool);
    }
    return found;
  }

  /** For whatever store. */
  static async count(): Promise<number> {
    return (existsSync(FOLDER) ? await readdir(FOLDER) : []).filter((name) => name.endsWith('.jsonl')).length;
  }

  private constructor(runId: string) {
    this.runId = runId;
    this.path = join(FOLDER, `ote-run-${runId}.jsonl`);
    this.recordingPath = join(FOLDER, `ote-run-${runId}.recording`);
  }

  /** With no events, it writes a blank line, which shows other machines that the run is alive. */
  async append(events: readonly RunEvent[]): Promise<void> {
    const recorded = events.find((event) => event.kind === 'recording');
    if (recorded) await copyFile(recorded.path, this.recordingPath, constants.COPYFILE_FICLONE);
    const text = `${events.map((event) => JSON.stringify(event)).join('\n')}\n`;
    await appendFile(this.path, text, { flush: events.at(-1)?.kind === 'run-ended' });
  }

  /** Some whole lines, or none at the end. */
  async linesFrom(offset: number): Promise<string[]> {
    const file = await open(this.path);
    try {
      for (let size = BYTES_A_READ; ; size *= 4) {
        const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(size), 0, size, offset);
        const end = buffer.subarray(0, bytesRead).lastIndexOf('\n');
        if (end >= 0) return buffer.toString('utf8', 0, end).split('\n');
        if (bytesRead < size) return [];
      }
    } finally {
      await file.close();
    }
  }

  async remove(): Promise<void> {
    for (const path of [this.path, this.recordingPath]) await rm(path, { force: true });
  }

  async #writtenAt(): Promise<string> {
    const file = await open(this.path);
    return (await file.stat().finally(() => file.close())).mtime.toISOString();
  }
}
