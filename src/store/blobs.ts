import { createHash } from 'node:crypto';
import { StoreError } from '../errors.js';
import type { Database } from './engine.js';
import { newId, type BlobReference } from './model.js';

const CHUNK_BYTES = 2 ** 20;

export function sha256Of(content: Uint8Array | string): string {
  return createHash('sha256').update(content).digest('hex');
}

async function findBlob(db: Database, sha256: string): Promise<string | undefined> {
  return (await db.selectFrom('blob').select('id').where('sha256', '=', sha256).executeTakeFirst())?.id;
}

/** Within a write. Content that the store already has is not stored again. */
export async function putBlob(db: Database, content: Uint8Array): Promise<BlobReference> {
  const sha256 = sha256Of(content);
  if (await findBlob(db, sha256)) return { sha256 };
  const id = newId();
  await db.insertInto('blob').values({ id, sha256, size: content.length }).execute();
  for (let position = 0; position * CHUNK_BYTES < content.length; position++) {
    const data = Buffer.from(content.subarray(position * CHUNK_BYTES, (position + 1) * CHUNK_BYTES));
    await db.insertInto('blob_chunk').values({ blob_id: id, position, data }).execute();
  }
  return { sha256 };
}

export async function readBlob(db: Database, { sha256 }: BlobReference): Promise<Uint8Array> {
  const id = (await findBlob(db, sha256)) ?? '';
  const chunks = await db
    .selectFrom('blob_chunk')
    .select('data')
    .where('blob_id', '=', id)
    .orderBy('position')
    .execute();
  const content = Buffer.concat(chunks.map(({ data }) => data));
  if (sha256Of(content) !== sha256)
    throw new StoreError(`The stored content ${sha256} is missing or damaged`);
  return content;
}
