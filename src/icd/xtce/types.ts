/** XTCE's parameter types, as elements without a position. */
import type { ElementDefinition } from '../../message/elements.js';
import { childOf, childrenOf, localName, type XmlElement } from '../../table/xml.js';
import { descriptionOf, Inexpressible, integerOf, type Part, type XtceDocument } from './document.js';
import { calibrated, coefficientsOf, isEncoding, rawShapeOf, type Shape } from './encodings.js';

const MOST_DEPTH = 20;

export interface Typed {
  readonly element: ElementDefinition;
  /** For one of varying length, 0. */
  readonly bits: number;
  /** The parameter that counts its bytes or items. */
  readonly countedBy?: Part;
  /** What a boolean's 0 and 1 are called. */
  readonly boolLabels?: readonly [string, string];
}

export interface TypeContext {
  readonly document: XtceDocument;
  /** For what is changed, but not left out. */
  readonly note: (node: XmlElement, text: string) => void;
  readonly depth?: number;
}

function enumerationOf(raw: Shape, list: readonly XmlElement[], type: Part, { note }: TypeContext): Shape {
  if (!/^u?int$/.test(raw.type)) throw new Inexpressible(`it is an enumeration of ${raw.type}`, raw.bits);
  const values = new Map<string, number>();
  for (const node of list) {
    const { label = '', value, maxValue = value } = node.attributes;
    const code = Number(value);
    if (Number(maxValue) !== code)
      note(node, `${type.name}: ${label} names ${value} alone; the codes up to ${maxValue} read as numbers`);
    if ([...values.values()].includes(code))
      note(node, `${type.name}: the second label of ${code}, ${label}, is left out`);
    else if (values.has(label))
      note(node, `${type.name}: ${label} is repeated, so for ${code} it is ${label}_${code}`);
    if (![...values.values()].includes(code))
      values.set(values.has(label) ? `${label}_${code}` : label, code);
  }
  return values.size === 0
    ? raw
    : {
        ...raw,
        type: 'enumeration',
        values: Object.fromEntries(values),
        ...(raw.type === 'int' && { signed: true }),
      };
}

/** The parameter of a dynamic value that is `slope` × that parameter + `intercept`. */
function counterOf(
  dynamic: XmlElement | undefined,
  slope: number,
  intercept: number,
  from: Part,
  { document }: TypeContext,
): Part | undefined {
  const { slope: givenSlope = '1', intercept: givenIntercept = '0' } =
    childOf(dynamic, 'LinearAdjustment')?.attributes ?? {};
  const { parameterRef, instance = '0' } = childOf(dynamic, 'ParameterInstanceRef')?.attributes ?? {};
  const isCount =
    dynamic && Number(givenSlope) === slope && Number(givenIntercept) === intercept && instance === '0';
  return isCount ? document.find('parameter', parameterRef, from) : undefined;
}

export function repeated(item: Typed, length: number, gapBits = 0): Typed {
  if (item.countedBy || length < 1)
    throw new Inexpressible(
      'it repeats something of varying length, or no times',
      item.countedBy ? undefined : 0,
    );
  const strideBits = item.bits + gapBits;
  const { units, description, ...of } = item.element;
  // A record may end in a member that is left out.
  const isUsual = gapBits === 0 && !of.elements && !of.of;
  return {
    element: { type: 'array', length, ...(!isUsual && { strideBits }), units, description, of },
    bits: length * strideBits - gapBits,
  };
}

/** The last dimension is the innermost. */
export function arrayOf(type: Part, dimensions: readonly XmlElement[], context: TypeContext): Typed {
  const firstOf = (dimension: XmlElement | undefined): number =>
    integerOf(childOf(dimension, 'StartingIndex', 'FixedValue')?.text, 'its first index');
  const [outer] = dimensions;
  if (!outer) throw new Inexpressible('its dimensions are not given');
  const countedBy = counterOf(
    childOf(outer, 'EndingIndex', 'DynamicValue'),
    1,
    firstOf(outer) - 1,
    type,
    context,
  );
  const lengths = dimensions.map((each, i) =>
    countedBy && i === 0
      ? 1
      : integerOf(childOf(each, 'EndingIndex', 'FixedValue')?.text, 'its length') - firstOf(each) + 1,
  );
  let typed: Typed;
  try {
    typed = typedOf(context.document.find('type', type.node.attributes.arrayTypeRef, type), context);
  } catch (error) {
    if (!(error instanceof Inexpressible) || error.bits === undefined) throw error;
    throw new Inexpressible(
      error.message,
      countedBy ? undefined : lengths.reduce((bits, length) => bits * length, error.bits),
    );
  }
  for (const length of lengths.toReversed()) typed = repeated(typed, length);
  return countedBy ? { element: { ...typed.element, length: undefined }, bits: 0, countedBy } : typed;
}

