import { accessorFor, type Accessor } from './bits.js';
import { CHECKSUMS } from './checksums.js';
import type { FilledElement, Framing } from './framing.js';

const NS_PER = { s: 1e9, ms: 1e6, us: 1e3, ns: 1 } as const;

/** The moment of a transmission. */
export interface Moment {
  /** Since the environment started. */
  readonly timeNs: number;
  /** The Unix time at which it started. */
  readonly epochMs: number;
}

type Filled = FilledElement & { readonly access: Accessor; readonly modulus: number };

/** No spread: V8 would give each copy a shape of its own, which slows every frame of a rig with many messages. */
function filledOf({ name, fill, place, storage, from, to }: FilledElement): Filled {
  return {
    name,
    fill,
    place,
    storage,
    from,
    to,
    access: accessorFor(place, storage),
    modulus: 2 ** place.bits,
  };
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function lengthValue({ fill, from }: FilledElement, frameBytes: number): number {
  const { unitBytes = 1, adjust = 0 } = fill.kind === 'length' ? fill : {};
  return Math.ceil((frameBytes - from) / unitBytes) + adjust;
}

function checksumValue({ fill, place, from, to }: FilledElement, frame: Uint8Array): number {
  if (fill.kind !== 'checksum') return NaN;
  let covered = frame.subarray(from, to);
  const own = place.byte - from;
  const size = place.bits / 8;
  if (own >= 0 && own < covered.length) {
    const gap = new Uint8Array(fill.zeroed ? size : 0);
    covered = Buffer.concat([covered.subarray(0, own), gap, covered.subarray(own + size)]);
  }
  return CHECKSUMS[fill.algorithm].compute(covered) % 2 ** place.bits;
}

function timeValue({ fill, place, storage }: FilledElement, { timeNs, epochMs }: Moment): number | bigint {
  if (fill.kind !== 'time') return NaN;
  const sinceMs = fill.epoch === 'start' ? 0 : epochMs;
  if (storage === 'float64') return (sinceMs * 1e6 + timeNs) / NS_PER[fill.unit];
  const ticks = (BigInt(sinceMs) * 1_000_000n + BigInt(Math.round(timeNs))) / BigInt(NS_PER[fill.unit]);
  const wrapped = BigInt.asUintN(place.bits, ticks);
  return storage === 'uint' ? Number(wrapped) : wrapped;
}

/** Completes the frames of one message for sending, and verifies those received. */
export class Framer {
  readonly framing: Framing;
  readonly #filled: readonly Filled[];
  /** Those that a receiver can check. */
  readonly #verified: readonly Filled[];
  readonly #counter: Filled | undefined;
  readonly #count: Accessor | undefined;

  constructor(framing: Framing) {
    this.framing = framing;
    this.#filled = framing.filled.map(filledOf);
    this.#verified = this.#filled.filter(({ fill }) => fill.kind === 'length' || fill.kind === 'checksum');
    this.#counter = this.#filled.find(({ fill }) => fill.kind === 'sequence');
    this.#count = framing.tail && accessorFor(framing.tail.count, 'uint');
  }

  /** How many bytes of a full-sized buffer make up the frame. */
  lengthOf(buffer: Uint8Array): number {
    const { tail, frameBytes } = this.framing;
    if (!tail) return frameBytes;
    const items = Math.min(this.#itemsIn(buffer), tail.mostItems);
    return Math.min(frameBytes, Math.ceil((tail.startBit + items * tail.strideBits) / 8));
  }

  /** Fills `buffer` in place and returns the frame within it. `earlier` counts the transmissions before this one. */
  complete(buffer: Uint8Array, earlier: number, moment: Moment): Uint8Array {
    const frame = this.framing.tail ? buffer.subarray(0, this.lengthOf(buffer)) : buffer;
    if (this.#filled.length === 0) return frame;
    const view = viewOf(frame);
    for (const element of this.#filled) {
      const { fill, place, access, modulus } = element;
      let value: number | bigint;
      if (fill.kind === 'sequence') value = ((access.read(view, place.byte) as number) + earlier) % modulus;
      else if (fill.kind === 'time') value = timeValue(element, moment);
      else if (fill.kind === 'length') value = lengthValue(element, frame.length);
      else value = checksumValue(element, frame);
      access.write(view, place.byte, value);
    }
    return frame;
  }

  /** Why a frame cannot be read as values, if it cannot. It may be longer than its layout. */
  findFault(frame: Uint8Array): string | undefined {
    const short = this.findShortfall(frame);
    if (short !== undefined || this.#verified.length === 0) return short;
    const view = viewOf(frame);
    for (const element of this.#verified) {
      const { name, fill, place, access } = element;
      const right =
        fill.kind === 'length' ? lengthValue(element, frame.length) : checksumValue(element, frame);
      const found = access.read(view, place.byte) as number;
      if (found !== right) return `the ${fill.kind} ${name} is ${found} and should be ${right}`;
    }
    return undefined;
  }

  /** Why a frame is too short for its layout, if it is. */
  findShortfall(frame: Uint8Array): string | undefined {
    const { tail, prefixBytes } = this.framing;
    let needed = tail ? Math.ceil(tail.startBit / 8) : this.framing.frameBytes;
    if (tail && frame.length >= needed) {
      const items = this.#itemsIn(frame);
      if (items > tail.mostItems)
        return `${tail.countName} is ${items}, more than the ${tail.mostItems} that fit`;
      needed = this.lengthOf(frame);
    }
    return frame.length < needed
      ? `it has ${frame.length - prefixBytes} bytes and its layout needs ${needed - prefixBytes}`
      : undefined;
  }

  /** The value of the message's sequence counter, if it has one. */
  counterIn(view: DataView): number | undefined {
    return this.#counter?.access.read(view, this.#counter.place.byte) as number | undefined;
  }

  /** Changes the counter of a completed frame, and its checksums with it. */
  rewriteCounter(frame: Uint8Array, count: number): void {
    this.#counter?.access.write(viewOf(frame), this.#counter.place.byte, count);
    for (const element of this.#filled.filter(({ fill }) => fill.kind === 'checksum')) {
      element.access.write(viewOf(frame), element.place.byte, checksumValue(element, frame));
    }
  }

  #itemsIn(frame: Uint8Array): number {
    return this.#count?.read(viewOf(frame), this.framing.tail?.count.byte ?? 0) as number;
  }
}
