/** The values of attributes: what each kind takes, and how it lies in a row. */
import { inspect } from 'node:util';
import { hidePasswords } from '../../secrets.js';
import { suggest } from '../../spelling.js';
import type { AttributeValue, BlobReference } from '../artifact.js';
import type { AttributeRow } from '../engine/tables.js';
import type { AttributeType } from './declarations.js';

export type ValueColumns = Pick<AttributeRow, 'kind' | 'text_value' | 'number_value'>;

/** A time needs its zone. `Date.parse` alone would take 30 February. */
function isDate(value: unknown): boolean {
  if (value instanceof Date) return !Number.isNaN(value.getTime());
  const day =
    typeof value === 'string'
      ? /^(\d{4}-\d\d-\d\d)(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.exec(value)?.[1]
      : undefined;
  return (
    day !== undefined &&
    !Number.isNaN(Date.parse(value as string)) &&
    new Date(day).toISOString().startsWith(day)
  );
}

const isReference = (value: unknown): boolean =>
  typeof (value as Partial<BlobReference> | null)?.sha256 === 'string';

const KINDS: Readonly<Record<AttributeType['kind'], readonly [(value: unknown) => boolean, string]>> = {
  string: [(value) => typeof value === 'string', 'text'],
  enumeration: [(value) => typeof value === 'string', 'one of its values'],
  boolean: [(value) => typeof value === 'boolean', 'true or false'],
  integer: [Number.isSafeInteger, 'a whole number within ±2^53'],
  float: [(value) => typeof value === 'number', 'a number'],
  date: [isDate, 'a date, such as 2030-01-31 or 2030-01-31T12:00:00Z'],
  binary: [(value) => value instanceof Uint8Array || isReference(value), 'bytes or a stored blob'],
};

export function findValueProblem({ kind, values = [] }: AttributeType, value: unknown): string | undefined {
  const [accepts, wanted] = KINDS[kind];
  if (!accepts(value))
    return `must be ${wanted}, not ${inspect(value, { maxStringLength: 60, maxArrayLength: 8 })}`;
  if (kind !== 'enumeration' || values.includes(value as string)) return undefined;
  return `cannot be ${value as string}; ${suggest(value as string, values)}`;
}

/** Text as the store keeps it: without the password of a URL, and without half of a surrogate pair, which UTF-8 cannot hold. */
export const storable = (text: string): string => hidePasswords(text).toWellFormed();

/** The value has passed `findValueProblem`. */
export function toColumns(kind: AttributeType['kind'], value: AttributeValue): ValueColumns {
  if (kind === 'string' || kind === 'enumeration')
    return { kind: 'string', text_value: storable(value as string), number_value: null };
  if (kind === 'binary')
    return { kind: 'blob', text_value: (value as BlobReference).sha256, number_value: null };
  const number = Number(kind === 'date' ? new Date(value as string | Date) : value);
  // SQLite has neither NaN nor -0.
  return {
    kind: kind === 'date' || kind === 'boolean' ? kind : 'number',
    text_value: null,
    number_value: Number.isNaN(number) ? null : number + 0,
  };
}

export function fromColumns({ kind, text_value: text, number_value: number }: ValueColumns): AttributeValue {
  if (kind === 'string') return text ?? '';
  if (kind === 'boolean') return number === 1;
  if (kind === 'number') return number ?? NaN;
  if (kind === 'date') return new Date(number ?? NaN);
  return { sha256: text ?? '' };
}
