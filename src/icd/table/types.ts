/** The type of an element, from the words that tables use. */
import type { ElementDefinition } from '../../message/elements.js';
import type { Cells } from './cells.js';

/** A width may follow the word, as in `uint16`. The first that matches counts. */
const TYPES: readonly (readonly [RegExp, Partial<ElementDefinition>])[] = [
  [/^(bisci16)$/, { type: 'bisci16', bits: 16 }],
  [/^(dec32)$/, { type: 'dec32', bits: 32 }],
  [/^(float|milstd)?1750a(float)?$/, { type: 'float1750a' }],
  [/^(u|uint|unsigned(int|integer|binary)?)(\d*)t?$/, { type: 'uint' }],
  [
    /^(s|i|sint|int|integer|signed(int|integer|binary)?|(twos|2s)comp(lement|liment)?|2c)(\d*)t?$/,
    { type: 'int' },
  ],
  [/^biguint$/, { type: 'bigUint' }],
  [/^bigint$/, { type: 'bigInt' }],
  [/^(bool|boolean|flag|bit|logical)$/, { type: 'bool' }],
  [/^signedenum(eration|erated)?$/, { type: 'enumeration', signed: true }],
  [/^(unsigned)?(enum|enumeration|enumerated|coded)$/, { type: 'enumeration' }],
  [/^discrete$/, { type: 'discrete' }],
  [/^(unsignedfixed(point)?|ufixed|unsignedbnr|ubnr)$/, { type: 'fixed' }],
  [/^(signedfixed(point)?|sfixed|signedbnr)$/, { type: 'fixed', signed: true }],
  [/^(single|singleprecision)$/, { type: 'float', bits: 32 }],
  [/^(double|doubleprecision)$/, { type: 'float', bits: 64 }],
  [/^(f|float|real|ieee754|ieee|ieeefloat|ieee754float|floatingpoint)(32|64)?$/, { type: 'float' }],
  [/^(string|str|text|ascii|char|chars|character|characters)$/, { type: 'text' }],
  [/^(bytes|bytearray|raw|blob|octets)$/, { type: 'bytes' }],
  [/^(spare|fill|pad|padding|reserved|unused)$/, { type: 'spare' }],
  [/^(bcd|polynomial|array|record)$/, {}],
];

export const SPARE_NAME = /^(spares?|reserved|rsvd|pad|padding|fill|unused|not used)[\s_-]*\d*$/i;

const CODE = String.raw`-?(?:0x[\da-f]+|0b[01]+|\d+)`;
const CODE_FIRST = new RegExp(String.raw`(?:^|[,;\n|])\s*(${CODE})\s*(?:=>?|:|[-–](?!\s*\d))`, 'gi');
const RESERVED_RANGE =
  /(^|[,;\n|])\s*(\d+\s*(-|–|\.\.+|to)\s*\d+|others?)\s*[=:]?\s*(reserved|spare|unused|not used|invalid|undefined)/gi;
const INVERTED = /(^|[,;\n|])\s*0\s*[=:-]\s*(true|yes|on|valid|enabled)\b|\b(true|yes|on)\s*=\s*0/i;
const LABEL_FIRST = new RegExp(String.raw`^(.+?)\s*[=:]\s*(${CODE})$`, 'i');

/** `0 = OFF, 1 = ON` or `OFF = 0; ON = 1`. A label that is repeated gets its code. */
function parseLabels(
  cells: Cells,
  column: 'type' | 'values',
  list: string,
  bits: number | undefined,
): Record<string, number> | undefined {
  // Codes that a range calls reserved get no label, and read as numbers.
  const text = list.replace(RESERVED_RANGE, '').replace(/^[,;|\s]+/, '');
  const [lead = '', ...parts] = text.split(CODE_FIRST).map((part) => part.trim().replace(/[,;|]$/, ''));
  const pairs =
    lead === ''
      ? parts.flatMap((code, i) => (i % 2 === 0 ? [[parts[i + 1], code]] : []))
      : text
          .split(/[,;\n|]/)
          .filter((part) => part.trim())
          .map((part) => LABEL_FIRST.exec(part.trim())?.slice(1) ?? []);
  if (pairs.some(([label]) => !label || /\d\s*=|[\s,;]\d+\s*(:|[-–]\s|\.\.)/.test(label)))
    return cells.fail(column, `"${text}" is no list of labels; write them as 0 = OFF, 1 = ON`);
  const codes = pairs.map(([, code = '']) => code);
  // 00, 01, 10 and 11 are binary. Without a leading zero to show it, 10 would be ten.
  const isBinary =
    codes.every((code) => /^[01]+$/.test(code) && code.length === bits) &&
    codes.some((code) => /^0./.test(code));
  if (
    !isBinary &&
    codes.every((code) => /^[01]{2,}$/.test(code)) &&
    codes.some((code) => /^0/.test(code)) &&
    codes.some((code) => Number(code) > 1)
  )
    return cells.fail(
      column,
      'these codes could be binary or decimal; write them as 0b10, or without leading zeros',
    );
  const values = new Map<string, number>();
  for (const [label = '', code = ''] of pairs) {
    const number = isBinary ? parseInt(code, 2) : (cells.number(column, code) ?? 0);
    const bare = label.replace(/^"(.*)"$|^'(.*)'$/s, '$1$2');
    values.set(values.has(bare) ? `${bare}_${number}` : bare, number);
  }
  return Object.fromEntries(values);
}

