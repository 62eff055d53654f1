/** Restriction criteria, as identifying values. */
import { ValueError } from '../../errors.js';
import { compileField } from '../../message/composite.js';
import type { RawRange } from '../../message/identity.js';
import { childOf, childrenOf, localName, type XmlElement } from '../../table/xml.js';
import { Inexpressible, isTrue, type Part, type XtceDocument } from './document.js';
import type { Entry } from './entries.js';

interface Comparison {
  readonly reference: Readonly<Record<string, string | undefined>>;
  readonly operator: string;
  readonly value: string;
}

/** All of them must hold. */
function comparisonsIn(node: XmlElement): Comparison[] {
  const kind = localName(node);
  const { attributes } = node;
  if (kind === 'Comparison')
    return [
      {
        reference: attributes,
        operator: attributes.comparisonOperator ?? '==',
        value: attributes.value ?? '',
      },
    ];
  if (['RestrictionCriteria', 'ComparisonList', 'BooleanExpression', 'ANDedConditions'].includes(kind))
    return childrenOf(node, '*').flatMap(comparisonsIn);
  const value = childOf(node, 'Value')?.text.trim();
  if (kind !== 'Condition' || value === undefined)
    throw new Inexpressible(
      `its restriction has ${kind === 'Condition' ? 'a comparison of two parameters' : kind}`,
    );
  return [
    {
      reference: childOf(node, 'ParameterInstanceRef')?.attributes ?? {},
      operator: childOf(node, 'ComparisonOperator')?.text.trim() ?? '==',
      value,
    },
  ];
}

function rawOf(
  { element, boolLabels, parameter, bits }: Entry,
  { reference, operator, value }: Comparison,
): number {
  const { type, values = {} } = element;
  const isCalibrated = isTrue(reference.useCalibratedValue ?? 'true');
  if (isCalibrated && Object.hasOwn(values, value)) return values[value] as number;
  const truth =
    boolLabels?.findIndex((label, i) =>
      [label.toLowerCase(), String(i === 1)].includes(value.toLowerCase()),
    ) ?? -1;
  const raw = truth >= 0 ? truth : value.trim() === '' ? NaN : Number(value);
  const isScaled = isCalibrated && (type === 'fixed' || type === 'polynomial');
  if (
    !Number.isSafeInteger(raw) ||
    bits > 53 ||
    isScaled ||
    element.isFloat ||
    !/^(u?int|enumeration|bool|fixed|polynomial)$/.test(type)
  )
    throw new Inexpressible(
      `its restriction ${parameter.name} ${operator} ${value} is not of a raw whole number`,
    );
  return raw;
}

function narrowed(
  { min = -Infinity, max = Infinity, not = [] }: RawRange,
  operator: string,
  raw: number,
): Required<RawRange> {
  const bounds = new Map([
    ['==', [raw, raw]],
    ['!=', []],
    ['<', [min, raw - 1]],
    ['<=', [min, raw]],
    ['>', [raw + 1, max]],
    ['>=', [raw, max]],
  ]).get(operator);
  if (!bounds) throw new Inexpressible(`its restriction has the operator ${operator}`);
  const [low = min, high = max] = bounds;
  return { min: Math.max(min, low), max: Math.min(max, high), not: operator === '!=' ? [...not, raw] : not };
}

/** A single raw value is given as the value that it reads as, where setting that writes it again. */
function identifyingValue({ element, bits }: Entry, { min, max, not }: Required<RawRange>): unknown {
  const range = {
    ...(min > -Infinity && { min }),
    ...(max < Infinity && { max }),
    ...(not.length > 0 && { not }),
  };
  if (min !== max || not.includes(min)) return range;
  if (element.type === 'bool' && bits > 1 && min === 1) return { not: [0] };
  const codec = compileField('', element, { startBit: 0, endBit: 64, label: '' }).scalar?.codec;
  try {
    const value = codec?.decode(min as never);
    return codec?.encode(value) === min ? value : range;
  } catch (error) {
    if (error instanceof ValueError) return range;
    throw error;
  }
}

/** What the containers of one line of inheritance ask of a packet. */
export class Criteria {
  readonly #ranges = new Map<Entry, Required<RawRange>>();
  readonly #values = new Map<Entry, string | bigint>();

  get identify(): Map<Entry, unknown> {
    return new Map<Entry, unknown>([
      ...[...this.#ranges].map(([entry, range]) => [entry, identifyingValue(entry, range)] as const),
      ...this.#values,
    ]);
  }

  /** A restriction looks first at what the container's bases have read. */
  add(document: XtceDocument, container: Part, inherited: readonly Entry[], all: readonly Entry[]): void {
    for (const comparison of childrenOf(container.node, 'BaseContainer', 'RestrictionCriteria').flatMap(
      comparisonsIn,
    )) {
      const { reference, operator, value } = comparison;
      const parameter = document.find('parameter', reference.parameterRef, container);
      const entry =
        inherited.findLast((each) => each.parameter === parameter) ??
        all.find((each) => each.parameter === parameter);
      if (!entry || (reference.instance ?? '0') !== '0')
        throw new Inexpressible(
          `its restriction is on ${parameter.name}, which is not read from this packet`,
        );
      const isWide = entry.element.type.startsWith('big') && /^(-?\d+|0x[\da-f]+)$/i.test(value);
      if (operator === '==' && !this.#values.has(entry) && (isWide || entry.element.type === 'text'))
        this.#values.set(entry, isWide ? BigInt(value) : value);
      else
        this.#ranges.set(entry, narrowed(this.#ranges.get(entry) ?? {}, operator, rawOf(entry, comparison)));
    }
  }
}
