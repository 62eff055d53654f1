import type { Artifact } from '../artifact.js';
import type { Catalog } from '../model/catalog.js';
import type { Rank } from '../model/declarations.js';

/** One text of an artifact that is searched. */
export interface Field {
  readonly name: string;
  readonly rank: Rank;
  readonly text: string;
}

/** The strings in JSON, each under the key that holds it. */
function jsonFields(name: string, rank: Rank, json: string): Field[] {
  const fields: Field[] = [];
  const walk = (key: string, value: unknown): void => {
    if (typeof value === 'string') fields.push({ name: key, rank, text: value });
    if (typeof value !== 'object' || value === null) return;
    for (const [inner, member] of Object.entries(value)) walk(Array.isArray(value) ? key : inner, member);
  };
  try {
    walk(name, JSON.parse(json));
    return fields;
  } catch {
    return [{ name, rank, text: json }];
  }
}

export function fieldsOf(catalog: Catalog, { type, name: title, attributes }: Artifact): Field[] {
  const { search = 'name', attributes: types } = catalog.artifactType(type);
  const fields: Field[] = search ? [{ name: 'name', rank: search, text: title }] : [];
  for (const [name, { kind, search: given, isJson }] of types) {
    const rank = given ?? ((kind === 'string' || kind === 'enumeration') && 'content');
    if (!rank || !Object.hasOwn(attributes, name)) continue;
    for (const value of [attributes[name]].flat()) {
      const text =
        value instanceof Date
          ? value.toISOString()
          : typeof value === 'object'
            ? value.sha256
            : String(value);
      for (const field of isJson ? jsonFields(name, rank, text) : [{ name, rank, text }]) fields.push(field);
    }
  }
  return fields;
}
