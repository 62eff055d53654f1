/** The store as programs see it. A model's type gives the names and values of its artifacts. */
import type {
  Artifact,
  Attributes,
  BlobReference,
  Branch,
  Relation,
  Transaction,
  TupleElement,
} from './artifact.js';
import type { ByteStream } from './blobs.js';
import type { Verification } from './care/verify.js';
import type { Change, Creation, Occurrences, OtherChange, RelationChange, Update } from './change.js';
import type { StoreModel } from './model/declarations.js';
import type { Page, Query } from './query.js';
import type { Point } from './repository.js';
import type { Hit, SearchOptions } from './search/search.js';
import type { Committed } from './versions/commit.js';
import type { Difference } from './versions/facts.js';
import type { Revision } from './versions/history.js';
import type { Merge } from './versions/merge.js';

type Types<Model extends StoreModel> = NonNullable<Model['artifacts']>;
type TypeName<Model extends StoreModel> = keyof Types<Model> & string;
type IsLoose<Model extends StoreModel> = string extends TypeName<Model> ? true : false;

type AttributeTypes<All, Name> = Name extends keyof All
  ? (All[Name] extends { attributes: infer Own } ? Own : unknown) &
      (All[Name] extends { extends: infer Base } ? AttributeTypes<All, Base> : unknown)
  : unknown;

interface ByKind {
  string: string;
  boolean: boolean;
  integer: number;
  float: number;
  date: Date;
  binary: BlobReference;
}

type Value<Type> = Type extends { values: readonly (infer Label)[] }
  ? Label
  : Type extends { kind: infer Kind extends keyof ByKind }
    ? ByKind[Kind]
    : never;
type Input<Type> =
  | Value<Type>
  | (Type extends { kind: 'binary' } ? Uint8Array : Type extends { kind: 'date' } ? string : never);
type Shaped<Type> = Type extends { max: 1 }
  ? Value<Type>
  : Type extends { max: number | 'many' }
    ? readonly Value<Type>[]
    : Value<Type>;
type Inputs<Own> = { readonly [Name in keyof Own]?: Occurrences<Input<Own[Name]>> };
/** Any may be absent: in a view, or where a query did not choose it. */
type Values<Own> = { readonly [Name in keyof Own]?: Shaped<Own[Name]> };

type ArtifactOf<Model extends StoreModel, Name> = Artifact<
  IsLoose<Model> extends true
    ? Attributes
    : [Name] extends [never]
      ? Attributes
      : Values<AttributeTypes<Types<Model>, Name>>
>;

export type StoreChange<Model extends StoreModel = StoreModel> =
  IsLoose<Model> extends true
    ? Change
    : | {
          [Name in TypeName<Model>]:
            | Creation<Name, Inputs<AttributeTypes<Types<Model>, Name>>>
            | Update<Inputs<AttributeTypes<Types<Model>, Name>>>;
        }[TypeName<Model>]
      | RelationChange<keyof NonNullable<Model['relations']>>
      | OtherChange;

export interface CommitOptions {
  /** Default `main`. */
  readonly branch?: string;
  /** The `tx` of the snapshot that you read. `update` and `delete` need it, and are refused if the artifact has changed since. */
  readonly base?: number;
  readonly comment?: string;
  /** Default: the user of this process. */
  readonly author?: string;
}

export interface StoreSnapshot<Model extends StoreModel = StoreModel> {
  readonly branch: string;
  readonly tx: number;
  /** All that is declared, and what is built in. */
  readonly model: StoreModel;
  get(id: string): Promise<Artifact | undefined>;
  find<Name extends TypeName<Model> = never>(query?: Query<Name>): Promise<Page<ArtifactOf<Model, Name>>>;
  /** Those with the artifact on either side, in their order. */
  relations(id: string): Promise<Relation[]>;
  /** Those of a type that begin with these elements, in order. */
  tuples(type: string, ...first: TupleElement[]): Promise<TupleElement[][]>;
  search(query: string, options?: SearchOptions): Promise<Hit[]>;
  /** Oldest first. A deleted artifact keeps its history, and a view does not narrow it. */
  history(id: string): Promise<Revision[]>;
  /** Oldest first, with those that the branch inherited. */
  transactions(): Promise<Transaction[]>;
}

export interface Store<Model extends StoreModel = StoreModel> {
  read(point?: Point): Promise<StoreSnapshot<Model>>;
  /** Applies all of the changes, or none. */
  commit(changes: readonly StoreChange<Model>[], options?: CommitOptions): Promise<Committed>;
  branches(): Promise<Branch[]>;
  /** Copies nothing. */
  createBranch(name: string, from?: Omit<Point, 'view'>): Promise<void>;
  diff(from: Omit<Point, 'view'>, to: Omit<Point, 'view'>): Promise<Difference[]>;
  /** Gives the parent what the branch changed since it was made or last merged. */
  merge(branch: string, options?: Pick<CommitOptions, 'comment' | 'author'>): Promise<Merge>;
  views(): Promise<{ branch: string; view: string }[]>;
  /** Stores content of any size. Commit the reference as a binary attribute. */
  writeBlob(content: ByteStream | Uint8Array): Promise<BlobReference>;
  /** Throws before its end if the content is damaged. */
  readBlob(reference: BlobReference): AsyncIterable<Uint8Array>;
  verify(): Promise<Verification>;
  /** To a new file or an empty database, while others go on writing. */
  copyTo(location: string): Promise<void>;
  close(): Promise<void>;
}
