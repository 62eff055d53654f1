/** Definitions as a Wireshark dissector: a table of data, and the code that reads by it. */
import type { Place } from '../message/bits.js';
import type { Layout } from '../message/layout.js';
import { leavesOf, type Leaf } from '../message/leaves.js';
import { modeCodeOf } from '../message/mux-words.js';
import { Identifiers } from './identifiers.js';
import { LUA_RUNTIME } from './lua-runtime.js';

function luaOf(value: unknown): string {
  if (typeof value === 'string')
    return `"${value.replace(/["\\\p{Cc}]/gu, (unsafe) => [...Buffer.from(unsafe)].map((byte) => `\\${String(byte).padStart(3, '0')}`).join(''))}"`;
  if (typeof value !== 'object' || value === null) return String(value);
  const members = Array.isArray(value)
    ? value.map(luaOf)
    : value instanceof Map
      ? [...value].map(([key, member]) => `[${luaOf(key)}] = ${luaOf(member)}`)
      : Object.entries(value).flatMap(([key, member]) =>
          member === undefined || member === false ? [] : `${key} = ${luaOf(member)}`,
        );
  return members.length === 0 ? '{}' : `{ ${members.join(', ')} }`;
}

const setOf = (members: readonly number[]): Map<number, true> =>
  new Map(members.map((member) => [member, true]));

function placeOf({ byte, msb, bits, endian, wordBytes }: Place, { framing }: Layout): object {
  return {
    bit: (byte - framing.prefixBytes) * 8,
    msb,
    bits,
    order: endian === 'big' ? undefined : endian,
    word: wordBytes,
  };
}

function elementOf(
  {
    label,
    field: { element },
    scalar: {
      place,
      codec: { storage },
    },
    arrays,
    isInTail,
  }: Leaf,
  layout: Layout,
  filter: string,
): object {
  const { type, resolution = 1, offset = 0, values, units } = element;
  const isInteger = element.codec !== undefined || /^(u?int|big.*|enumeration)$/.test(type);
  const kind = isInteger
    ? 'integer'
    : /^(fixed|polynomial|float32|float64|dec32)$/.test(type)
      ? 'number'
      : type;
  const labels = Object.entries(values ?? {}).flatMap(([name, code]) =>
    typeof code === 'number' ? [[code, name] as const] : [],
  );
  return {
    ...{
      name: label,
      filter,
      kind,
      ...placeOf(place, layout),
      signed: storage === 'int' || storage === 'bigInt',
      float: storage.startsWith('float'),
    },
    coefficients:
      type === 'fixed' ? [offset, resolution] : type === 'dec32' ? [0, 0.25] : element.coefficients,
    labels: labels.length > 0 && place.bits <= 32 ? new Map(labels) : undefined,
    ...{
      units,
      latin1: element.encoding === 'latin1',
      in_tail: isInTail,
      arrays: arrays.map(({ length, strideBits: stride }) => ({ length, stride })),
    },
  };
}

function messageOf(
  layout: Layout,
  names: Identifiers,
  portsOf: (channel: string) => readonly number[],
): string {
  const {
    definition: { name, transport },
    framing: { prefixBytes, frameBytes, tail },
    identity,
    commands: [command],
  } = layout;
  const prefix = names.for(name);
  const elementNames = new Identifiers();
  const bitsOf = ({ at, mask, value }: Layout['identity']['bytes'][number]): object[] =>
    [...mask.toString(2).padStart(8, '0').matchAll(/1+/g)].map(({ 0: { length: bits }, index: msb }) => {
      const raw = (value >> (8 - msb - bits)) & (2 ** bits - 1);
      return {
        ...placeOf({ byte: at, msb, bits, endian: 'big', wordBytes: 0 }, layout),
        min: raw,
        max: raw,
        but: [],
      };
    });
  const head = luaOf({
    ...{
      name,
      size: frameBytes - prefixBytes,
      specificity: identity.specificity,
      shown_by: Math.max(0, identity.length - prefixBytes),
    },
    ports: transport.kind === 'ethernet' ? setOf(portsOf(transport.channel)) : undefined,
    target: command === undefined || modeCodeOf(command) !== undefined ? command : command & ~31,
    tail: tail && {
      ...placeOf(tail.count, layout),
      start: tail.startBit,
      stride: tail.strideBits,
      most: tail.mostItems,
    },
    tests: [
      ...identity.bytes.filter(({ at }) => at >= prefixBytes).flatMap(bitsOf),
      ...identity.limits.map(({ place, isSigned, min, max, not }) => ({
        ...placeOf(place, layout),
        signed: isSigned,
        min,
        max,
        but: setOf(not),
      })),
    ],
  });
  const elements = leavesOf(layout).map(
    (leaf) =>
      `    ${luaOf(elementOf(leaf, layout, `${prefix}.${elementNames.for(leaf.path.join('_'))}`))},\n`,
  );
  return `  ${head.slice(0, -2)}, elements = {\n${elements.join('')}  } },\n`;
}

export function luaDissectorOf(
  layouts: readonly Layout[],
  portsOf: (channel: string) => readonly number[],
): string {
  const names = new Identifiers(['message', 'too_short']);
  const messages = layouts
    .filter(({ definition }) => definition.transport.kind !== 'local')
    .map((layout) => ({ specificity: layout.identity.specificity, text: messageOf(layout, names, portsOf) }))
    .sort((a, b) => b.specificity - a.specificity);
  return `-- A Wireshark dissector, written by ote export. Put it in the folder of personal Lua plugins, or use -X lua_script:FILE.
local PROTOCOL = "ote"
local messages = {
${messages.map(({ text }) => text).join('')}}
${LUA_RUNTIME}`;
}