function aggregateOf(type: Part, context: TypeContext): Typed {
  const elements = new Map<string, ElementDefinition>();
  let bitOffset = 0;
  for (const member of childrenOf(type.node, 'MemberList', 'Member')) {
    const { name = '', typeRef } = member.attributes;
    try {
      const { element, bits, countedBy } = typedOf(context.document.find('type', typeRef, type), context);
      if (countedBy) throw new Inexpressible(`its member ${name} varies in length`);
      elements.set(name, {
        ...element,
        bitOffset,
        description: descriptionOf(member) ?? element.description,
      });
      bitOffset += bits;
    } catch (error) {
      if (!(error instanceof Inexpressible) || error.bits === undefined) throw error;
      context.note(member, `${type.name}.${name} is left out: ${error.message}`);
      bitOffset += error.bits;
    }
  }
  return { element: { type: 'record', elements: Object.fromEntries(elements) }, bits: bitOffset };
}

function scalarOf(type: Part, children: readonly XmlElement[], context: TypeContext): Typed {
  const named = (name: string): XmlElement | undefined => children.find((child) => localName(child) === name);
  const time = named('Encoding');
  const encoding = [...children, ...childrenOf(time, '*')].find(isEncoding);
  if (!encoding) throw new Inexpressible('its type has no data encoding');
  const kind = localName(type.node);
  const countedBy =
    localName(encoding) === 'BinaryDataEncoding'
      ? counterOf(childOf(encoding, 'SizeInBits', 'DynamicValue'), 8, 0, type, context)
      : undefined;
  if (countedBy) return { element: { type: 'bytes' }, bits: 0, countedBy };
  const raw = rawShapeOf(encoding);
  const coefficients = coefficientsOf(encoding, raw.bits);
  const { units: timeUnits = time && 's', scale = '1', offset = '0' } = time?.attributes ?? {};
  const unitOf = ({ text, attributes: { power = '1' } }: XmlElement): string =>
    text.trim() + (Number(power) === 1 ? '' : `^${power}`);
  const units =
    childrenOf(named('UnitSet'), 'Unit')
      .filter(({ attributes }) => attributes.form !== 'raw')
      .map(unitOf)
      .join(' ') || timeUnits;
  const isLabelled = kind === 'EnumeratedParameterType' || kind === 'BooleanParameterType';
  if (coefficients && (isLabelled || time))
    throw new Inexpressible('it is calibrated before it is labelled or scaled', raw.bits);
  if (/^(Integer|Float|Boolean)/.test(kind) && /^(text|bytes)$/.test(raw.type))
    throw new Inexpressible(`it is a number that is encoded as ${raw.type}`, raw.bits);
  const { zeroStringValue = 'False', oneStringValue = 'True' } = type.node.attributes;
  if (kind === 'BooleanParameterType')
    return {
      element: { ...raw, type: 'bool' },
      bits: raw.bits,
      boolLabels: [zeroStringValue, oneStringValue],
    };
  const element = isLabelled
    ? enumerationOf(raw, childrenOf(named('EnumerationList'), 'Enumeration'), type, context)
    : calibrated(raw, coefficients ?? [Number(offset), Number(scale)]);
  return { element: { ...element, units }, bits: raw.bits };
}

/** Throws an `Inexpressible` that says why not. */
export function typedOf(type: Part, outer: TypeContext): Typed {
  const context = { ...outer, depth: (outer.depth ?? 0) + 1 };
  const line = [type];
  for (let last = type; last.node.attributes.baseType && line.length <= MOST_DEPTH; line.push(last))
    last = context.document.find('type', last.node.attributes.baseType, last);
  if (Math.max(context.depth, line.length) > MOST_DEPTH)
    throw new Inexpressible(
      `the type ${type.name} holds or extends itself, or is more than ${MOST_DEPTH} deep`,
    );
  const kind = localName(type.node);
  const typed =
    kind === 'ArrayParameterType'
      ? arrayOf(type, childrenOf(type.node, 'DimensionList', 'Dimension'), context)
      : kind === 'AggregateParameterType'
        ? aggregateOf(type, context)
        : scalarOf(
            type,
            line.flatMap(({ node }) => childrenOf(node, '*')),
            context,
          );
  return {
    ...typed,
    element: { ...typed.element, description: descriptionOf(type.node) ?? typed.element.description },
  };
}
