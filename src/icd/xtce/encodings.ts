/** XTCE's data encodings and calibrators, as elements without a position. */
import type { ElementDefinition } from '../../message/elements.js';
import { MOST_FRAME_BYTES } from '../../message/layout.js';
import { childOf, childrenOf, localName, type XmlElement } from '../../table/xml.js';
import { Inexpressible, integerOf } from './document.js';

export type Shape = ElementDefinition & { readonly bits: number };

function endianOf(encoding: XmlElement, bits: number): Pick<ElementDefinition, 'endian'> {
  const { byteOrder = 'mostSignificantByteFirst', bitOrder = 'mostSignificantBitFirst' } =
    encoding.attributes;
  if (bitOrder !== 'mostSignificantBitFirst') throw new Inexpressible(`its bit order is ${bitOrder}`, bits);
  // The significance of each byte in the order of sending, as XTCE 1.1 or 1.2 lists it.
  const listed = childrenOf(encoding, 'ByteOrderList', 'Byte')
    .map(({ attributes }) => attributes.byteSignificance)
    .join();
  const order = listed || byteOrder.replace(/\s/g, '');
  if (bits > 8 * MOST_FRAME_BYTES) throw new Inexpressible(`its ${bits} bits do not fit a datagram`, bits);
  const little = Array.from({ length: bits / 8 }, (_, i) => i);
  if (bits <= 8 || ['mostSignificantByteFirst', little.toReversed().join()].includes(order)) return {};
  if (bits % 8 === 0 && ['leastSignificantByteFirst', little.join()].includes(order))
    return { endian: 'little' };
  if (bits % 16 === 0 && order === little.map((i) => i ^ 1).join()) return { endian: 'word-swapped' };
  throw new Inexpressible(`its ${bits} bits have the byte order ${order}`, bits);
}

/** The constant first. `undefined` if the raw value is the value. */
export function coefficientsOf(encoding: XmlElement, bits: number): number[] | undefined {
  if (childOf(encoding, 'ContextCalibratorList', '*'))
    throw new Inexpressible('its calibration depends on other parameters', bits);
  const calibrator = childrenOf(encoding, 'DefaultCalibrator', '*').find((node) =>
    localName(node).endsWith('Calibrator'),
  );
  if (!calibrator) return undefined;
  if (localName(calibrator) !== 'PolynomialCalibrator')
    throw new Inexpressible(`it has a ${localName(calibrator)}`, bits);
  const terms = childrenOf(calibrator, 'Term').map(
    ({ attributes }) => [Number(attributes.exponent), Number(attributes.coefficient)] as const,
  );
  if (!terms.every(([power]) => Number.isInteger(power) && power >= 0 && power < 100))
    throw new Inexpressible('an exponent of its polynomial is no whole number from 0', bits);
  const length =
    Math.max(1, ...terms.flatMap(([power, coefficient]) => (coefficient === 0 ? [] : [power]))) + 1;
  return Array.from({ length }, (_, power) =>
    terms.reduce((sum, [each, coefficient]) => (each === power ? sum + coefficient : sum), 0),
  );
}

function integerShape(encoding: XmlElement): Shape {
  const bits = integerOf(encoding.attributes.sizeInBits ?? '8', 'its size');
  const { encoding: coding = 'unsigned' } = encoding.attributes;
  const isSigned = /^(twosCompl[ei]ment|signed)$/.test(coding);
  if (!isSigned && coding !== 'unsigned' && coding !== 'packedBCD')
    throw new Inexpressible(`its encoding is ${coding}`, bits);
  const type =
    coding === 'packedBCD'
      ? 'bcd'
      : bits > 53
        ? isSigned
          ? 'bigInt'
          : 'bigUint'
        : isSigned
          ? 'int'
          : 'uint';
  return { type, bits, ...endianOf(encoding, bits) };
}

function floatShape(encoding: XmlElement): Shape {
  const bits = integerOf(encoding.attributes.sizeInBits ?? '32', 'its size');
  const { encoding: coding = 'IEEE754_1985' } = encoding.attributes;
  const type =
    /^IEEE.?754/.test(coding) && (bits === 32 || bits === 64)
      ? `float${bits}`
      : /1750A$/.test(coding)
        ? 'float1750a'
        : undefined;
  if (!type) throw new Inexpressible(`it is a float of ${bits} bits in ${coding}`, bits);
  return { type, bits, ...endianOf(encoding, bits) };
}

function stringShape(encoding: XmlElement): Shape {
  const size = childOf(encoding, 'SizeInBits');
  const bits = integerOf(
    (childOf(size, 'Fixed', 'FixedValue') ?? childOf(size, 'FixedValue'))?.text,
    'its size',
  );
  const { encoding: coding = 'UTF-8' } = encoding.attributes;
  const end = childOf(size, 'TerminationChar')?.text.trim() ?? '00';
  if (childOf(size, 'LeadingSize') || !/^0+$/.test(end))
    throw new Inexpressible('its text ends by a leading size, or by another character than NUL', bits);
  if (!/^(UTF-8|US-ASCII|ISO-8859-1)$/i.test(coding))
    throw new Inexpressible(`its text is in ${coding}`, bits);
  return { type: 'text', bits, ...(/^ISO/i.test(coding) && { encoding: 'latin1' }) };
}

function binaryShape(encoding: XmlElement): Shape {
  const bits = integerOf(childOf(encoding, 'SizeInBits', 'FixedValue')?.text, 'its size');
  if (childOf(encoding, 'FromBinaryTransformAlgorithm'))
    throw new Inexpressible('an algorithm transforms it', bits);
  return { type: bits % 8 === 0 ? 'bytes' : bits > 53 ? 'bigUint' : 'uint', bits };
}

const SHAPES = new Map([
  ['IntegerDataEncoding', integerShape],
  ['FloatDataEncoding', floatShape],
  ['StringDataEncoding', stringShape],
  ['BinaryDataEncoding', binaryShape],
]);

export const isEncoding = (node: XmlElement): boolean => SHAPES.has(localName(node));

/** Before any calibration. */
export function rawShapeOf(encoding: XmlElement): Shape {
  return (SHAPES.get(localName(encoding)) as (node: XmlElement) => Shape)(encoding);
}

export function calibrated(raw: Shape, coefficients: readonly number[] | undefined): Shape {
  const [offset = 0, resolution = 1, ...higher] = coefficients ?? [];
  if (offset === 0 && resolution === 1 && higher.length === 0) return raw;
  const sign = /^(int|bigInt)$/.test(raw.type) && { signed: true };
  if (/^float(32|64)$/.test(raw.type)) return { ...raw, type: 'polynomial', coefficients, isFloat: true };
  if (!/int$/i.test(raw.type)) throw new Inexpressible(`it is a calibrated ${raw.type}`, raw.bits);
  return higher.length > 0
    ? { ...raw, type: 'polynomial', coefficients, ...sign }
    : { ...raw, type: 'fixed', resolution, ...(offset !== 0 && { offset }), ...sign };
}
