/** Finds, without running them, which messages and elements the scripts use. */
import type TypeScript from 'typescript';
import type { TransportKind } from '../message/bindings.js';
import type { AnyMessageDefinition } from '../message/definition.js';
import type { Role } from '../transport/transport.js';
import { locationOf, ts, usersFiles } from './compiler.js';

export interface Use {
  readonly location: string;
  readonly definition: AnyMessageDefinition;
  readonly role: Role;
  readonly via?: TransportKind;
  readonly element?: string;
  /** Its case is skipped on a rig that lacks one of these. */
  readonly needs: readonly AnyMessageDefinition[];
}

function* descendants(node: TypeScript.Node): Generator<TypeScript.Node> {
  for (const stack = [node]; stack.length > 0;) {
    const next = stack.pop() as TypeScript.Node;
    yield next;
    next.forEachChild((child) => void stack.push(child));
  }
}

const calleeOf = ({ expression }: TypeScript.CallExpression): string =>
  (ts.isPropertyAccessExpression(expression) ? expression.name : expression).getText();
const keyOf = (name: TypeScript.Node | undefined): string | undefined =>
  name && (ts.isIdentifier(name) || ts.isStringLiteralLike(name)) ? name.text : undefined;
const placeOf = (node: TypeScript.Node): string => locationOf(node.getSourceFile(), node.getStart());

function optionOf(options: TypeScript.Node | undefined, key: string): TypeScript.Expression | undefined {
  const property =
    options && ts.isObjectLiteralExpression(options)
      ? options.properties.find(({ name }) => keyOf(name) === key)
      : undefined;
  return property && ts.isPropertyAssignment(property) ? property.initializer : undefined;
}

export class UseFinder {
  readonly #checker: TypeScript.TypeChecker;
  readonly #nodes: TypeScript.Node[];
  /** The compiler gives the result of each call that defines a message a type of its own. */
  readonly #byType = new Map<TypeScript.Type, AnyMessageDefinition[]>();
  readonly #calls = new Map<string, TypeScript.CallExpression>();

  /** `defined` has the definitions by the `file:line` at which they were made. */
  constructor(program: TypeScript.Program, defined: ReadonlyMap<string, readonly AnyMessageDefinition[]>) {
    this.#checker = program.getTypeChecker();
    this.#nodes = usersFiles(program).flatMap((file) => [...descendants(file)]);
    for (const call of this.#nodes.filter(ts.isCallExpression)) {
      if (!/^define(Logical)?Message$/.test(calleeOf(call))) continue;
      const [type, name] = [
        this.#checker.getTypeAtLocation(call),
        keyOf(optionOf(call.arguments[0], 'name')),
      ];
      const made = (defined.get(placeOf(call)) ?? []).filter(
        (definition) => definition.name === (name ?? definition.name),
      );
      this.#byType.set(type, [...(this.#byType.get(type) ?? []), ...made]);
      this.#calls.set(placeOf(call), call);
    }
  }

  /** The line of an element within the definition at `location`, or else that location. */
  elementLocation(location: string, key: string | undefined): string {
    const elements = optionOf(this.#calls.get(location)?.arguments[0], 'elements');
    const element = key === undefined ? undefined : optionOf(elements, key);
    return element ? placeOf(element) : location;
  }

  uses(): Use[] {
    return this.#nodes.flatMap((node): Use[] => {
      if (ts.isPropertyAccessExpression(node)) return this.#elementUse(node, node.expression, node.name.text);
      if (ts.isElementAccessExpression(node) && ts.isStringLiteralLike(node.argumentExpression))
        return this.#elementUse(node, node.expression, node.argumentExpression.text);
      if (
        ts.isBindingElement(node) &&
        ts.isVariableDeclaration(node.parent.parent) &&
        node.parent.parent.initializer
      )
        return this.#elementUse(node, node.parent.parent.initializer, keyOf(node.propertyName ?? node.name));
      if (!ts.isCallExpression(node)) return [];
      const [callee, [first]] = [node.expression, node.arguments];
      if (/^getMessage(Writer|Reader)$/.test(calleeOf(node))) return this.#useOf(node, node);
      const isUpdate =
        calleeOf(node) === 'update' &&
        ts.isPropertyAccessExpression(callee) &&
        first &&
        ts.isObjectLiteralExpression(first);
      return isUpdate
        ? first.properties.flatMap((property) =>
            this.#elementUse(property, callee.expression, keyOf(property.name)),
          )
        : [];
    });
  }

  #definitionOf(type: TypeScript.Type | undefined): AnyMessageDefinition | undefined {
    const found = type && this.#byType.get(type);
    return found?.length === 1 ? found[0] : undefined;
  }

  #elementUse(at: TypeScript.Node, owner: TypeScript.Expression, element: string | undefined): Use[] {
    const holder =
      ts.isPropertyAccessExpression(owner) && owner.name.text === 'elements' ? owner.expression : owner;
    return element === undefined ? [] : this.#useOf(at, holder).map((use) => ({ ...use, element }));
  }

  /** `holder` may be a writer or a reader. */
  #useOf(at: TypeScript.Node, holder: TypeScript.Expression): Use[] {
    const checker = this.#checker;
    const type = checker.getTypeAtLocation(holder);
    const role = type.getProperty('changeRate')
      ? 'writer'
      : type.getProperty('checkRate')
        ? 'reader'
        : undefined;
    const property = role && type.getProperty('definition');
    const definition = this.#definitionOf(property && checker.getTypeOfSymbol(property));
    if (!role || !definition) return [];
    const declaration = checker.getSymbolAtLocation(holder)?.valueDeclaration;
    const origin = declaration && ts.isVariableDeclaration(declaration) ? declaration.initializer : holder;
    const options = origin && ts.isCallExpression(origin) ? origin.arguments[1] : undefined;
    const via = keyOf(optionOf(options, 'via')) as TransportKind | undefined;
    const needs: AnyMessageDefinition[] = [];
    let isInScript = false;
    for (let outer = at.parent; !ts.isSourceFile(outer); outer = outer.parent) {
      const given =
        ts.isCallExpression(outer) && /^(script|testCase)$/.test(calleeOf(outer))
          ? outer.arguments[1]
          : undefined;
      const list = optionOf(given, 'needs');
      const skip = optionOf(given, 'skip');
      if (skip && (ts.isStringLiteralLike(skip) ? skip.text !== '' : skip.kind === ts.SyntaxKind.TrueKeyword))
        return [];
      isInScript ||= given !== undefined;
      if (list && ts.isArrayLiteralExpression(list))
        needs.push(
          ...list.elements.flatMap((each) => this.#definitionOf(checker.getTypeAtLocation(each)) ?? []),
        );
    }
    // Elsewhere, as in a model or a shared function, it cannot be told on which rigs the code runs.
    return !isInScript || (options && !via) ? [] : [{ location: placeOf(at), definition, role, via, needs }];
  }
}
