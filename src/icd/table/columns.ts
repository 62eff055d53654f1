/** What each column of an interface table means. */
import { UsageError } from '../../errors.js';
import { suggest } from '../../spelling.js';
import { headingKey, type Row } from '../../table/table.js';

/** For each meaning, its headings without case, spaces and punctuation. */
const HEADINGS = {
  message: 'message messagename msg msgname packet packetname',
  transport: 'messagetype msgtype transport interface link protocol bustype medium',
  channel: 'channel channelname',
  bus: 'bus busname',
  rate: 'rate ratehz hz frequency frequencyhz freq freqhz messagerate updaterate updateratehz',
  'period-ms': 'periodms intervalms ratems',
  size: 'messagesize msgsize messagelength msglength messagesizebytes messagelengthbytes packetsize',
  'size-words': 'wordcount wc sizewords lengthwords datawords messagesizewords',
  rt: 'rt rtaddress rtaddr remoteterminal terminal',
  subaddress: 'subaddress sa subaddr rtsubaddress',
  direction: 'direction dir tr txrx',
  header: 'header',
  element:
    'element elementname field fieldname signal signalname parameter parametername mnemonic item itemname',
  byte: 'byte byteoffset startbyte bytenumber byteno byteposition bytepos offsetbytes',
  word: 'word wordoffset startword wordnumber wordno dataword wd offsetwords',
  'bit-offset': 'offsetbits',
  msb: 'msb bitstart frombit msbit',
  lsb: 'lsb endbit lastbit bitend stopbit tobit lsbit',
  bit: 'bit bitrange bitposition bitpos bitno',
  bits: 'bits bitlength width bitwidth sizebits lengthbits numbits nbits noofbits bitcount bitsize',
  bytes: 'bytelength elementsizebytes fieldsizebytes',
  type: 'type datatype elementtype fieldtype signaltype format encoding coding representation',
  values: 'values enumeration enumerations enum enums enumvalues states labels',
  resolution: 'resolution res scale scaling scalefactor factor gain slope lsbvalue lsbweight',
  offset: 'bias intercept valueoffset scalingoffset',
  units: 'units unit engineeringunits engunits eu uom',
  min: 'min minimum minvalue minimumvalue rangemin',
  max: 'max maximum maxvalue maximumvalue rangemax',
  default: 'default defaultvalue initial initialvalue',
  identify: 'identify identifyingvalue',
  endian: 'endian endianness byteorder',
  description: 'description desc elementdescription fielddescription comment comments notes note remarks',
  options: 'options',
  'message-options': 'messageoptions',
  ignore: '',
} as const;

export type Column = keyof typeof HEADINGS;
export type Columns = ReadonlyMap<Column, number>;

const MEANINGS = new Map(
  Object.entries(HEADINGS).flatMap(([column, keys]) =>
    keys
      .split(' ')
      .filter(Boolean)
      .map((key) => [key, column as Column]),
  ),
);

/** For headings whose meaning depends on the other columns: all that they can mean here. */
function choicesFor(key: string, has: (...columns: Column[]) => boolean, lsb0 = false): Column[] | undefined {
  const hasWidth = has('lsb', 'bits', 'bytes');
  if (key === 'name') return [has('element') ? 'message' : 'element'];
  if (key === 'offset' && !has('byte', 'word', 'bit-offset')) return ['byte', 'word', 'bit-offset', 'offset'];
  if (key === 'offset') return has('msb', 'bit', 'bit-offset', 'resolution') ? ['offset'] : ['msb', 'offset'];
  if (key === 'bitoffset' || key === 'startbit' || key === 'firstbit') {
    if (!has('byte', 'word')) return [key === 'bitoffset' ? 'bit-offset' : 'msb'];
    // Counted from the least significant bit, an element may start at either end.
    return lsb0 && !has('lsb') ? ['lsb', 'msb'] : ['msb'];
  }
  if (key === 'sizebytes' || key === 'lengthbytes' || key === 'bytes')
    return hasWidth ? ['size'] : ['bytes', 'size'];
  if (key !== 'size' && key !== 'length') return undefined;
  if (has('size', 'size-words') || !hasWidth) return hasWidth ? ['ignore'] : ['bits', 'bytes', 'size'];
  return has('word') ? ['size', 'size-words'] : ['size'];
}

