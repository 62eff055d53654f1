/** Programs run without type checking, and changes may come from a file, so their shapes are checked here. */
import { z } from 'zod';
import { listing, UsageError } from '../../errors.js';
import { problemsOf, settings } from '../../settings.js';
import { FEATURE_NAME } from './applicability.js';
import { ATTRIBUTE_KINDS, DECLARATION_KINDS, RANKS } from './declarations.js';

/** Every key is optional unless it is in `required`. */
function shape(required: z.ZodRawShape, optional: Readonly<Record<string, z.ZodType>>): z.ZodObject {
  return settings({
    ...required,
    ...Object.fromEntries(Object.entries(optional).map(([key, type]) => [key, type.optional()])),
  });
}

const text = z.string();
const flag = z.boolean();
const count = z.int().min(0);
const typeName = text.regex(
  /^(?!__proto__$)[^\p{Cc}\p{Cs}]{1,100}$/u,
  'a name has 1 to 100 characters, and no control character',
);
const featureName = text.max(100).regex(FEATURE_NAME, 'a name holds only letters, digits, "_", "." and "-"');
const name = text.regex(/\S/, 'it must not be blank');
const id = text.regex(/^[\w.-]{1,100}$/, 'an id has 1 to 100 letters, digits, "_", "." and "-"');
const list = (item: z.ZodType): z.ZodType => z.array(item);
const byName = (key: z.ZodString, value: z.ZodType): z.ZodType =>
  z.record(key, value, {
    error: (issue) => (issue.code === 'invalid_key' ? issue.issues[0]?.message : undefined),
  });
const search = z.literal([...Object.keys(RANKS), false]);
const bounds = {
  min: count,
  max: z.union([z.int().min(1), z.literal('many')], "it must be a whole number from 1, or 'many'"),
};
const about = { description: text };

const attribute = shape(
  { kind: z.enum(ATTRIBUTE_KINDS) },
  {
    values: z.array(text).min(1),
    default: z.union([text, z.number(), flag]),
    search,
    isJson: flag,
    ...bounds,
    ...about,
  },
).refine(
  (given) => ((given as { kind: string }).kind === 'enumeration') === 'values' in (given as object),
  'an enumeration, and nothing else, has values',
);
const side = shape({ type: typeName }, { name, ...bounds });

const model = shape(
  {},
  {
    artifacts: byName(
      typeName,
      shape(
        {},
        { extends: typeName, isAbstract: flag, attributes: byName(typeName, attribute), search, ...about },
      ),
    ),
    relations: byName(typeName, shape({ a: side, b: side }, { isOrdered: flag, ...about })),
    features: byName(
      featureName,
      shape({}, { values: z.array(featureName).min(1), isMultiValued: flag, ...about }),
    ),
    variants: byName(featureName, shape({ features: list(text) }, about)),
    views: byName(typeName, shape({}, { variants: list(text), features: list(text), ...about })),
  },
);

const op = (...names: string[]): z.ZodRawShape => ({ op: z.literal(names) });
const placement = { position: z.number(), applicability: text };
const content = { parentId: id.nullable(), attributes: z.record(text, z.unknown()), ...placement };
const change = z.discriminatedUnion('op', [
  shape({ ...op('create'), type: typeName, name }, { id, ...content }),
  shape({ ...op('update'), id }, { name, ...content }),
  shape({ ...op('delete'), id }, {}),
  shape({ ...op('relate', 'unrelate'), type: typeName, aId: id, bId: id }, placement),
  shape(
    {
      ...op('add-tuple', 'remove-tuple'),
      type: typeName,
      elements: z
        .array(z.union([text, z.number()]))
        .min(2)
        .max(4),
    },
    {},
  ),
  shape({ ...op('declare'), model }, {}),
  shape({ ...op('undeclare'), kind: z.enum(DECLARATION_KINDS), name }, {}),
] as unknown as [z.ZodObject, ...z.ZodObject[]]);

const limit = z.union([z.int().min(1), z.literal(Infinity)], 'it must be a whole number from 1');

export const SHAPES = {
  model,
  changes: list(change),
  'commit options': shape({}, { branch: name, base: count, comment: text, author: name }),
  point: shape({}, { branch: name, tx: count, view: name }),
  query: shape(
    {},
    {
      ...{
        ids: list(text),
        type: text,
        name: text,
        parentId: text.nullable(),
        where: z.record(text, z.unknown()),
      },
      relatedTo: shape({ id: text }, { type: text, side: z.enum(['a', 'b']) }),
      follow: shape({ relations: list(text) }, { depth: count }),
      ...{ attributes: list(text), limit, after: text, newestFirst: flag },
    },
  ),
  'search options': shape(
    {},
    {
      ...{ caseSensitive: flag, inOrder: flag, leadingPunctuation: flag, trailingPunctuation: flag },
      ...{ wholeWord: flag, wholeContent: flag, regex: flag, type: text, limit },
    },
  ),
};

/** Throws a `UsageError` that lists what is wrong. */
export function requireShape(what: keyof typeof SHAPES, value: unknown): void {
  const problems = problemsOf(SHAPES[what].safeParse(value).error?.issues ?? []);
  if (problems.length > 0) throw new UsageError(listing(`The ${what} cannot be used:`, problems));
}
