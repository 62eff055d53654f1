import { UsageError } from '../errors.js';
import type { AnyMessageDefinition } from '../message/definition.js';
import { isLogical, layoutsOf } from '../message/logical.js';
import { isPlainObject } from '../message/values.js';
import { importFile } from '../runner/loader.js';

/** A definition, a list or an object of them, under any export. */
function definitionsIn(value: unknown, depth = 2): AnyMessageDefinition[] {
  if (isLogical(value) || (isPlainObject(value) && 'transport' in value && 'elements' in value))
    return [value as AnyMessageDefinition];
  const isContainer = typeof value === 'object' && value !== null && depth > 0;
  return isContainer ? Object.values(value).flatMap((member) => definitionsIn(member, depth - 1)) : [];
}

/** Those that the file exports, and the messages that its logical ones stand for. */
export async function loadDefinitions(path: string): Promise<AnyMessageDefinition[]> {
  const exported = definitionsIn(await importFile(path, 'message file'));
  if (exported.length === 0) throw new UsageError(`${path} exports no message definition`);
  return [
    ...new Set(
      exported.flatMap((definition) => [
        ...layoutsOf(definition).map((layout) => layout.definition),
        definition,
      ]),
    ),
  ];
}
