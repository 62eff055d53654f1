/** What users declare. It is plain data, and is versioned on a branch like the rest. */

/** What a match counts for in a search. */
export const RANKS = { id: 220, keyword: 200, name: 100, tag: 40, content: 20, team: 10 } as const;
export type Rank = keyof typeof RANKS;

export const ATTRIBUTE_KINDS = [
  'string',
  'boolean',
  'integer',
  'float',
  'date',
  'enumeration',
  'binary',
] as const;

/** `max` may be `'many'`. */
export interface Bounds {
  readonly min?: number;
  readonly max?: number | 'many';
}

/** It occurs from 0 to 1 times, unless `min` and `max` say otherwise. */
export interface AttributeType extends Bounds {
  readonly kind: (typeof ATTRIBUTE_KINDS)[number];
  /** Of an enumeration. */
  readonly values?: readonly string[];
  /** Given to an artifact that is created without it. */
  readonly default?: string | number | boolean;
  /** Default: `'content'` for strings and enumerations. `false` keeps it out of searches. */
  readonly search?: Rank | false;
  /** A string that holds JSON: only its values are searched. */
  readonly isJson?: boolean;
  readonly description?: string;
}

export interface ArtifactType {
  /** It has the attributes of this type, and stands wherever this type can. */
  readonly extends?: string;
  readonly isAbstract?: boolean;
  readonly attributes?: Readonly<Record<string, AttributeType>>;
  /** The rank of its name. Default `'name'`. */
  readonly search?: Rank | false;
  readonly description?: string;
}

/** Each artifact of `type` stands on this side from `min` to `max` times; by default, any number. */
export interface RelationSide extends Bounds {
  readonly type: string;
  readonly name?: string;
}

export interface RelationType {
  readonly a: RelationSide;
  readonly b: RelationSide;
  /** Whether its relations take a `position`. */
  readonly isOrdered?: boolean;
  readonly description?: string;
}

/** A product has it or not. With `values`, a product has one of those, or with `isMultiValued` several. */
export interface Feature {
  readonly values?: readonly string[];
  readonly isMultiValued?: boolean;
  readonly description?: string;
}

/** One product. Each feature is `NAME` or `NAME = VALUE`. */
export interface Variant {
  readonly features: readonly string[];
  readonly description?: string;
}

/** Shows what applies to any of the variants, each with the features added. */
export interface View extends Partial<Variant> {
  readonly variants?: readonly string[];
}

export interface StoreModel {
  readonly artifacts?: Readonly<Record<string, ArtifactType>>;
  readonly relations?: Readonly<Record<string, RelationType>>;
  readonly features?: Readonly<Record<string, Feature>>;
  readonly variants?: Readonly<Record<string, Variant>>;
  readonly views?: Readonly<Record<string, View>>;
}

export const DECLARATION_KINDS = ['artifacts', 'relations', 'features', 'variants', 'views'] as const;
export type DeclarationKind = (typeof DECLARATION_KINDS)[number];

/** Types that every branch has. Only the runtime writes the `sealed` ones, since they are evidence. */
export interface BuiltIn {
  readonly open: StoreModel;
  readonly sealed: StoreModel;
}

/** Keeps a model's names and kinds in its type, for `openStore<typeof model>`. */
export function defineStoreModel<const Model extends StoreModel>(model: Model): Model {
  return model;
}

export function mostOf({ max }: Bounds, otherwise: number): number {
  return max === 'many' ? Infinity : (max ?? otherwise);
}
