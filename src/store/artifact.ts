/** What a store holds, as its readers see it. */
import { randomBytes } from 'node:crypto';

/** Content that is kept once, under its SHA-256. */
export interface BlobReference {
  readonly sha256: string;
}

export type AttributeValue = string | number | boolean | Date | BlobReference;

export interface Branch {
  readonly id: string;
  readonly name: string;
  readonly parentId: string | null;
  /** The last transaction of the parent that it sees. Its own transactions count on from there. */
  readonly baseTx: number;
  readonly headTx: number;
  /** Its last transaction that is merged into the parent, or else `baseTx`. */
  readonly mergedTx: number;
}

export interface Transaction {
  readonly branch: string;
  readonly number: number;
  readonly author: string;
  readonly time: Date;
  readonly comment: string;
}

/** An attribute whose `max` is above 1 is a list. */
export type Attributes = Readonly<Record<string, AttributeValue | readonly AttributeValue[] | undefined>>;

export interface Artifact<Values = Attributes> {
  readonly id: string;
  readonly type: string;
  readonly name: string;
  /** Its place in the default hierarchy; `null` is the top. */
  readonly parentId: string | null;
  readonly position: number;
  /** Empty if it applies to every product. */
  readonly applicability: string;
  readonly attributes: Values;
  /** Of each occurrence, for the attributes that have any. */
  readonly attributeApplicability?: Readonly<Record<string, readonly string[]>>;
}

export interface Relation {
  readonly type: string;
  readonly aId: string;
  readonly bId: string;
  /** Among the relations of this type that its side A has. */
  readonly position: number;
  readonly applicability: string;
}

export type TupleElement = string | number;

/** Random, so that stores which have never met do not collide. */
export function newId(): string {
  return randomBytes(8).toString('hex');
}
