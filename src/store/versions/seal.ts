/** What lets `verify` tell a row or a transaction from one that was damaged or altered. This is part of the format. */
import { crc32 } from 'node:zlib';
import type { Branch } from '../artifact.js';
import { sha256Of } from '../blobs.js';
import { COLUMNS, VERSION_TABLES, type Tables, type VersionTable } from '../engine/tables.js';

const SEALED = Object.fromEntries(
  VERSION_TABLES.map((table) => [
    table,
    Object.keys(COLUMNS[table]).filter((column) => column !== 'until_tx' && column !== 'checksum'),
  ]),
) as Record<VersionTable, string[]>;

export function checksumOf(table: VersionTable, row: object): number {
  let text = '';
  for (const column of SEALED[table])
    text += `${(row as Record<string, string | number | null>)[column] ?? '\0'}\n`;
  return crc32(text);
}

/** The rows of one transaction, in any order. */
export class Tally {
  rows = 0;
  sum = 0;

  add(checksum: number): void {
    this.rows++;
    this.sum = (this.sum + checksum) % 2 ** 48;
  }
}

export function digestOf(
  branch: Branch,
  transaction: Omit<Tables['branch_transaction'], 'digest'>,
  { rows, sum }: Tally,
): string {
  const { number, author, time, comment, artifact_ids } = transaction;
  return sha256Of(
    [
      branch.id,
      branch.name,
      branch.parentId,
      branch.baseTx,
      number,
      author,
      time,
      comment,
      artifact_ids,
      rows,
      sum,
    ].join('\n'),
  );
}
