import { StoreError } from '../../errors.js';
import { suggest } from '../../spelling.js';
import { parseApplicability, type Facts } from './applicability.js';
import type { StoreModel, View } from './declarations.js';

export type ProductLineModel = Pick<StoreModel, 'features' | 'variants' | 'views'>;

/** The features of a branch, and the products in each of its views. A variant is a view of itself. */
export class ProductLine {
  readonly #model: ProductLineModel;
  readonly #known: string[];
  readonly #products = new Map<string, Facts[]>();

  /** Throws a `StoreError` if the declarations do not fit together. */
  constructor(model: ProductLineModel) {
    const { features = {}, variants = {}, views = {} } = model;
    this.#model = model;
    this.#known = Object.entries(features).flatMap(([name, { values = [] }]) => [
      name,
      ...values.map((value) => `${name} = ${value}`),
    ]);
    const twice = Object.keys(variants).find(
      (name) => Object.hasOwn(features, name) || Object.hasOwn(views, name),
    );
    if (twice) throw new StoreError(`${twice} names a variant, and also a feature or a view`);
    for (const name of Object.keys(variants)) this.#add(name, { variants: [name] });
    for (const [name, view] of Object.entries(views)) this.#add(name, view);
    this.#known.push(...Object.keys(variants));
  }

  get views(): string[] {
    return [...this.#products.keys()];
  }

  /** Why the expression means nothing here, if it names what is not declared. */
  findProblem(expression: string): string | undefined {
    const unknown = parseApplicability(expression).facts.find((fact) => !this.#known.includes(fact));
    return (
      unknown &&
      `The applicability "${expression}" names no feature or variant ${unknown}; ${suggest(unknown, this.#known)}`
    );
  }

  /** Whether one product of the view meets all of the expressions. */
  shows(view: string, ...expressions: string[]): boolean {
    const tests = expressions.map((expression) => parseApplicability(expression).holds);
    return this.requireView(view).some((facts) => tests.every((holds) => holds(facts)));
  }

  requireView(view: string): readonly Facts[] {
    const products = this.#products.get(view);
    if (!products) throw new StoreError(`There is no view ${view}; ${suggest(view, this.views)}`);
    return products;
  }

  #add(view: string, { variants = [], features = [] }: View): void {
    const declared = new Map(Object.entries(this.#model.variants ?? {}));
    const products = variants.map((name) => {
      const variant = declared.get(name);
      if (!variant)
        throw new StoreError(
          `The view ${view} names no variant ${name}; ${suggest(name, [...declared.keys()])}`,
        );
      return this.#factsOf(view, [...variant.features, ...features]).add(name);
    });
    this.#products.set(view, products.length > 0 ? products : [this.#factsOf(view, features)]);
  }

  #factsOf(owner: string, chosen: readonly string[]): Set<string> {
    const facts = new Set<string>();
    for (const fact of new Set(chosen.map((text) => parseApplicability(text).text))) {
      const [name = ''] = fact.split(' = ');
      const { values, isMultiValued } = this.#model.features?.[name] ?? {};
      if (!this.#known.includes(fact))
        throw new StoreError(`${owner} has no such feature as ${fact}; ${suggest(fact, this.#known)}`);
      if (values && fact === name)
        throw new StoreError(`${owner} must give ${name} a value, as in ${name} = ${values[0]}`);
      if (facts.has(name) && !isMultiValued)
        throw new StoreError(`${owner} gives ${name} two values, and it takes one`);
      facts.add(name).add(fact);
    }
    return facts;
  }
}
