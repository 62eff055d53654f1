/** Decodes every element of a frame at once. */
import { readSourceFor } from './bits.js';
import { same } from './codecs.js';
import { findAbsence } from './contents.js';
import type { Field } from './field.js';

export type Decoder = (view: DataView) => Record<string, unknown>;

/** One object literal with each element's own code in line, which gives every result the same shape. */
function compile(fields: readonly (readonly [string, Field])[]): Decoder {
  const helpers: unknown[] = [];
  const helper = (value: unknown): string => `h${helpers.push(value) - 1}`;
  const members = fields.map(([key, { scalar, read }]) => {
    const source = scalar && readSourceFor(scalar.place, scalar.codec.storage);
    const value =
      !scalar || !source
        ? `${helper(read)}(view)`
        : scalar.codec.decode === same
          ? source
          : `${helper(scalar.codec.decode)}(${source})`;
    return `${key === '__proto__' ? '["__proto__"]' : JSON.stringify(key)}: ${value}`;
  });
  const body = `const [${helpers.map((_, i) => `h${i}`).join()}] = helpers; return (view) => ({ ${members.join(', ')} });`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- it holds numbers, and names as JSON strings
  return (new Function('helpers', 'scratch', body) as (helpers: unknown[], scratch: DataView) => Decoder)(
    helpers,
    new DataView(new ArrayBuffer(8)),
  );
}

/** An element that the frame lacks is left out. The code is made at the first call, since most messages are never decoded whole. */
export function decoderOf(fields: Iterable<readonly [string, Field]>): Decoder {
  const all = [...fields];
  if (all.some(([, { presence }]) => presence))
    return (view) =>
      Object.fromEntries(
        all.flatMap(([key, field]) => (findAbsence(field, view) ? [] : [[key, field.read(view)]])),
      );
  let compiled: Decoder | undefined;
  return (view) => (compiled ??= compile(all))(view);
}
