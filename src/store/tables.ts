/**
 * The rows of the store. A version row is written once and never changed: a later state is a new row with a higher
 * `tx`, and a deletion is a row with `deleted` set. Types are those that SQLite and PostgreSQL share.
 */
interface Version {
  branch_id: string;
  tx: number;
  deleted: 0 | 1;
}

export interface ArtifactRow extends Version {
  artifact_id: string;
  type: string;
  name: string;
  parent_id: string | null;
  position: number;
}

export interface AttributeRow extends Version {
  artifact_id: string;
  type: string;
  occurrence: number;
  kind: 'string' | 'number' | 'boolean' | 'date' | 'blob';
  text_value: string | null;
  number_value: number | null;
}

export interface RelationRow extends Version {
  a_id: string;
  type: string;
  b_id: string;
  position: number;
}

export interface VersionTables {
  artifact_version: ArtifactRow;
  attribute_version: AttributeRow;
  relation_version: RelationRow;
}

export interface Tables extends VersionTables {
  store_info: { key: string; value: string };
  branch: { id: string; name: string; parent_id: string | null; base_tx: number; head_tx: number };
  branch_transaction: { branch_id: string; number: number; author: string; time: string; comment: string };
  blob: { id: string; sha256: string | null; size: number };
  blob_chunk: { blob_id: string; position: number; data: Uint8Array };
  /** Not versioned: it says who is at work now. */
  lease: { id: string; holder: string; renewed_at: string };
}

/** The columns that say which thing a version is of. */
export const IDENTITY = {
  artifact_version: ['artifact_id'],
  attribute_version: ['artifact_id', 'type', 'occurrence'],
  relation_version: ['a_id', 'type', 'b_id'],
} as const;
