/** Pieces of XTCE documents. */
const integer = (bits, more = '', inner = '') =>
  `<IntegerDataEncoding sizeInBits="${bits}" ${more}>${inner}</IntegerDataEncoding>`;
export const fixed = (tag, value) => `<${tag}><FixedValue>${value}</FixedValue></${tag}>`;
const terms = (...list) =>
  `<DefaultCalibrator><PolynomialCalibrator>${list.map((c, n) => `<Term coefficient="${c}" exponent="${n}"/>`).join('')}</PolynomialCalibrator></DefaultCalibrator>`;
export const TYPES = {
  U8: ['Integer', integer(8)],
  ID: ['Integer', integer(8)],
  LITTLE: ['Integer', integer(16, 'encoding="twosComplement" byteOrder="leastSignificantByteFirst"')],
  LINE: ['Float', `<UnitSet><Unit>V</Unit></UnitSet>${integer(8, '', terms(1, 0.5))}`],
  CURVE: ['Float', integer(8, '', terms(1, 0, 2))],
  REAL: ['Float', '<FloatDataEncoding sizeInBits="32"/>'],
  MODE: [
    'Enumerated',
    `${integer(8)}<EnumerationList><Enumeration value="1" label="it's on"/></EnumerationList>`,
  ],
  'is-ok': ['Boolean', integer(8)],
  TEXT: ['String', `<StringDataEncoding><SizeInBits>${fixed('Fixed', 16)}</SizeInBits></StringDataEncoding>`],
  BLOB: ['Binary', `<BinaryDataEncoding>${fixed('SizeInBits', 16)}</BinaryDataEncoding>`],
  LIST: [
    'Array',
    `<DimensionList><Dimension>${fixed('StartingIndex', 0)}${fixed('EndingIndex', 1)}</Dimension></DimensionList>`,
    'arrayTypeRef="U8_T"',
  ],
  PAIR: [
    'Aggregate',
    '<MemberList><Member name="a" typeRef="U8_T"/><Member name="b" typeRef="LINE_T"/></MemberList>',
  ],
  REST: [
    'Binary',
    '<BinaryDataEncoding><SizeInBits><DynamicValue><ParameterInstanceRef parameterRef="U8"/><LinearAdjustment slope="8"/></DynamicValue></SizeInBits></BinaryDataEncoding>',
  ],
  SPLINE: ['Float', integer(8, '', '<DefaultCalibrator><SplineCalibrator/></DefaultCalibrator>')],
  MAGNITUDE: ['Integer', integer(8, 'encoding="signMagnitude"')],
};

export const entries = (list) =>
  `<EntryList>${list.map((each) => (each.startsWith('<') ? each : `<ParameterRefEntry parameterRef="${each}"/>`)).join('')}</EntryList>`;
export const compare = (parameter, operator, value) =>
  `<Comparison parameterRef="${parameter}" comparisonOperator="${operator}" value="${value}"/>`;
export const container = (name, list, base, criteria = '') =>
  `<SequenceContainer name="${name}">${entries(list)}${base ? `<BaseContainer containerRef="${base}"><RestrictionCriteria>${criteria}</RestrictionCriteria></BaseContainer>` : ''}</SequenceContainer>`;

export function documentOf(containers, types = TYPES) {
  const each = (xmlOf) => Object.entries(types).map(xmlOf).join('\n');
  return `<SpaceSystem name="Sat"><TelemetryMetaData>
    <ParameterTypeSet>${each(([name, [kind, inner, more = '']]) => `<${kind}ParameterType name="${name}_T" ${more}>${inner}</${kind}ParameterType>`)}</ParameterTypeSet>
    <ParameterSet>${each(([name]) => `<Parameter name="${name}" parameterTypeRef="/Sat/${name}_T"/>`)}</ParameterSet>
    <ContainerSet>${containers.join('\n')}</ContainerSet></TelemetryMetaData></SpaceSystem>`;
}
