/**
 * Where a field's bits lie, and compiled code that reads and writes them.
 *
 * ```
 *   { byte: 1, msb: 5, lsb: 10 }     byte 1            byte 2
 *                                    0 1 2 3 4 5 6 7   8 9 10 11 12 13 14 15
 *                                    . . . . . ■ ■ ■   ■ ■ ■  .  .  .  .  .
 * ```
 *
 * With another byte order, the `wordBytes` bytes from `byte` are first put in big-endian order.
 */
export interface Place {
  readonly byte: number;
  readonly msb: number;
  readonly bits: number;
  readonly endian: Endian;
  readonly wordBytes: number;
}

/** `'little'` reverses the bytes of a word; `'word-swapped'` reverses its 16-bit halves or quarters. */
export type Endian = 'big' | 'little' | 'word-swapped';

/** How a field's bits are handed over. `uint` and `int` hold up to 53 bits. */
export type Storage = 'uint' | 'int' | 'bigUint' | 'bigInt' | 'float32' | 'float64' | 'bytes';

export type Stored = number | bigint | Uint8Array;

/** `at` is the place's `byte`, so that fields of one shape share their code. `write` checks nothing. */
export interface Accessor<T = Stored> {
  readonly read: (view: DataView, at: number) => T;
  readonly write: (view: DataView, at: number, stored: T) => void;
}

/** One load or store of `size` bytes, of which the field has `bits` bits above the lowest `shift`. */
interface Chunk {
  offset: number;
  size: number;
  little: boolean;
  shift: number;
  bits: number;
  /** How many of the field's bits are less significant than this chunk. */
  below: number;
}

function physicalByte({ endian, wordBytes }: Place, index: number): number {
  if (endian === 'big') return index;
  if (endian === 'little') return wordBytes - 1 - index;
  return wordBytes - 2 - (index - (index % 2)) + (index % 2);
}

/** The bits that a place takes, as `[start, end)` counted from the start of the buffer. */
export function bitRanges(place: Place): [number, number][] {
  const { byte, msb, bits } = place;
  if (place.endian === 'big') return [[byte * 8 + msb, byte * 8 + msb + bits]];
  const ranges: [number, number][] = [];
  for (let bit = msb; bit < msb + bits; bit = (bit | 7) + 1) {
    const start = (byte + physicalByte(place, bit >> 3)) * 8 + (bit & 7);
    ranges.push([start, start + Math.min((bit | 7) + 1, msb + bits) - bit]);
  }
  return ranges;
}

/** Covers the place with as few loads as it can, most significant first, touching no other byte. */
function chunksOf(place: Place): Chunk[] {
  const end = place.msb + place.bits;
  const last = (end - 1) >> 3;
  const chunks: Chunk[] = [];
  for (let index = place.msb >> 3; index <= last;) {
    const first = physicalByte(place, index);
    const runs = (size: number, step: number): boolean =>
      index + size - 1 <= last &&
      [1, 2, 3].every((n) => n >= size || physicalByte(place, index + n) === first + n * step);
    const size = [4, 2].find((bytes) => runs(bytes, 1) || runs(bytes, -1)) ?? 1;
    const little = !runs(size, 1);
    const chunkEnd = Math.min((index + size) * 8, end);
    chunks.push({
      offset: little ? first - size + 1 : first,
      size,
      little,
      shift: (index + size) * 8 - chunkEnd,
      bits: chunkEnd - Math.max(index * 8, place.msb),
      below: end - chunkEnd,
    });
    index += size;
  }
  return chunks;
}

function load({ offset, size, little }: Chunk, type = 'Uint'): string {
  return `view.get${type}${size * 8}(at + ${offset}${little ? ', true' : ''})`;
}

function store({ offset, size, little }: Chunk, value: string, type = 'Uint'): string {
  return `view.set${type}${size * 8}(at + ${offset}, ${value}${little ? ', true' : ''});`;
}

function readChunk(chunk: Chunk, signed: boolean): string {
  const { size, shift, bits } = chunk;
  if (bits === size * 8) return load(chunk, signed ? 'Int' : 'Uint');
  if (signed) return `(${load(chunk)} << ${32 - shift - bits} >> ${32 - bits})`;
  return `(${load(chunk)} >>> ${shift} & ${2 ** bits - 1})`;
}

function writeChunk(chunk: Chunk, value: string): string {
  if (chunk.bits === chunk.size * 8) return store(chunk, value);
  const mask = (2 ** chunk.bits - 1) << chunk.shift;
  return store(chunk, `${load(chunk)} & ${~mask} | ${value} << ${chunk.shift} & ${mask}`);
}

