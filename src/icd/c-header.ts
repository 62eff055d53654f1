/** Definitions as a header of C99 accessors, for the developers of the unit. */
import { createHash } from 'node:crypto';
import type { Place } from '../message/bits.js';
import type { Layout } from '../message/layout.js';
import { leavesOf, type Leaf } from '../message/leaves.js';
import { C_RUNTIME } from './c-runtime.js';
import { Identifiers } from './identifiers.js';

const ORDERS = { big: 'OTE_BIG', little: 'OTE_LITTLE', 'word-swapped': 'OTE_WORD_SWAPPED' } as const;

/** C expressions in `raw`, and in `value` and `at`. Without `set`, only the raw bits can be written. */
interface Access {
  readonly type: string;
  readonly get: string;
  readonly set?: string;
}

const double = (value: number): string => `(${/[.e]/.test(String(value)) ? value : `${value}.0`})`;
const integer = (value: number | bigint): string =>
  value < 0
    ? `(-INT64_C(${-BigInt(value) - 1n}) - 1)`
    : value > 2 ** 31 - 1
      ? `UINT64_C(${BigInt(value)})`
      : String(value);
const integerType = (bits: number, isSigned: boolean): string =>
  `${isSigned ? '' : 'u'}int${[8, 16, 32, 64].find((width) => width >= bits)}_t`;

function comment(...texts: (string | undefined)[]): string {
  const text = texts
    .filter(Boolean)
    .join('; ')
    .replace(/[\s\p{Cc}\p{Cf}]+/gu, ' ');
  return `/* ${text.replace(/\*(?=\/)|\/(?=\*)|\?(?=\?)/g, '$& ')} */`;
}

function accessOf({
  field: { element },
  scalar: {
    place: { bits },
    codec,
  },
}: Leaf): Access {
  const { type, resolution = 1, offset = 0, coefficients = [] } = element;
  const isSigned = codec.storage === 'int' || codec.storage === 'bigInt';
  const number = codec.storage.startsWith('float')
    ? `ote_float${bits}(raw)`
    : isSigned
      ? `ote_signed(raw, ${bits})`
      : 'raw';
  const write = (how: string, ...values: (string | boolean)[]): string =>
    `ote_write${how}(frame, at, ${values.join(', ')})`;
  switch (element.codec ? 'custom' : type) {
    case 'bool':
      return { type: 'bool', get: 'raw != 0', set: write('', 'value') };
    case 'fixed':
      return {
        type: 'double',
        get: `(double)${number} * ${double(resolution)} + ${double(offset)}`,
        set: write('_steps', `(value - ${double(offset)}) / ${double(resolution)}`, isSigned),
      };
    case 'polynomial':
      return {
        type: 'double',
        get: coefficients
          .map(double)
          .reduceRight((inner, coefficient) => `${coefficient} + (double)${number} * (${inner})`),
      };
    case 'float32':
    case 'float64':
      return { type: bits === 32 ? 'float' : 'double', get: number, set: write('', `ote_of_${type}(value)`) };
    case 'dec32':
      return {
        type: 'double',
        get: `(double)${number} / 4`,
        set: write('', 'ote_of_float32((float)(value * 4))'),
      };
    case 'bcd':
      return { type: 'int64_t', get: 'ote_bcd(raw)', set: write('_bcd', 'value') };
    case 'bisci16':
      return { type: 'double', get: 'ote_bisci16(raw)', set: write('_bisci16', 'value') };
    case 'float1750a':
      return { type: 'double', get: `ote_1750a(raw, ${bits})`, set: write('_1750a', 'value') };
    default:
      return {
        type: integerType(bits, isSigned),
        get: `(${integerType(bits, isSigned)})${number}`,
        set: write(isSigned ? '_signed' : '', 'value'),
      };
  }
}

function placeCall(
  { byte, msb, bits, endian, wordBytes }: Place,
  { framing }: Layout,
  arrays: Leaf['arrays'] = [],
): string {
  const start = [
    (byte - framing.prefixBytes) * 8,
    ...arrays.map(({ strideBits }, i) => `i${i} * ${strideBits}`),
  ].join(' + ');
  return `ote_at(${start}, ${msb}, ${bits}, ${ORDERS[endian]}, ${wordBytes})`;
}

