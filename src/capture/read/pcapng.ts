import { CaptureError } from '../../errors.js';
import type { Stamp } from '../records.js';
import {
  hasRecord,
  MOST_RECORD_BYTES,
  resynchronize,
  unixDate,
  type Container,
  type Tools,
} from './container.js';
import { describeUnsupported, LINK_LAYERS, type LinkLayer } from './link-types.js';

export const Block = {
  SECTION: 0x0a0d0d0a,
  INTERFACE: 1,
  OLD_PACKET: 2,
  SIMPLE_PACKET: 3,
  PACKET: 6,
} as const;
export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
export const Option = { COMMENT: 1, FLAGS: 2, TIME_RESOLUTION: 9, TIME_OFFSET: 14 } as const;

const LEAST_BLOCK_BYTES = 12;
const MOST_INTERFACES = 65_536;

/** Turns an interface's 64-bit tick counts into stamps. */
class TickClock {
  readonly #ticksPerSecond: bigint;
  readonly #offsetSeconds: number;
  /** Only where a tick is a whole number of nanoseconds, and doubles are exact. */
  readonly #nanosPerTick: number | undefined;
  #high = -1;
  #highSeconds = 0;
  #highTicks = 0;

  /** `resolution` is a negative power of ten or, with its top bit set, of two. */
  constructor(resolution: number, offsetSeconds: number) {
    this.#ticksPerSecond = resolution < 128 ? 10n ** BigInt(resolution) : 2n ** BigInt(resolution - 128);
    this.#offsetSeconds = offsetSeconds;
    this.#nanosPerTick = resolution <= 9 ? 10 ** (9 - resolution) : undefined;
  }

