import type { AttributeValue } from './model.js';
import type { AttributeRow } from './tables.js';

export type ValueColumns = Pick<AttributeRow, 'kind' | 'text_value' | 'number_value'>;

export function toColumns(value: AttributeValue): ValueColumns {
  if (typeof value === 'string') return { kind: 'string', text_value: value, number_value: null };
  if (typeof value === 'boolean') return { kind: 'boolean', text_value: null, number_value: Number(value) };
  if (typeof value === 'number') return { kind: 'number', text_value: null, number_value: value };
  if (value instanceof Date) return { kind: 'date', text_value: null, number_value: value.getTime() };
  return { kind: 'blob', text_value: value.sha256, number_value: null };
}

export function fromColumns({ kind, text_value: text, number_value: number }: ValueColumns): AttributeValue {
  if (kind === 'string') return text ?? '';
  if (kind === 'boolean') return number === 1;
  // SQLite stores NaN as NULL.
  if (kind === 'number') return number ?? NaN;
  if (kind === 'date') return new Date(number ?? NaN);
  return { sha256: text ?? '' };
}
