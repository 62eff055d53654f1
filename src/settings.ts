import { z } from 'zod';
import { suggest } from './spelling.js';

type Issue = z.core.$ZodIssue;

export interface Findings {
  readonly errors: string[];
  /** Unknown keys: a later version may know them, so they do not stop the run. */
  readonly warnings: string[];
}

function placeOf(path: readonly PropertyKey[]): string {
  return path
    .map((key, i) => (typeof key === 'number' ? `[${key}]` : `${i > 0 ? '.' : ''}${String(key)}`))
    .join('');
}

/** An object whose unknown keys are reported with the nearest known one. */
export function settings<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? issue.keys
            .map((key) => `unknown key ${key} is ignored; ${suggest(key, Object.keys(shape))}`)
            .join('; ')
        : undefined,
  });
}

const describe = ({ path, message }: Issue): string =>
  (path.length > 0 ? `${placeOf(path)}: ` : '') + message.replace(/^Invalid input: /, '');

/** Where an unknown key is an error like any other. */
export function problemsOf(issues: readonly Issue[]): string[] {
  return issues.flatMap((issue) => {
    // Of a union, the one choice that is of the right type says more than that none fits.
    const near =
      issue.code === 'invalid_union'
        ? issue.errors.filter((choice) =>
            choice.some(({ path, code }) => path.length > 0 || code === 'unrecognized_keys'),
          )
        : [];
    if (near.length !== 1) return describe(issue).replaceAll(' is ignored', '');
    return problemsOf(near.flat().map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] })));
  });
}

/** Validates a rig or a configuration, and lists everything that is wrong with it. */
export function examine(schema: z.ZodType, value: unknown): Findings {
  const issues = schema.safeParse(value).error?.issues ?? [];
  const isUnknownKey = (issue: Issue): boolean => issue.code === 'unrecognized_keys';
  return {
    errors: issues.filter((issue) => !isUnknownKey(issue)).map(describe),
    warnings: issues.filter(isUnknownKey).map(describe),
  };
}
