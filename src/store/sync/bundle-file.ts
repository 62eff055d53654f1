/** Reads a bundle, in flat memory but for one transaction. */
import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { pipeline as pour } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf, OteError, UsageError } from '../../errors.js';
import { putStream, type ByteStream } from '../blobs.js';
import type { Engine } from '../engine/engine.js';
import type { Tables, VersionTable } from '../engine/tables.js';
import {
  BUNDLE_FORMAT,
  HEADER,
  TRANSACTION,
  unpackRow,
  type BundledTransaction,
  type BundleHeader,
} from './bundle-format.js';

const MOST_TRANSACTION_BYTES = 2 ** 28;

export interface WholeTransaction extends BundledTransaction {
  readonly rows: readonly [VersionTable, Tables[VersionTable]][];
}

/** Each as its first word and the rest. */
async function* linesOf(path: string): AsyncGenerator<[string, string]> {
  const text = pipeline(
    createReadStream(path),
    createGunzip({ chunkSize: 2 ** 18 }),
    () => undefined,
  ).setEncoding('utf8');
  let rest = '';
  for await (const chunk of text as AsyncIterable<string>) {
    const lines = chunk.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? '';
    if (rest.length > MOST_TRANSACTION_BYTES) throw new Error('a line is longer than 256 MiB');
    for (const line of lines) yield [line.slice(0, line.indexOf(' ')), line.slice(line.indexOf(' ') + 1)];
  }
  if (rest !== '') throw new Error('its last line is cut off');
}

function headerOf(word: string, json: string, name: string): BundleHeader {
  if (word !== 'bundle') throw new UsageError(`${name} is not a bundle; ote store bundle makes one`);
  const header = JSON.parse(json) as { format: number };
  if (header.format > BUNDLE_FORMAT)
    throw new UsageError(
      `${name} has format ${header.format}, which is newer than this ote-runtime reads; upgrade ote-runtime`,
    );
  return HEADER.parse(header);
}

/** Everything but the blobs' own hashes, which are checked as they are stored. */
async function inspect(path: string, name: string): Promise<BundleHeader> {
  const [hash, blobs] = [createHash('sha256'), new Set<string | null>([null])];
  let [header, isSealed, lastTx, rowBytes]: [BundleHeader | undefined, boolean, number, number] = [
    undefined,
    false,
    0,
    0,
  ];
  for await (const [word, rest] of linesOf(path)) {
    if (isSealed) throw new Error('it goes on after its end');
    if (!header) lastTx = (header = headerOf(word, rest, name)).afterTx;
    else if (word === 'blob') blobs.add(rest);
    else if (word === 'row') {
      const [, row] = unpackRow(rest);
      if ((rowBytes += rest.length) > MOST_TRANSACTION_BYTES)
        throw new Error('a transaction is larger than 256 MiB');
      if ('text_value' in row && row.kind === 'blob' && !blobs.has(row.text_value))
        throw new Error('it lacks a blob');
    } else if (word === 'tx') {
      if (TRANSACTION.parse(JSON.parse(rest)).number !== ++lastTx)
        throw new Error(`it lacks transaction ${lastTx}`);
      rowBytes = 0;
    } else if (word === 'end') {
      if (rest !== hash.copy().digest('hex') || rowBytes > 0) throw new Error('its checksum is wrong');
      isSealed = true;
    } else if (word !== 'data') throw new Error('it has a line of no known kind');
    hash.update(`${word} ${rest}\n`);
  }
  if (!header || !isSealed) throw new Error('it is cut off');
  return header;
}

export class BundleFile {
  readonly header: BundleHeader;
  /** For errors. */
  readonly name: string;
  readonly #path: string;

  /** Reads all of it, and throws a `UsageError` unless it is whole. */
  static async open(path: string, name = path): Promise<BundleFile> {
    try {
      return new BundleFile(path, name, await inspect(path, name));
    } catch (cause) {
      if (cause instanceof OteError) throw cause;
      const reason = codeOf(cause) === 'Z_BUF_ERROR' ? 'it is cut off' : messageOf(cause).split('\n')[0];
      throw new UsageError(`${name} is damaged or is no bundle, and nothing of it was taken: ${reason}`, {
        cause,
      });
    }
  }

  /** For one that comes over the network. */
  static async receive<T>(
    bytes: ByteStream,
    name: string,
    work: (bundle: BundleFile) => Promise<T>,
  ): Promise<T> {
    const folder = await mkdtemp(join(tmpdir(), 'ote-'));
    try {
      await pour(bytes, createWriteStream(join(folder, 'bundle')));
      return await work(await BundleFile.open(join(folder, 'bundle'), name));
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }

  private constructor(path: string, name: string, header: BundleHeader) {
    this.#path = path;
    this.name = name;
    this.header = header;
  }

  /** Nothing can reach them until a transaction refers to them. */
  async storeBlobs(engine: Engine): Promise<void> {
    const lines = linesOf(this.#path);
    const next = async (): Promise<[string, string]> =>
      ((await lines.next()).value as [string, string] | undefined) ?? ['', ''];
    let line = await next();
    async function* content(): AsyncGenerator<Uint8Array> {
      while ((line = await next())[0] === 'data') yield Buffer.from(line[1], 'base64');
    }
    while (line[0] !== '') {
      const [word, sha256] = line;
      if (word !== 'blob') line = await next();
      else if ((await putStream(engine, content())).sha256 !== sha256)
        throw new UsageError(`${this.name} is damaged: the blob ${sha256} has another content`);
    }
  }

  async *transactions(): AsyncGenerator<WholeTransaction> {
    const rows: WholeTransaction['rows'][number][] = [];
    for await (const [word, rest] of linesOf(this.#path)) {
      if (word === 'row') rows.push(unpackRow(rest));
      if (word === 'tx') yield { ...TRANSACTION.parse(JSON.parse(rest)), rows: rows.splice(0) };
    }
  }
}
