/** Content of any size, stored once under its SHA-256, in chunks. */
import { createHash } from 'node:crypto';
import { StoreError } from '../errors.js';
import { newId, type BlobReference } from './artifact.js';
import type { Database, Engine } from './engine/engine.js';
import { holdLease, liveLeases, releaseLease } from './leases.js';

const CHUNK_BYTES = 2 ** 18;
/** Other writers get their turn between these. */
const CHUNKS_A_WRITE = 16;

export type ByteStream = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export function sha256Of(content: Uint8Array | string): string {
  return createHash('sha256').update(content).digest('hex');
}

export async function findBlob(db: Database, sha256: string): Promise<string | undefined> {
  return (await db.selectFrom('blob').select('id').where('sha256', '=', sha256).executeTakeFirst())?.id;
}

async function addChunks(db: Database, id: string, offset: number, bytes: Buffer): Promise<void> {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
    const chunk = {
      blob_id: id,
      position: (offset + at) / CHUNK_BYTES,
      data: bytes.subarray(at, at + CHUNK_BYTES),
    };
    await db.insertInto('blob_chunk').values(chunk).execute();
  }
}

async function removeBlob(db: Database, id: string): Promise<void> {
  await db.deleteFrom('blob_chunk').where('blob_id', '=', id).execute();
  await db.deleteFrom('blob').where('id', '=', id).execute();
  await releaseLease(db, id);
}

/** Within a write. */
export async function putBytes(db: Database, content: Uint8Array): Promise<BlobReference> {
  const sha256 = sha256Of(content);
  if (await findBlob(db, sha256)) return { sha256 };
  const id = newId();
  await db.insertInto('blob').values({ id, sha256, size: content.length }).execute();
  await addChunks(db, id, 0, Buffer.from(content.buffer, content.byteOffset, content.length));
  return { sha256 };
}

/** Clears away what streams left behind whose processes died. */
async function beginStream(db: Database, id: string): Promise<void> {
  const alive = await liveLeases(db);
  for (const left of await db.selectFrom('blob').select('id').where('sha256', 'is', null).execute())
    if (!alive.includes(left.id)) await removeBlob(db, left.id);
  await db.insertInto('blob').values({ id, sha256: null, size: 0 }).execute();
  await holdLease(db, id);
}

/** In many short writes, and flat memory. Until the last, the blob has no hash and cannot be found. */
export async function putStream(engine: Engine, stream: ByteStream): Promise<BlobReference> {
  const [id, hash, buffer] = [
    newId(),
    createHash('sha256'),
    Buffer.allocUnsafe(CHUNKS_A_WRITE * CHUNK_BYTES),
  ];
  let [size, filled] = [0, 0];
  const flush = async (db: Database): Promise<void> => {
    const { numUpdatedRows } = await db
      .updateTable('blob')
      .set({ size: size + filled })
      .where('id', '=', id)
      .executeTakeFirst();
    if (!numUpdatedRows)
      throw new StoreError('The content came so slowly that another program took it for abandoned');
    await addChunks(db, id, size, buffer.subarray(0, filled));
    await holdLease(db, id);
    [size, filled] = [size + filled, 0];
  };
  await engine.write((db) => beginStream(db, id));
  try {
    for await (const bytes of stream) {
      if (!(bytes instanceof Uint8Array))
        throw new StoreError('A blob is made of bytes; give a stream of Uint8Array');
      hash.update(bytes);
      for (let at = 0; at < bytes.length;) {
        const piece = bytes.subarray(at, at + buffer.length - filled);
        buffer.set(piece, filled);
        [at, filled] = [at + piece.length, filled + piece.length];
        if (filled === buffer.length) await engine.write(flush);
      }
    }
    const sha256 = hash.digest('hex');
    await engine.write(async (db) => {
      if (await findBlob(db, sha256)) return removeBlob(db, id);
      await flush(db);
      await db.updateTable('blob').set({ sha256 }).where('id', '=', id).execute();
      await releaseLease(db, id);
    });
    return { sha256 };
  } catch (error) {
    await engine.write((db) => removeBlob(db, id)).catch(() => undefined);
    throw error;
  }
}

/** Throws in place of the last chunk if the content does not have its hash. */
export async function* readChunks(db: Database, { sha256 }: BlobReference): AsyncGenerator<Uint8Array> {
  const [id = '', hash] = [await findBlob(db, sha256), createHash('sha256')];
  let held: Uint8Array | undefined;
  for (let position = 0; ; position++) {
    const chunk = await db
      .selectFrom('blob_chunk')
      .select('data')
      .where('blob_id', '=', id)
      .where('position', '=', position)
      .executeTakeFirst();
    if (!chunk) break;
    if (held) yield held;
    hash.update((held = chunk.data));
  }
  if (hash.digest('hex') !== sha256)
    throw new StoreError(`The stored content ${sha256} is missing or damaged`);
  if (held) yield held;
}