/** JavaScript text: an expression that reads, and statements that write `stored`. It holds numbers only. */
interface Source {
  read: string;
  write: string;
}

function integerSource(place: Place, signed: boolean, name = 'stored'): Source {
  const chunks = chunksOf(place);
  const narrow = place.bits <= 32;
  const terms = chunks.map((chunk, index) => {
    const term = readChunk(chunk, signed && index === 0);
    return chunk.below === 0 ? term : `${term} * ${2 ** chunk.below}`;
  });
  const stores = chunks.map((chunk) => {
    if (chunk.below === 0) return writeChunk(chunk, name);
    return writeChunk(
      chunk,
      narrow ? `(${name} >>> ${chunk.below})` : `Math.floor(${name} / ${2 ** chunk.below})`,
    );
  });
  return { read: terms.join(' + '), write: stores.join(' ') };
}

function bigSource(place: Place, signed: boolean): Source {
  const chunks = chunksOf(place);
  return {
    read: chunks
      .map((chunk, i) => `(BigInt(${readChunk(chunk, signed && i === 0)}) << ${chunk.below}n)`)
      .join(' + '),
    write: chunks
      .map((chunk) => writeChunk(chunk, `Number(BigInt.asUintN(32, stored >> ${chunk.below}n))`))
      .join(' '),
  };
}

function floatSource(place: Place): Source {
  const size = place.bits / 8;
  if (place.msb % 8 === 0 && place.endian !== 'word-swapped') {
    const little = place.endian === 'little';
    const offset = physicalByte(place, place.msb / 8 + (little ? size - 1 : 0));
    const whole: Chunk = { offset, size, little, shift: 0, bits: place.bits, below: 0 };
    return { read: load(whole, 'Float'), write: store(whole, 'stored', 'Float') };
  }
  const halves = (size === 4 ? [0] : [0, 4]).map((byte) => {
    const half = { ...place, msb: place.msb + byte * 8, bits: 32 };
    const { read, write } = integerSource(half, false, `scratch.getUint32(${byte})`);
    return { read: `scratch.setUint32(${byte}, ${read})`, write };
  });
  return {
    read: `(${halves.map((half) => half.read).join(', ')}, scratch.getFloat${place.bits}(0))`,
    write: `scratch.setFloat${place.bits}(0, stored); ${halves.map((half) => half.write).join(' ')}`,
  };
}

function bytesAccessor(place: Place): Accessor<Uint8Array> {
  const length = place.bits / 8;
  if (place.endian === 'big' && place.msb % 8 === 0) {
    const window = (view: DataView, at: number): Uint8Array =>
      new Uint8Array(view.buffer, view.byteOffset + at + place.msb / 8, length);
    return {
      read: (view, at) => window(view, at).slice(),
      write: (view, at, stored) => window(view, at).set(stored),
    };
  }
  const octets = Array.from({ length }, (_, i) =>
    accessorFor({ ...place, msb: place.msb + i * 8, bits: 8 }, 'uint'),
  );
  return {
    read: (view, at) => Uint8Array.from(octets, (octet) => octet.read(view, at) as number),
    write: (view, at, stored) => stored.forEach((value, i) => octets[i]?.write(view, at, value)),
  };
}

const scratch = new DataView(new ArrayBuffer(8));
const accessors = new Map<string, Accessor>();

function sourceOf(place: Place, storage: Storage): Source {
  const signed = storage === 'int' || storage === 'bigInt';
  if (storage.startsWith('float')) return floatSource(place);
  return storage.startsWith('big') ? bigSource(place, signed) : integerSource(place, signed);
}

/** An expression of `view` and `scratch`, for code that reads many fields. There is none for bytes. */
export function readSourceFor(place: Place, storage: Storage): string | undefined {
  return storage === 'bytes'
    ? undefined
    : `(${sourceOf(place, storage).read.replaceAll('at + ', `${place.byte} + `)})`;
}

function compile(place: Place, storage: Storage): Accessor {
  if (storage === 'bytes') return bytesAccessor(place) as Accessor;
  const { read, write } = sourceOf(place, storage);
  const body = `return { read: (view, at) => ${read}, write: (view, at, stored) => { ${write} } };`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- straight-line code is what matches hand-written speed
  return (new Function('scratch', body) as (scratch: DataView) => Accessor)(scratch);
}

export function accessorFor(place: Place, storage: Storage): Accessor {
  const shape = `${storage} ${place.msb} ${place.bits} ${place.endian} ${place.wordBytes}`;
  let accessor = accessors.get(shape);
  if (!accessor) accessors.set(shape, (accessor = compile(place, storage)));
  return accessor;
}
