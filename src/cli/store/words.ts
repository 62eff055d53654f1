/** Artifacts, values and points in history, as the command line spells them. */
import { createReadStream } from 'node:fs';
import { UsageError } from '../../errors.js';
import { groupBy } from '../../grouping.js';
import { suggest } from '../../spelling.js';
import type { Artifact, AttributeValue } from '../../store/artifact.js';
import { putStream } from '../../store/blobs.js';
import type { AttributeInputs } from '../../store/change.js';
import type { AttributeType } from '../../store/model/declarations.js';
import type { Query } from '../../store/query.js';
import type { Point } from '../../store/repository.js';
import type { Snapshot } from '../../store/snapshot.js';
import { requireFile } from '../input-file.js';

/** `BRANCH`, `BRANCH@TX`, `@TX`, or a number alone. */
export function parsePoint(text: string, branch: string | undefined): Point {
  const [, name, tx] = /^(.*?)(?:(?:^|@)(\d+))?$/s.exec(text) ?? [];
  return { branch: name || branch, tx: tx === undefined ? undefined : Number(tx) };
}

/** By its id, or by a name that only it has. The parts of runs, which are many, go by id alone. */
export async function artifactCalled(snapshot: Snapshot, word: string): Promise<Artifact> {
  const [byId] = await snapshot.all({ ids: [word] });
  const types = [...snapshot.catalog.artifactTypes.keys()].filter(
    (type) => !snapshot.catalog.isSealed('artifacts', type),
  );
  const [found, rival] = byId ? [byId] : (await snapshot.find({ types, name: word, limit: 2 })).artifacts;
  if (!found)
    throw new UsageError(
      `The branch ${snapshot.state.head.branch.name} has no artifact with the id or name ${word}; ote store find lists them`,
    );
  if (rival) throw new UsageError(`Both ${found.id} and ${rival.id} are named ${word}; give an id`);
  return found;
}

const isNumber = (text: string): boolean => /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$|^0x[\da-f]+$/i.test(text);

/** What does not spell a value of its kind stays text, which the store refuses with the reason. */
function parseValue({ kind }: AttributeType, text: string): AttributeValue {
  if (kind === 'boolean') return /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : text;
  return (kind === 'integer' || kind === 'float') && isNumber(text) ? Number(text) : text;
}

function split(word: string, operators: RegExp): [name: string, operator: string, value: string] {
  const found = operators.exec(word);
  if (!found?.index)
    throw new UsageError(`"${word}" must be an attribute and its value, such as title=Brakes`);
  return [word.slice(0, found.index), found[0], word.slice(found.index + found[0].length)];
}

/** `name=value`, repeated for several occurrences; `name=` for none. The value of a binary attribute is a file. */
export async function parseAttributes(
  { catalog, state }: Snapshot,
  type: string,
  words: readonly string[],
): Promise<AttributeInputs> {
  const inputs = new Map<string, AttributeValue[]>();
  for (const [name, parts] of groupBy(
    words.map((word) => split(word, /=/)),
    ([each]) => each,
  )) {
    const attribute = catalog.attributeType(type, name);
    const values: AttributeValue[] = [];
    for (const [, , text] of parts.filter(([, , each]) => each !== '')) {
      const isFile = attribute.kind === 'binary';
      values.push(
        isFile
          ? await putStream(state.access.engine, createReadStream(requireFile(text)))
          : parseValue(attribute, text),
      );
    }
    inputs.set(name, values);
  }
  return Object.fromEntries(inputs);
}

/** `name=value`, `name>=value` and `name<=value`. */
export function parseWhere(
  { catalog }: Snapshot,
  type: string | undefined,
  words: readonly string[],
): Query['where'] {
  const types = (type === undefined ? [...catalog.artifactTypes.keys()] : catalog.familyOf(type)).map(
    (each) => catalog.artifactType(each),
  );
  const known = new Map(types.flatMap(({ attributes }) => [...attributes]));
  const entries = [
    ...groupBy(
      words.map((word) => split(word, /[<>]?=/)),
      ([name]) => name,
    ),
  ].map(([name, parts]) => {
    const attribute = known.get(name);
    if (!attribute)
      throw new UsageError(`There is no attribute ${name}; ${suggest(name, [...known.keys()])}`);
    const given = new Map(parts.map(([, operator, text]) => [operator, parseValue(attribute, text)]));
    if (given.size < parts.length || (given.has('=') && given.size > 1))
      throw new UsageError(`--where takes one value or one range for ${name}`);
    return [name, given.get('=') ?? { min: given.get('>='), max: given.get('<=') }];
  });
  return Object.fromEntries(entries) as Query['where'];
}
