/** IRIG 106 Chapter 10: 1553 format 1, Ethernet format 0 and time format 1. Its own fields are little-endian. */
import { decodeBcd } from '../../message/legacy-numbers.js';
import { fromBlockStatus } from '../../transport/mux/block-status.js';
import { WORD_NS } from '../../transport/mux/settings.js';
import { wordSum } from '../checksum.js';
import {
  hasRecord,
  MOST_RECORD_BYTES,
  resynchronize,
  warnCutOff,
  type Container,
  type Tools,
} from './container.js';
import { ETHERNET, LINK_LAYERS, type LinkLayer } from './link-types.js';

export const SYNC = 0xeb25;
export const HEADER_BYTES = 24;
export const PacketType = { SETUP: 0x01, TIME: 0x11, MUX: 0x19, ETHERNET: 0x68 } as const;
export const TICKS_PER_SECOND = 1e7;
/** In a time packet's channel-specific word: it has a month and a year. */
export const HAS_DATE = 1 << 9;

const Flag = { SECONDARY_HEADER: 0x80, SECONDARY_STAMPS: 0x40 } as const;
const COUNTER_MODULUS = 2 ** 48;
const READ_TYPES: readonly number[] = [PacketType.TIME, PacketType.MUX, PacketType.ETHERNET];
const ETHERNET_LAYER = LINK_LAYERS.get(ETHERNET) as LinkLayer;

export function isChapter10Header(buffer: Buffer, at: number): boolean {
  return buffer.readUInt16LE(at) === SYNC && wordSum(buffer, at, at + 22, 2) === buffer.readUInt16LE(at + 22);
}

/** A packet's body is `buffer[from, to)`. */
interface Packet {
  readonly buffer: Buffer;
  readonly from: number;
  readonly to: number;
  readonly channel: number;
  readonly offset: number;
  /** Where its messages' own stamps are not counter values: the packet's. */
  readonly sharedRtc: number | undefined;
}

export class Chapter10 implements Container {
  readonly format = 'Chapter 10';
  readonly #tools: Tools;
  #firstRtc: number | undefined;
  /** From the first time packet: the counter's seconds, and the time then. A day of the year is counted in 1970. */
  #anchor: { seconds: number; unixMs: number; hasDate: boolean } | undefined;

  constructor(tools: Tools) {
    this.#tools = tools;
  }

