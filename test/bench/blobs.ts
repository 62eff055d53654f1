/** Whole commands for 1 GiB, and the library for 1 MiB. The baseline copies the same file and hashes it. */
import { createHash, randomBytes } from 'node:crypto';
import { appendFileSync, createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { openStore } from 'ote-runtime';
import { project } from '../support/project.js';
import { measureOte } from './commands.js';
import { printTable, target } from './report.js';
import { ENGINES, medianMs, msOf } from './stored-runs.js';

const MODEL = { artifacts: { File: { attributes: { content: { kind: 'binary' } } } } };

export async function run() {
  const { folder } = project({});
  for (let i = 0; i < 64; i++) appendFileSync(join(folder, 'large'), randomBytes(2 ** 24));
  const hash = createHash('sha256');
  const source = createReadStream(join(folder, 'large')).on('data', (chunk) => hash.update(chunk));
  const copySeconds = (await msOf(() => pipeline(source, createWriteStream(join(folder, 'copy'))))) / 1000;
  const rows = [];
  for (const engine of ENGINES) {
    const location = await engine.newLocation();
    const store = await openStore(location);
    await store.commit([{ op: 'declare', model: MODEL }]);
    const contents = Array.from({ length: 21 }, () => randomBytes(2 ** 20));
    const [smallMs] = await medianMs(contents.length, async () =>
      buffer(store.readBlob(await store.writeBlob(contents.pop()))),
    );
    await store.close();
    const commands = [
      ['add', 'File', 'f', 'content=large'],
      ['cat', 'f', 'content'],
    ];
    const [into, out] = commands.map((args) => measureOte(folder, 1, 'store', ...args, '--store', location));
    const text = ({ seconds, peakMiB }) =>
      `${seconds.toFixed(1)} s (${(seconds / copySeconds).toFixed(1)}× a copy), ${Math.round(peakMiB)} MiB`;
    const isMet = Math.max(into.peakMiB, out.peakMiB) * 2 ** 20 < 200e6;
    rows.push({
      engine: engine.name,
      '1 MiB in and out': `${smallMs.toFixed(0)} ms`,
      '1 GiB in': text(into),
      '1 GiB out': text(out),
      target: target(isMet),
    });
    await engine.removeAll();
  }
  printTable('Large attributes (target: under 200 MB of memory)', rows);
}
