import { StoreError } from '../../errors.js';
import { suggest } from '../../spelling.js';
import type { DeclarationRow } from '../engine/tables.js';
import {
  DECLARATION_KINDS,
  mostOf,
  type ArtifactType,
  type AttributeType,
  type BuiltIn,
  type DeclarationKind,
  type RelationType,
  type StoreModel,
} from './declarations.js';
import { ProductLine } from './product-line.js';
import { findValueProblem } from './values.js';

/** The kind of the declarations that the store derives: for each expression in use, the views that show it. */
export const APPLICABILITY = 'applicability';

/** An artifact type with all that it inherits. */
export interface ResolvedType extends Omit<ArtifactType, 'attributes'> {
  readonly name: string;
  /** Itself, and then the types that it extends. */
  readonly line: readonly string[];
  readonly attributes: ReadonlyMap<string, AttributeType>;
}

export type Declared = Pick<DeclarationRow, 'kind' | 'name' | 'definition'>;

function named<T>(types: ReadonlyMap<string, T>, what: string, name: string): T {
  const type = types.get(name);
  if (!type) throw new StoreError(`There is no ${what} ${name}; ${suggest(name, [...types.keys()])}`);
  return type;
}

/** The types and the product line of one branch at one time. */
export class Catalog {
  readonly declarations: readonly Declared[];
  readonly model: Required<StoreModel>;
  readonly productLine: ProductLine;
  readonly artifactTypes = new Map<string, ResolvedType>();
  readonly relationTypes: ReadonlyMap<string, RelationType>;
  readonly builtIn: BuiltIn;

  /** Throws a `StoreError` if the declarations do not fit together. */
  constructor(declarations: readonly Declared[], builtIn: BuiltIn) {
    const ofKind = (kind: DeclarationKind): unknown => ({
      ...Object.fromEntries(
        declarations.flatMap((row) =>
          row.kind === kind ? [[row.name, JSON.parse(row.definition) as unknown]] : [],
        ),
      ),
      ...builtIn.open[kind],
      ...builtIn.sealed[kind],
    });
    this.declarations = declarations;
    this.builtIn = builtIn;
    this.model = Object.fromEntries(
      DECLARATION_KINDS.map((kind) => [kind, ofKind(kind)]),
    ) as Required<StoreModel>;
    this.productLine = new ProductLine(this.model);
    this.relationTypes = new Map(Object.entries(this.model.relations));
    const declared = new Map(Object.entries(this.model.artifacts));
    for (const name of declared.keys()) this.artifactTypes.set(name, this.#resolve(declared, name, []));
    for (const { a, b } of this.relationTypes.values()) [a, b].forEach(({ type }) => this.artifactType(type));
  }

  artifactType(name: string): ResolvedType {
    return named(this.artifactTypes, 'artifact type', name);
  }

  relationType(name: string): RelationType {
    return named(this.relationTypes, 'relation type', name);
  }

  attributeType(type: string, name: string): AttributeType {
    return named(this.artifactType(type).attributes, `attribute of ${type} named`, name);
  }

  /** The type, and all that extend it. */
  familyOf(name: string): string[] {
    this.artifactType(name);
    return [...this.artifactTypes.values()].flatMap((type) => (type.line.includes(name) ? [type.name] : []));
  }

  isSealed(kind: DeclarationKind, name: string): boolean {
    return Object.hasOwn(this.builtIn.sealed[kind] ?? {}, name);
  }

  isBuiltIn(kind: DeclarationKind, name: string): boolean {
    return this.isSealed(kind, name) || Object.hasOwn(this.builtIn.open[kind] ?? {}, name);
  }

  /** The expressions in use, or those that a view shows. */
  expressions(view?: string): string[] {
    const all = [
      '',
      ...this.declarations.flatMap(({ kind, name }) => (kind === APPLICABILITY && name ? [name] : [])),
    ];
    return view === undefined ? all : all.filter((expression) => this.productLine.shows(view, expression));
  }

  #resolve(
    declared: ReadonlyMap<string, ArtifactType>,
    name: string,
    heirs: readonly string[],
  ): ResolvedType {
    if (heirs.includes(name))
      throw new StoreError(`The type ${name} extends itself: ${[...heirs, name].join(' → ')}`);
    const type = named(declared, 'artifact type', name);
    const base =
      type.extends === undefined ? undefined : this.#resolve(declared, type.extends, [...heirs, name]);
    if (base && this.isSealed('artifacts', base.name) && !this.isSealed('artifacts', name))
      throw new StoreError(`${name} cannot extend ${base.name}, which only runs write`);
    const attributes = new Map(base?.attributes);
    for (const [key, attribute] of Object.entries(type.attributes ?? {})) {
      const problem = attributes.has(key)
        ? `is inherited from ${base?.name} already`
        : (attribute.min ?? 0) > mostOf(attribute, 1)
          ? 'has a min above its max'
          : attribute.default === undefined
            ? undefined
            : findValueProblem(attribute, attribute.default)?.replace(/^/, 'has a default that ');
      if (problem) throw new StoreError(`${name}.${key} ${problem}`);
      attributes.set(key, attribute);
    }
    return { search: base?.search, ...type, name, line: [name, ...(base?.line ?? [])], attributes };
  }
}
