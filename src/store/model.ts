import { randomBytes } from 'node:crypto';

/** Content that is kept once, under its SHA-256. */
export interface BlobReference {
  readonly sha256: string;
}

export type AttributeValue = string | number | boolean | Date | BlobReference;

/** Bytes are stored as a blob, and read back as a reference to it. */
export type AttributeInput = AttributeValue | Uint8Array;

/** By attribute type: one value, several occurrences, or with `undefined` or `[]` none. */
export type AttributeInputs = Readonly<
  Record<string, AttributeInput | readonly AttributeInput[] | undefined>
>;

export interface Branch {
  readonly id: string;
  readonly name: string;
  readonly parentId: string | null;
  /** The last transaction of the parent that it sees. Its own transactions count on from there. */
  readonly baseTx: number;
  readonly headTx: number;
}

export interface Transaction {
  readonly branchId: string;
  readonly number: number;
  readonly author: string;
  readonly time: Date;
  readonly comment: string;
}

export interface Artifact {
  readonly id: string;
  readonly type: string;
  readonly name: string;
  /** Its place in the default hierarchy. */
  readonly parentId: string | null;
  readonly position: number;
  /** Where and when its name or place was last set. */
  readonly branchId: string;
  readonly tx: number;
  readonly attributes: ReadonlyMap<string, readonly AttributeValue[]>;
}

export interface Relation {
  readonly type: string;
  readonly aId: string;
  readonly bId: string;
  readonly position: number;
}

export interface NewArtifact {
  readonly id: string;
  readonly type: string;
  readonly name: string;
  readonly parentId?: string;
  readonly position?: number;
  readonly attributes?: AttributeInputs;
}

/** `ensure` creates the artifact unless its id exists, for ids that are derived from content. */
export type Change =
  | ({ readonly op: 'create' | 'ensure' } & NewArtifact)
  | {
      readonly op: 'update';
      readonly id: string;
      readonly name?: string;
      readonly attributes?: AttributeInputs;
    }
  | { readonly op: 'delete'; readonly id: string }
  | {
      readonly op: 'relate' | 'unrelate';
      readonly type: string;
      readonly aId: string;
      readonly bId: string;
      readonly position?: number;
    };

/** Random, so that stores which have never met do not collide. */
export function newId(): string {
  return randomBytes(8).toString('hex');
}
