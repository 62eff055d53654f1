import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as ote from 'ote-runtime';
import { importTable } from '#src/icd/table/import.js';
import { typescriptOf } from '#src/icd/typescript.js';
import { scratchFolder } from './project.js';

export function fileOf(name, content) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** Through the source code that `ote import` would write; by name. */
export async function throughSource(definitions) {
  const exported = await import(pathToFileURL(fileOf('messages.mjs', typescriptOf(definitions, []))).href);
  return Object.fromEntries(Object.values(exported).map((definition) => [definition.name, definition]));
}

export const readTable = (content, options = {}) =>
  importTable(fileOf('t.csv', content), { warn: () => {}, ...options });

export function valuesIn(definition, frame) {
  const message = ote.createMessage(definition);
  message.setFrame(typeof frame === 'string' ? Buffer.from(frame.replaceAll(' ', ''), 'hex') : frame);
  return Object.fromEntries(
    Object.entries(message.elements)
      .filter(([name]) => !name.startsWith('MUX_'))
      .map(([name, element]) => [name, element.get()]),
  );
}

const HOSTILE = '=1+1 */ ??/ "quoted", \\ \' ]] ${x}\nand é\u0301 ';

/** Every type, order and nesting, with names and texts that would break careless output. */
export const EVERYTHING = ote.defineMessage({
  name: 'every thing',
  description: HOSTILE,
  transport: ote.ethernet({ channel: 'all' }),
  size: 104,
  rate: 12.5,
  phaseMs: 3,
  identify: { KIND: 'B', RANGE: { min: -3, max: 5, not: [0] } },
  elements: {
    KIND: ote.enumeration({ byte: 0, msb: 1, lsb: 3, values: { A: 0, B: 5 } }),
    RANGE: ote.int({ byte: 0, msb: 4, bits: 4 }),
    'FLAG-1': ote.bool({ byte: 1, default: true, description: HOSTILE }),
    FLAG_1: ote.enumeration({
      byte: 1,
      msb: 1,
      bits: 3,
      signed: true,
      values: { 'a, "b"': -4, ['__proto__']: 1 },
    }),
    LITTLE: ote.uint({ byte: 2, msb: 3, lsb: 13, endian: 'little', wordBytes: 2, units: '-', max: 2047 }),
    SWAPPED: ote.int({ byte: 4, bits: 32, endian: 'word-swapped', default: -2 }),
    WIDE: ote.bigUint({ byte: 8, bits: 64, default: 2n ** 64n - 1n }),
    WIDE_SIGNED: ote.bigInt({ byte: 16, msb: 3, bits: 61 }),
    LONG: ote.int({ byte: 24, bits: 40 }),
    TEMP: ote.fixed({
      bitOffset: 235,
      bits: 13,
      resolution: 1.024,
      offset: -40.5,
      signed: true,
      units: '°C',
    }),
    SINGLE: ote.float32({ byte: 31, endian: 'little' }),
    DOUBLE: ote.float64({ byte: 35, msb: 4 }),
    NAME: ote.text({ byte: 44, length: 4, encoding: 'latin1', default: ' é' }),
    RAW: ote.bytes({ byte: 48, length: 3, default: Uint8Array.of(0, 1, 255) }),
    DIGITS: ote.bcd({ byte: 51, bits: 8 }),
    OLD: ote.bisci16({ byte: 52 }),
    DEC: ote.dec32({ byte: 54 }),
    MIL: ote.float1750a({ byte: 58 }),
    MIL48: ote.float1750a({ byte: 62, bits: 48 }),
    CURVE: ote.polynomial({ byte: 68, bits: 8, signed: true, coefficients: [1, 0.5, 0.25] }),
    LOW_BYTE: ote.uint({ byte: 68, msb: 4, bits: 4, overlaps: 'CURVE' }),
    LEGS: ote.array({
      byte: 70,
      length: 3,
      of: ote.record({
        elements: {
          X: ote.uint({ byte: 0, bits: 9 }),
          BITS: ote.array({ byte: 1, msb: 1, length: 2, of: ote.int({ bits: 3 }) }),
        },
      }),
    }),
  },
});

export const PACKET = ote.defineMessage({
  name: 'PACKET',
  transport: ote.ethernet({ channel: 'packets' }),
  size: 9,
  headers: [ote.ccsdsPrimaryHeader({ apid: 300 })],
  elements: {
    COUNT: ote.uint({ byte: 0, bits: 8 }),
    ITEMS: ote.array({ byte: 1, lengthFrom: 'COUNT', of: ote.uint({ bits: 16 }) }),
  },
});
