import { UsageError } from '../errors.js';
import type { ProductLine } from '../store/model/product-line.js';
import type { Declared, ScriptDeclaration } from './declarations.js';

/** Marks the cases that a view does not show. A misspelt feature is an error, since it would leave a case out in silence. */
export function inView(
  scripts: readonly ScriptDeclaration[],
  view: string,
  productLine: ProductLine,
): ScriptDeclaration[] {
  const expressionOf = ({
    location,
    options: { applicability = '' },
  }: Omit<Declared<unknown>, 'body'>): string[] => {
    const problem = productLine.findProblem(applicability);
    if (problem) throw new UsageError(`${location}: ${problem}`);
    return applicability.trim() === '' ? [] : [applicability];
  };
  return scripts.map((script) => ({
    ...script,
    cases: script.cases.map((testCase) => {
      const needs = [...expressionOf(script), ...expressionOf(testCase)];
      if (productLine.shows(view, ...needs)) return testCase;
      return { ...testCase, notApplicable: `not applicable to ${view}: it is for ${needs.join(' and ')}` };
    }),
  }));
}