function accessors(leaf: Leaf, layout: Layout, prefix: string, names: Identifiers): string[] {
  const {
    label,
    path,
    field: { element },
    scalar: { place, codec },
    arrays,
  } = leaf;
  const name = names.for(`${prefix}_${path.join('_')}`, ['_get', '_set', '_raw', '_set_raw', '_LENGTH']);
  const indexes = arrays.map((_, i) => `, size_t i${i}`).join('');
  const at = placeCall(place, layout, arrays);
  const reads = (type: string, suffix: string, more: string, body: string): string =>
    `static inline ${type} ${name}_${suffix}(const uint8_t *frame${indexes}${more}) {\n  ${body}\n}`;
  const writes = (suffix: string, more: string, call: string): string => {
    const guard = arrays.map(({ length }, i) => `i${i} < ${length} && `).join('');
    return `static inline bool ${name}_${suffix}(uint8_t *frame${indexes}, ${more}) {\n  ote_place at = ${at};\n  return ${guard}${call};\n}`;
  };
  const bounds = arrays.map(({ length }, i) => `i${i} < ${length}`).join(', ');
  const heading = comment(
    `${layout.definition.name}.${label}`,
    element.description,
    element.units && `in ${element.units}`,
    bounds,
    element.fill && `the sender fills in this ${element.fill.kind}`,
  );
  if (codec.storage === 'bytes') {
    const [length, isText] = [place.bits / 8, element.type === 'text'];
    return [
      `${heading}\n#define ${name}_LENGTH ${length}`,
      reads(
        'void',
        'get',
        isText ? `, char value[${length + 1}]` : `, uint8_t value[${length}]`,
        `ote_read_bytes(frame, ${at}, value);${isText ? `\n  value[${length}] = 0;` : ''}`,
      ),
      writes(
        'set',
        isText ? 'const char *value' : 'const uint8_t *value, size_t count',
        `ote_write_bytes(frame, at, value, ${isText ? 'strlen(value)' : 'count'})`,
      ),
    ];
  }
  const { type, get, set } = accessOf(leaf);
  const labels = Object.entries(element.values ?? {}).flatMap(([each, code]) =>
    typeof code === 'number' ? `\n#define ${names.for(`${name}_${each}`)} ${integer(code)}` : [],
  );
  return [
    heading + labels.join(''),
    reads(type, 'get', '', `uint64_t raw = ote_read(frame, ${at});\n  return ${get};`),
    ...(set ? [writes('set', `${type} value`, set)] : []),
    ...(type === 'double'
      ? [
          reads('uint64_t', 'raw', '', `return ote_read(frame, ${at});`),
          writes('set_raw', 'uint64_t raw', 'ote_write(frame, at, raw)'),
        ]
      : []),
  ];
}

function messageBlocks(layout: Layout, names: Identifiers): string[] {
  const {
    definition: { name: title, description, rate, transport },
    framing: { prefixBytes, frameBytes, tail },
    identity,
    template,
  } = layout;
  const name = names.for(title, ['_SIZE', '_RATE_HZ', '_RT', '_SUBADDRESS', '_init', '_matches']);
  const constants = {
    SIZE: frameBytes - prefixBytes,
    RATE_HZ: rate,
    ...(transport.kind === 'mux' && { RT: transport.rt, SUBADDRESS: transport.subaddress }),
  };
  const defaults = [...template.subarray(prefixBytes).entries()]
    .filter(([, byte]) => byte !== 0)
    .map(([at, byte]) => `\n  frame[${at}] = ${byte};`);
  const shortest = (tail ? Math.ceil(tail.startBit / 8) : frameBytes) - prefixBytes;
  const tests = [
    ...(shortest > 0 ? [`size >= ${shortest}`] : []),
    ...identity.bytes.flatMap(({ at, mask, value }) =>
      at < prefixBytes ? [] : `(frame[${at - prefixBytes}] & ${mask}) == ${value}`,
    ),
    ...identity.limits.flatMap(({ place, isSigned, min, max, not }) => {
      const raw = `ote_read(frame, ${placeCall(place, layout)})`;
      const value = isSigned ? `ote_signed(${raw}, ${place.bits})` : `(int64_t)${raw}`;
      return [`${value} >= ${min}`, `${value} <= ${max}`, ...not.map((each) => `${value} != ${each}`)];
    }),
  ];
  return [
    [
      comment(`===== ${title}`, description),
      ...Object.entries(constants).flatMap(([key, value]) =>
        value === undefined ? [] : `#define ${name}_${key} ${value}`,
      ),
    ].join('\n'),
    `static inline void ${name}_init(uint8_t *frame) {\n  ${constants.SIZE > 0 ? `memset(frame, 0, ${name}_SIZE)` : '(void)frame'};${defaults.join('')}\n}`,
    `static inline bool ${name}_matches(const uint8_t *frame, size_t size) {\n  (void)frame, (void)size;\n  return ${tests.join(' &&\n    ') || 'true'};\n}`,
    ...leavesOf(layout).map((leaf) => accessors(leaf, layout, name, names).join('\n')),
  ];
}

export function cHeaderOf(layouts: readonly Layout[]): string {
  const names = new Identifiers();
  const body = layouts.flatMap((layout) => messageBlocks(layout, names)).join('\n\n');
  const guard = `OTE_MESSAGES_${createHash('sha256').update(body).digest('hex').slice(0, 12).toUpperCase()}`;
  return `/*
 * Written by ote export. A frame is the headers and the body, as they are sent; on a 1553 bus, the data words high byte first.
 * A set returns false, and changes nothing, if the bits cannot hold the value.
 */
#ifndef ${guard}
#define ${guard}

${['stdbool', 'stddef', 'stdint', 'string'].map((header) => `#include <${header}.h>\n`).join('')}
${C_RUNTIME}
${body}

#endif
`;
}
