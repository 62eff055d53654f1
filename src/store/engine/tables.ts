/**
 * The rows of the store. A later state is a new row with a higher `tx`, and a deletion is a row with `deleted` set.
 * Of a version row, only `until_tx` ever changes.
 */
export const NEVER = 2 ** 31 - 1;

const VERSION = {
  branch_id: 'text',
  tx: 'integer',
  /** The transaction of the next version on the same branch, or `NEVER`. It lets a read pass over the history. */
  until_tx: 'integer',
  deleted: 'integer',
  checksum: 'bigint',
} as const;

/** A type that ends in `?` may be null. */
export const CORE_COLUMNS = {
  store_info: { key: 'text', value: 'text' },
  branch: {
    id: 'text',
    name: 'text',
    parent_id: 'text?',
    base_tx: 'integer',
    head_tx: 'integer',
    merged_tx: 'integer',
  },
  branch_transaction: {
    branch_id: 'text',
    number: 'integer',
    author: 'text',
    time: 'text',
    comment: 'text',
    /** Those that it changed, with spaces between. */
    artifact_ids: 'text',
    digest: 'text',
  },
  declaration_version: { kind: 'text', name: 'text', definition: 'text', ...VERSION },
  artifact_version: {
    artifact_id: 'text',
    type: 'text',
    name: 'text',
    parent_id: 'text?',
    position: 'double precision',
    applicability: 'text',
    ...VERSION,
  },
  attribute_version: {
    artifact_id: 'text',
    type: 'text',
    occurrence: 'integer',
    applicability: 'text',
    kind: 'text',
    text_value: 'text?',
    number_value: 'double precision?',
    ...VERSION,
  },
  relation_version: {
    a_id: 'text',
    type: 'text',
    b_id: 'text',
    position: 'double precision',
    applicability: 'text',
    ...VERSION,
  },
  tuple_version: { key: 'text', type: 'text', elements: 'text', ...VERSION },
  /** Chunks hang on an id and not on the hash, which is known only when a stream has ended. */
  blob: { id: 'text', sha256: 'text?', size: 'bigint' },
  blob_chunk: { blob_id: 'text', position: 'integer', data: 'bytea' },
  /** Who is at work now. */
  lease: { id: 'text', holder: 'text', renewed_at: 'text' },
  /** Every token of the search index. */
  search_token: { token: 'text' },
  /** How far the search index has got. */
  search_progress: { branch_id: 'text', tx: 'integer' },
} as const;

/** What servers and linked stores keep. None of it is versioned. */
export const NETWORK_COLUMNS = {
  account: { name: 'text', role: 'text', created_at: 'text' },
  /** A token, or a session that was opened with the token `token_id`. Only the SHA-256 of its secret is kept. */
  credential: {
    hash: 'text',
    id: 'text',
    account: 'text',
    token_id: 'text?',
    label: 'text',
    created_at: 'text',
    expires_at: 'text?',
  },
  /** Each value is JSON. */
  setting: { key: 'text', value: 'text' },
  server: { id: 'text', description: 'text', heartbeat_at: 'text' },
  activity: {
    id: 'text',
    parent_id: 'text?',
    type: 'text',
    level: 'text',
    account: 'text',
    source: 'text',
    branch: 'text?',
    start_ms: 'double precision',
    duration_ms: 'double precision?',
    status: 'text',
    percent: 'integer?',
    message: 'text',
  },
  /** How many events of a rig's run are in, and where its `RunWriter` stands. */
  delivery: { run_id: 'text', account: 'text', branch: 'text', events: 'integer', cursor: 'text' },
  /** Who has shown that they have a content: its hash, a space and their name. */
  upload: { key: 'text' },
  /** A branch that follows the branch `origin_id` of another store. */
  clone: {
    branch_id: 'text',
    origin_id: 'text',
    origin_name: 'text',
    address: 'text?',
    is_shared: 'integer',
    /** The latest transaction that the source is known to have. */
    synced_tx: 'integer',
    /** Only a clone whose lock is `held` takes commits. */
    lock_state: 'text',
    lock_id: 'text',
    /** The lock stays when nothing is at work on the branch. */
    is_pinned: 'integer',
  },
  /** A branch that its clones may commit to. While one holds its lock, nothing else can. */
  share: { branch_id: 'text', holder_id: 'text?', holder_name: 'text?', lock_id: 'text?' },
} as const;

export const COLUMNS = { ...CORE_COLUMNS, ...NETWORK_COLUMNS };

type Value<Type> = Type extends `${infer Base}?`
  ? Value<Base> | null
  : Type extends 'text'
    ? string
    : Type extends 'bytea'
      ? Uint8Array
      : number;

export type Tables = {
  [Table in keyof typeof COLUMNS]: {
    -readonly [Column in keyof (typeof COLUMNS)[Table]]: Value<(typeof COLUMNS)[Table][Column]>;
  };
};

/** The columns that say which thing a version is of. */
export const IDENTITY = {
  declaration_version: ['kind', 'name'],
  artifact_version: ['artifact_id'],
  attribute_version: ['artifact_id', 'type', 'occurrence'],
  relation_version: ['a_id', 'type', 'b_id'],
  tuple_version: ['key'],
} as const;

export type VersionTable = keyof typeof IDENTITY;
export const VERSION_TABLES = Object.keys(IDENTITY) as VersionTable[];

/** The primary keys. */
export function keyOf(table: keyof Tables): readonly string[] {
  if (table in IDENTITY) {
    const [first, ...rest] = IDENTITY[table as VersionTable];
    return [first, 'branch_id', 'until_tx', ...rest];
  }
  return Object.keys(COLUMNS[table]).slice(
    0,
    table === 'branch_transaction' || table === 'blob_chunk' ? 2 : 1,
  );
}

/** Joined by line feeds, which no id or type name holds. */
export function identityOf<Table extends VersionTable>(table: Table, row: Partial<Tables[Table]>): string {
  return IDENTITY[table].map((column) => String(row[column as keyof typeof row])).join('\n');
}

export type VersionColumns = keyof typeof VERSION;
export type DeclarationRow = Tables['declaration_version'];
export type ArtifactRow = Tables['artifact_version'];
export type AttributeRow = Tables['attribute_version'];
export type RelationRow = Tables['relation_version'];
export type TupleRow = Tables['tuple_version'];

/** Attribute values up to this long are indexed. A query must repeat the condition word for word. */
export const INDEXED_TEXT = { length: 200, condition: 'length(text_value) <= 200' } as const;