export interface ColumnOptions {
  /** Each `HEADING=MEANING`. */
  readonly column?: readonly string[];
  /** Positions count 16-bit words, whatever their heading. */
  readonly words?: boolean;
  readonly lsb0?: boolean;
}

function givenMeanings({ column = [] }: ColumnOptions): Map<string, Column> {
  return new Map(
    column.map((pair) => {
      const [, heading = '', meaning = pair] = /^(.*)=(.*)$/s.exec(pair) ?? [];
      if (heading === '' || !Object.hasOwn(HEADINGS, meaning))
        throw new UsageError(
          `--column takes HEADING=MEANING, and ${meaning} is none; ${suggest(meaning, Object.keys(HEADINGS))}`,
        );
      return [headingKey(heading), meaning as Column];
    }),
  );
}

/** `questions` are what the user must settle with `--column`. */
export function columnsOf(
  { cells }: Pick<Row, 'cells'>,
  options: ColumnOptions,
): { columns: Columns; questions: string[]; ignored: string[] } {
  const given = givenMeanings(options);
  const [columns, questions, ignored] = [new Map<Column, number>(), [] as string[], [] as string[]];
  const has = (...some: Column[]): boolean => some.some((column) => columns.has(column));
  const assign = (at: number, meaning: Column | undefined): void => {
    const column = meaning === 'byte' && options.words ? 'word' : meaning;
    const rival = column && cells[columns.get(column) ?? -1];
    if (column === 'ignore' || cells[at] === '') return;
    if (column === undefined || (rival && column === 'description')) ignored.push(cells[at] as string);
    else if (rival)
      questions.push(
        `both "${rival}" and "${cells[at]}" would be the ${column}; give one another meaning with --column "${cells[at]}=MEANING", or =ignore`,
      );
    else columns.set(column, at);
  };
  const isKnown = (key: string): boolean =>
    given.has(key) || MEANINGS.has(key) || choicesFor(key, has) !== undefined;
  const keys = cells.map((cell) => {
    const [whole = '', bare = ''] = [cell, cell.replace(/[([].*[)\]]$/s, '')].map((text) =>
      headingKey(text.normalize('NFKC')),
    );
    if (isKnown(whole) || !isKnown(bare)) return whole;
    // Units in a heading change the meaning of a rate, a size or a position, and not that of a value.
    if (
      bare === 'offset' ||
      ['resolution', 'min', 'max', 'default', 'description'].includes(MEANINGS.get(bare) ?? '')
    )
      return bare;
    questions.push(
      `the units of "${cell}" are not understood; say what it is with --column "${cell}=MEANING", or =ignore`,
    );
    return whole;
  });
  const isOpen = (key: string): boolean => !given.has(key) && choicesFor(key, has) !== undefined;
  for (const [at, key] of keys.entries()) if (!isOpen(key)) assign(at, given.get(key) ?? MEANINGS.get(key));
  // The meaning of Offset and Size depends on that of the other open headings.
  const isLate = ([, key]: [number, string]): number => Number(/^(offset|size|length|bytes)/.test(key));
  for (const [at, key] of [...keys.entries()].sort((a, b) => isLate(a) - isLate(b))) {
    const choices = isOpen(key) ? (choicesFor(key, has, options.lsb0) ?? []) : [];
    if (choices.length === 1) assign(at, choices[0]);
    if (choices.length > 1)
      questions.push(
        `"${cells[at]}" can mean several things; say which with --column "${cells[at]}=${choices.join('|')}"`,
      );
  }
  if (has('lsb') && !has('msb', 'bits') && given.get(keys[columns.get('lsb') ?? 0] ?? '') === undefined)
    questions.push(
      'there is an LSB and no MSB; if it is the resolution, say so with --column "LSB=resolution"',
    );
  if (options.lsb0 && !has('byte', 'word'))
    questions.push('--lsb0 needs a column of bytes or words, within which the bits count');
  if (has('bit-offset') && has('byte', 'word', 'msb', 'lsb', 'bit'))
    questions.push('there are two kinds of position; leave one out with --column "HEADING=ignore"');
  if (has('byte') && has('word'))
    questions.push('there are both bytes and words; leave one out with --column "HEADING=ignore"');
  return { columns, questions, ignored };
}
