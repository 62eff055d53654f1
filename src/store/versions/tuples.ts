import { sql } from '#kysely';
import type { TupleElement } from '../artifact.js';
import { sha256Of } from '../blobs.js';
import type { Ledger } from './ledger.js';
import type { State } from './state.js';

/** Longer elements are hashed, so that a key fits any index. */
const MOST_KEY_CHARACTERS = 80;

/** The key of a tuple starts with the key of its first elements. */
function keyOf(type: string, elements: readonly TupleElement[]): string {
  const parts = [type, ...elements].map((element) => JSON.stringify(element));
  return parts.map((part) => `${part.length > MOST_KEY_CHARACTERS ? sha256Of(part) : part},`).join('');
}

function compare(a: readonly TupleElement[], b: readonly TupleElement[]): number {
  const at = a.findIndex((element, i) => element !== b[i]);
  const [left, right] = [a[at], b[at]];
  if (left === undefined || right === undefined) return a.length - b.length;
  return (typeof left === typeof right ? left < right : typeof left === 'number') ? -1 : 1;
}

/** In order, numbers before strings. */
export async function findTuples(
  state: State,
  type: string,
  first: readonly TupleElement[],
): Promise<TupleElement[][]> {
  const key = keyOf(type, first);
  const rows = await state.rows('tuple_version', [
    sql`v.key >= ${key} and v.key < ${`${key.slice(0, -1)}-`}`,
  ]);
  return rows.map(({ elements }) => JSON.parse(elements) as TupleElement[]).sort(compare);
}

export async function writeTuples(
  ledger: Ledger,
  changes: readonly { op: string; type: string; elements: readonly TupleElement[] }[],
): Promise<void> {
  const rows = new Map(
    changes.map(({ op, type, elements }) => {
      const key = keyOf(type, elements);
      return [key, { key, type, elements: JSON.stringify(elements), deleted: Number(op === 'remove-tuple') }];
    }),
  );
  await ledger.write(
    'tuple_version',
    rows.values(),
    await ledger.before.rowsBy('tuple_version', 'key', rows.keys(), { withDeleted: true }),
  );
}

/** What reads back as the same number is one, unless it stands in double quotes. */
export function parseElement(text: string): TupleElement {
  return Number.isFinite(Number(text)) && String(Number(text)) === text
    ? Number(text)
    : text.replace(/^"(.*)"$/s, '$1');
}