export interface TypeWords extends Partial<ElementDefinition> {
  /** From `uint(4)` or `uint[4]`. */
  readonly count?: number;
  readonly labels?: string;
}

/** What the type's cell says by itself. */
export function parseType(cells: Cells, name: string): TypeWords | undefined {
  const text =
    cells.given('type') ?? (SPARE_NAME.test(name) ? 'spare' : cells.given('values') ? 'enum' : undefined);
  if (text === undefined) return cells.fail('type', `${name} has no type`);
  const [, word = text, inner] = /^([^([{:]*?)\s*[([{:]\s*(.*?)\s*[)\]}]?$/s.exec(text) ?? [];
  const key = word
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^a-z\d]/g, '');
  for (const [pattern, found] of TYPES) {
    const match = pattern.exec(key);
    if (!match) continue;
    const width = match.at(-1);
    const extra =
      inner === undefined ? {} : /^\d+$/.test(inner) ? { count: Number(inner) } : { labels: inner };
    return { type: key, ...(width && /^\d+$/.test(width) && { bits: Number(width) }), ...found, ...extra };
  }
  const hint = /^(fixed(point)?|bnr|scaled|byte|word|short|long|binary)$/.test(key)
    ? 'does not say whether it is signed; write Unsigned, Signed, Unsigned Fixed or Signed Fixed'
    : 'is no known type; write Unsigned, Signed, Unsigned Fixed, Signed Fixed, Boolean, Enumeration, Float, String, Bytes or BCD';
  return cells.fail('type', `"${text}" ${hint}`);
}

/** Settles the type by the width, the scaling and the labels. `moreLabels` are from the rows below. */
export function resolveType(
  cells: Cells,
  words: TypeWords,
  bits: number | undefined,
  moreLabels: readonly string[],
): Partial<ElementDefinition> {
  const { signed } = words;
  const [resolution, offset] = [cells.number('resolution'), cells.number('offset')];
  const isScaled = (resolution ?? 1) !== 1 || (offset ?? 0) !== 0;
  const labels = [words.labels, cells.given('values'), ...moreLabels].filter(Boolean).join('\n');
  const isWide = (bits ?? 0) > 53;
  let { type = '' } = words;
  if (type === 'spare')
    return { type: isWide && (bits ?? 0) % 8 === 0 ? 'bytes' : isWide ? 'bigUint' : 'uint' };
  if (type === 'discrete') type = labels ? 'enumeration' : bits === 1 ? 'bool' : 'uint';
  // As a boolean, it would read as the opposite of its label.
  if (type === 'bool' && INVERTED.test(labels)) type = 'enumeration';
  const isInteger = ['uint', 'int', 'bigUint', 'bigInt'].includes(type);
  const sign = signed || /^(int|bigInt)$/.test(type) ? { signed: true } : {};
  if (type === 'fixed' && resolution === undefined && cells.given('resolution') === undefined)
    cells.fail('resolution', 'a fixed-point element needs a resolution');
  if (type === 'fixed' || (isInteger && isScaled))
    return { type: 'fixed', resolution: resolution ?? 1, ...(offset && { offset }), ...sign };
  if (type === 'float' && isScaled)
    return { type: 'polynomial', coefficients: [offset ?? 0, resolution ?? 1], isFloat: true };
  if (isScaled) cells.fail('resolution', `an element of type ${type} takes no resolution or offset`);
  if (type === 'enumeration' || (isInteger && /=|^\w+\s*:/.test(labels))) {
    const values = labels ? parseLabels(cells, words.labels ? 'type' : 'values', labels, bits) : undefined;
    if (!labels && !cells.json('options').values)
      cells.fail('type', 'an enumeration needs its labels, as in Enumeration (0 = OFF, 1 = ON)');
    return { type: 'enumeration', values, ...sign };
  }
  if (words.labels && type !== 'bool')
    cells.fail('type', `"${words.labels}" after the type is not understood`);
  if (type === 'float') return { type: bits === 64 ? 'float64' : 'float32' };
  return { type: isWide && type === 'uint' ? 'bigUint' : isWide && type === 'int' ? 'bigInt' : type };
}
