/** What can be committed. Changes are plain data, so a JSON file can hold them too. */
import type { AttributeValue, TupleElement } from './artifact.js';
import type { DeclarationKind, StoreModel } from './model/declarations.js';

/** One occurrence, which may apply to some products only. */
export type Occurrence<Value> = Value | { readonly value: Value; readonly applicability: string };

/** One occurrence, a list of them, or with `null` none. */
export type Occurrences<Value> = Occurrence<Value> | readonly Occurrence<Value>[] | null | undefined;

/** Bytes are stored as a blob, and read back as a reference to it. */
export type AttributeInputs = Readonly<Record<string, Occurrences<AttributeValue | Uint8Array>>>;

interface Placement {
  readonly parentId?: string | null;
  /** Orders it among its siblings. Default: last. */
  readonly position?: number;
  readonly applicability?: string;
}

export interface Creation<Type = string, Inputs = AttributeInputs> extends Placement {
  readonly op: 'create';
  /** Default: a random one. Give one to refer to the artifact within the same commit. */
  readonly id?: string;
  readonly type: Type;
  readonly name: string;
  readonly attributes?: Inputs;
}

/** What it leaves out stays as it is. */
export interface Update<Inputs = AttributeInputs> extends Placement {
  readonly op: 'update';
  readonly id: string;
  readonly name?: string;
  readonly attributes?: Inputs;
}

export interface RelationChange<Type = string> extends Omit<Placement, 'parentId'> {
  readonly op: 'relate' | 'unrelate';
  readonly type: Type;
  readonly aId: string;
  readonly bId: string;
}

export type OtherChange =
  /** Its attributes and relations go with it. Its children must be deleted or moved in the same commit. */
  | { readonly op: 'delete'; readonly id: string }
  | {
      readonly op: 'add-tuple' | 'remove-tuple';
      readonly type: string;
      readonly elements: readonly TupleElement[];
    }
  /** Adds or replaces what the model names. It takes effect before the other changes of its commit. */
  | { readonly op: 'declare'; readonly model: StoreModel }
  | { readonly op: 'undeclare'; readonly kind: DeclarationKind; readonly name: string };

export type Change = Creation | Update | RelationChange | OtherChange;