  step(): boolean {
    const { source, findings } = this.#tools;
    if (!hasRecord(this.#tools, HEADER_BYTES)) return false;
    if (!this.#isAtHeader())
      return resynchronize(
        this.#tools,
        'a packet header has a wrong sync word, checksum or length',
        HEADER_BYTES,
        () => this.#isAtHeader(),
      );
    const { offset } = source;
    const [length, type] = [
      source.buffer.readUInt32LE(source.at + 4),
      source.buffer[source.at + 15] as number,
    ];
    if (!READ_TYPES.includes(type)) {
      if (!source.skip(length)) return (warnCutOff(findings, offset), false);
      if (type !== PacketType.SETUP) findings.skip(`packet type 0x${type.toString(16).padStart(2, '0')}`);
      return true;
    }
    if (!hasRecord(this.#tools, length)) return false;
    this.#readPacket(type, length);
    source.at += length;
    return true;
  }

  dateOf(seconds: number): string | undefined {
    if (!this.#anchor) return undefined;
    const date = new Date(this.#anchor.unixMs + (seconds - this.#anchor.seconds) * 1000);
    if (Number.isNaN(date.getTime())) return undefined;
    return this.#anchor.hasDate
      ? date.toISOString()
      : `day ${Math.floor(date.getTime() / 86_400_000) + 1}, ${date.toISOString().slice(-13, -1)}`;
  }

  #isAtHeader(): boolean {
    const { buffer, at } = this.#tools.source;
    if (!isChapter10Header(buffer, at)) return false;
    const [length, dataLength] = [buffer.readUInt32LE(at + 4), buffer.readUInt32LE(at + 8)];
    const headers = HEADER_BYTES + ((buffer[at + 14] as number) & Flag.SECONDARY_HEADER ? 12 : 0);
    return (
      length % 4 === 0 &&
      headers + dataLength <= length &&
      (length <= MOST_RECORD_BYTES || !READ_TYPES.includes(buffer[at + 15] as number))
    );
  }

  #readPacket(type: number, length: number): void {
    const { source, findings, visitor, dissector } = this.#tools;
    const { buffer, at, offset } = source;
    const flags = buffer[at + 14] as number;
    const from = at + HEADER_BYTES + (flags & Flag.SECONDARY_HEADER ? 12 : 0);
    const width = [0, 1, 2, 4][flags & 3] as number;
    const sumAt = at + length - width;
    if (width > 0 && wordSum(buffer, from, sumAt, width) !== buffer.readUIntLE(sumAt, width)) {
      findings.problem(
        'wrong data checksums',
        offset,
        "a packet's data checksum is wrong; it is read all the same",
      );
    }
    const rtc = buffer.readUIntLE(at + 16, 6);
    const sharedRtc = flags & Flag.SECONDARY_STAMPS ? rtc : undefined;
    if (sharedRtc !== undefined)
      findings.problem(
        'packets with absolute stamps',
        offset,
        "its messages have absolute time stamps, and get the packet's time instead",
      );
    const packet = {
      buffer,
      from,
      to: from + buffer.readUInt32LE(at + 8),
      channel: buffer.readUInt16LE(at + 2),
      offset,
      sharedRtc,
    };
    this.#setStamp(rtc);
    const isWhole =
      packet.to - from >= 4 &&
      (type === PacketType.MUX
        ? this.#readTransfers(packet)
        : type === PacketType.ETHERNET
          ? this.#readFrames(packet)
          : this.#readTime(packet));
    if (isWhole) return;
    findings.problem(
      'damaged records',
      offset,
      'a packet holds less than it says; what is whole in it is read',
    );
    if (type !== PacketType.TIME) visitor.damage?.(undefined, dissector.stamp);
  }

  /** The counter wraps, so a time is the signed difference from the first. */
  #setStamp(rtc: number, laterNs = 0): void {
    const first = (this.#firstRtc ??= rtc);
    const ticks =
      first +
      ((rtc - first + 1.5 * COUNTER_MODULUS) % COUNTER_MODULUS) -
      COUNTER_MODULUS / 2 +
      Math.round(laterNs / 100);
    const { stamp } = this.#tools.dissector;
    stamp.seconds = Math.floor(ticks / TICKS_PER_SECOND);
    stamp.nanos = (ticks - stamp.seconds * TICKS_PER_SECOND) * 100;
  }

  #readTransfers({ buffer, from, to, channel, sharedRtc }: Packet): boolean {
    const { visitor, dissector } = this.#tools;
    // The stamp is of the end of the message (0), the start of its first word (1), or the end of that word (2).
    const stampedAt = (buffer[from + 3] as number) >> 6;
    for (let left = buffer.readUIntLE(from, 3), at = from + 4; left > 0; left--) {
      const length = at + 14 <= to ? buffer.readUInt16LE(at + 12) : Infinity;
      if (at + 14 + length > to || length < 2) return false;
      const words: number[] = [];
      for (let word = at + 14; word + 2 <= at + 14 + length; word += 2) words.push(buffer.readUInt16LE(word));
      const idleNs =
        Math.max(0, (buffer[at + 10] as number) - 20) * 100 +
        Math.max(0, (buffer[at + 11] as number) - 20) * 100;
      const durationNs = words.length * WORD_NS + idleNs;
      const rtc = sharedRtc ?? buffer.readUIntLE(at, 6);
      this.#setStamp(rtc, stampedAt === 1 ? durationNs : stampedAt === 2 ? durationNs - WORD_NS : 0);
      const { seconds, nanos } = dissector.stamp;
      const { line, isTerminalToTerminal, errors } = fromBlockStatus(buffer.readUInt16LE(at + 8));
      visitor.transfer?.({
        seconds,
        nanos,
        channel,
        rtc,
        durationNs,
        line,
        isTerminalToTerminal,
        errors,
        words,
      });
      at += 14 + length;
    }
    return true;
  }

  #readFrames({ buffer, from, to, offset, sharedRtc }: Packet): boolean {
    for (let left = buffer.readUInt16LE(from), at = from + 4; left > 0; left--) {
      const length = at + 12 <= to ? buffer.readUInt16LE(at + 8) & 0x3fff : Infinity;
      if (at + 12 + length > to) return false;
      this.#setStamp(sharedRtc ?? buffer.readUIntLE(at, 6));
      this.#tools.dissector.frame(ETHERNET_LAYER, buffer, at + 12, at + 12 + length, offset, false);
      at += 12 + length + (length & 1);
    }
    return true;
  }

  #readTime({ buffer, from, to }: Packet): boolean {
    const hasDate = (buffer.readUInt32LE(from) & HAS_DATE) !== 0;
    if (to - from < (hasDate ? 12 : 10)) return false;
    const digits = (word: number, mask: number, shift = 0): number =>
      decodeBcd((buffer.readUInt16LE(from + 4 + 2 * word) >> shift) & mask);
    const [year, month, day] = hasDate
      ? [digits(3, 0x3fff), digits(2, 0x1f, 8), digits(2, 0xff)]
      : [1970, 1, digits(2, 0x3ff)];
    const unixMs = Date.UTC(
      year,
      month - 1,
      day,
      digits(1, 0x3f, 8),
      digits(1, 0x7f),
      digits(0, 0x7f, 8),
      digits(0, 0xff) * 10,
    );
    const { seconds, nanos } = this.#tools.dissector.stamp;
    if (!Number.isNaN(unixMs)) this.#anchor ??= { seconds: seconds + nanos / 1e9, unixMs, hasDate };
    return true;
  }
}