  set(stamp: Stamp, high: number, low: number): void {
    const perSecond = this.#ticksPerSecond;
    if (this.#nanosPerTick === undefined) {
      const ticks = (BigInt(high) << 32n) | BigInt(low);
      stamp.seconds = Number(ticks / perSecond) + this.#offsetSeconds;
      stamp.nanos = Number(((ticks % perSecond) * 1_000_000_000n) / perSecond);
      return;
    }
    if (high !== this.#high) {
      this.#high = high;
      this.#highSeconds = Number((BigInt(high) << 32n) / perSecond) + this.#offsetSeconds;
      this.#highTicks = Number((BigInt(high) << 32n) % perSecond);
    }
    const ticks = this.#highTicks + low;
    const whole = Math.floor(ticks / (1e9 / this.#nanosPerTick));
    stamp.seconds = this.#highSeconds + whole;
    stamp.nanos = (ticks - whole * (1e9 / this.#nanosPerTick)) * this.#nanosPerTick;
  }
}

interface Interface {
  readonly linkType: number;
  readonly link: LinkLayer | undefined;
  readonly clock: TickClock;
}

export class Pcapng implements Container {
  readonly format = 'pcapng';
  readonly dateOf = unixDate;
  readonly #tools: Tools;
  #isLittle = true;
  #interfaces: Interface[] = [];
  #hasReadable = false;
  /** The first link type that could not be read, and where it was met. */
  #unsupported: { linkType: number; offset: number } | undefined;

  constructor(tools: Tools) {
    this.#tools = tools;
  }

  step(): boolean {
    if (this.#readBlock()) return true;
    if (!this.#unsupported) return false;
    const problem = describeUnsupported(this.#unsupported.linkType);
    if (!this.#hasReadable) throw new CaptureError(`${this.#tools.path}: ${problem}`);
    this.#tools.findings.problem(
      'unsupported interfaces',
      this.#unsupported.offset,
      `an interface is left out: ${problem}`,
    );
    return false;
  }

  #readBlock(): boolean {
    const { source } = this.#tools;
    if (!hasRecord(this.#tools, LEAST_BLOCK_BYTES)) return false;
    const type = this.#u32(0);
    if (type === Block.SECTION)
      this.#isLittle = source.buffer.readUInt32LE(source.at + 8) === BYTE_ORDER_MAGIC;
    const length = this.#u32(4);
    if (length < LEAST_BLOCK_BYTES || length % 4 !== 0 || length > MOST_RECORD_BYTES)
      return this.#recover(`a block claims ${length} bytes`);
    if (!hasRecord(this.#tools, length)) return false;
    if (this.#u32(length - 4) !== length) return this.#recover("a block's two lengths differ");

    if (type === Block.PACKET || type === Block.OLD_PACKET || type === Block.SIMPLE_PACKET)
      this.#readPacket(type, length);
    else if (type === Block.INTERFACE && length >= 20 && this.#interfaces.length < MOST_INTERFACES)
      this.#readInterface(length);
    else if (type === Block.SECTION) this.#interfaces = [];
    source.at += length;
    return true;
  }

  #recover(problem: string): boolean {
    const looksLikePacket = (): boolean =>
      this.#u32(0) === Block.PACKET &&
      this.#u32(8) < this.#interfaces.length &&
      this.#u32(4) % 4 === 0 &&
      this.#u32(4) < 2 ** 18;
    return resynchronize(
      this.#tools,
      problem,
      LEAST_BLOCK_BYTES,
      () => looksLikePacket() || this.#u32(0) === Block.SECTION,
    );
  }

  #readInterface(length: number): void {
    const { buffer, at: start } = this.#tools.source;
    let [resolution, offsetSeconds] = [6, 0];
    for (let at = 16; at + 8 <= length; at += 4 + ((this.#u16(at + 2) + 3) & ~3)) {
      if (this.#u16(at) === Option.TIME_RESOLUTION) resolution = buffer[start + at + 4] as number;
      if (this.#u16(at) !== Option.TIME_OFFSET || at + 16 > length) continue;
      offsetSeconds = Number(
        this.#isLittle ? buffer.readBigInt64LE(start + at + 4) : buffer.readBigInt64BE(start + at + 4),
      );
    }
    const linkType = this.#u16(8);
    this.#interfaces.push({
      linkType,
      link: LINK_LAYERS.get(linkType),
      clock: new TickClock(resolution, offsetSeconds),
    });
  }

  #readPacket(type: number, length: number): void {
    const { source, dissector, findings, visitor } = this.#tools;
    const isSimple = type === Block.SIMPLE_PACKET;
    const headerBytes = isSimple ? 12 : 28;
    const room = length - headerBytes - 4;
    const where =
      room < 0
        ? undefined
        : this.#interfaces[isSimple ? 0 : type === Block.PACKET ? this.#u32(8) : this.#u16(8)];
    const original = where ? this.#u32(headerBytes - 4) : 0;
    const captured = isSimple || !where ? Math.min(original, room) : this.#u32(20);
    if (!where || captured > room) {
      findings.problem(
        'damaged records',
        source.offset,
        'a packet has no interface, or is longer than its block, and is left out',
      );
      return visitor.damage?.(undefined, dissector.stamp);
    }
    if (!where.link) {
      this.#unsupported ??= { linkType: where.linkType, offset: source.offset };
      return findings.skip(`link type ${where.linkType}`);
    }
    this.#hasReadable = true;
    // A simple packet has no time, and takes that of the one before.
    if (!isSimple) where.clock.set(dissector.stamp, this.#u32(12), this.#u32(16));
    const from = source.at + headerBytes;
    dissector.frame(where.link, source.buffer, from, from + captured, source.offset, original > captured);
  }

  #u16(at: number): number {
    const { buffer, at: start } = this.#tools.source;
    return this.#isLittle ? buffer.readUInt16LE(start + at) : buffer.readUInt16BE(start + at);
  }

  #u32(at: number): number {
    const { buffer, at: start } = this.#tools.source;
    return this.#isLittle ? buffer.readUInt32LE(start + at) : buffer.readUInt32BE(start + at);
  }
}
