import { encodeBcd } from '../../message/legacy-numbers.js';
import { isBroadcast } from '../../message/mux-words.js';
import { toBlockStatus } from '../../transport/mux/block-status.js';
import type { BusTransfer } from '../../transport/mux/card.js';
import { WORD_NS } from '../../transport/mux/settings.js';
import { wordSum } from '../checksum.js';
import { HAS_DATE, HEADER_BYTES, PacketType, SYNC, TICKS_PER_SECOND } from '../read/chapter10.js';
import type { RecordingFormat } from './format.js';

const Channel = { SETUP: 0, TIME: 1, ETHERNET: 2 } as const;
/** The 2007 edition of the standard, as packet headers and the setup record each number it. */
const EDITION = { header: 3, setup: 7 } as const;
const SUM_OF_16_BITS = 2;
/** In a time packet's channel-specific word: the time is that of a real-time clock. */
const REAL_TIME_CLOCK = 3 << 4;

function setupRecord(buses: readonly string[]): Buffer {
  const channels = [['time', 'TIMEIN'], ['ethernet', 'ETHIN'], ...buses.map((name) => [name, '1553IN'])];
  const lines = [
    ...[
      'G\\106:07',
      'G\\DSI\\N:1',
      'G\\DSI-1:ote-runtime',
      'G\\DST-1:OTH',
      'R-1\\ID:ote-runtime',
      `R-1\\N:${channels.length}`,
    ],
    // A colon or a semicolon in a name would end its attribute.
    ...channels.flatMap(([name = '', type], i) =>
      [
        `TK1-${i + 1}:${i + 1}`,
        `DSI-${i + 1}:${name.replace(/[^\w -]/g, '_')}`,
        `CHE-${i + 1}:T`,
        `CDT-${i + 1}:${type}`,
      ].map((line) => `R-1\\${line}`),
    ),
  ];
  return Buffer.from(lines.map((line) => `${line};\r\n`).join(''), 'ascii');
}

/** The two response times, in tenths of a µs. The simulation gives every terminal of a transfer the same. */
function gapWord({ startNs, endNs, words, errors, isTerminalToTerminal }: BusTransfer): number {
  const responses = words
    .slice(0, isTerminalToTerminal ? 2 : 1)
    .filter((command) => !isBroadcast(command)).length;
  if (responses === 0 || errors.includes('responseTimeout')) return 0;
  const tenths = Math.max(
    0,
    Math.min(255, Math.round((endNs - startNs - words.length * WORD_NS) / responses / 100) + 20),
  );
  return responses === 1 ? tenths : tenths * 0x101;
}

/** One message a packet, so that a kill costs none that is whole. The counter starts on the second before the run. */
export class Chapter10Format implements RecordingFormat {
  readonly mostFrameBytes = 0x3fff;
  readonly #epochMs: number;
  readonly #buses: readonly string[];
  readonly #sequences = new Uint8Array(0x10000);
  #lastTimedSecond = 0;

  /** `buses` are in the order of their channels, from `FIRST_BUS_CHANNEL`. */
  constructor(epochMs: number, buses: readonly string[]) {
    this.#epochMs = epochMs;
    this.#buses = buses;
  }

  start(): Uint8Array {
    return Buffer.concat([
      this.#packet(Channel.SETUP, PacketType.SETUP, 0, EDITION.setup, setupRecord(this.#buses)),
      this.#timePacket(0),
    ]);
  }

  frame(frame: Uint8Array, timeNs: number): Uint8Array {
    const message = Buffer.alloc(12 + frame.length + (frame.length & 1));
    message.writeUInt32LE(frame.length, 8);
    message.set(frame, 12);
    return this.#stamped(Channel.ETHERNET, PacketType.ETHERNET, timeNs, message);
  }

  transfer(channel: number, transfer: BusTransfer): Uint8Array {
    const { words, endNs } = transfer;
    const message = Buffer.alloc(14 + 2 * words.length);
    [toBlockStatus(transfer), gapWord(transfer), 2 * words.length, ...words].forEach((word, i) =>
      message.writeUInt16LE(word, 8 + 2 * i),
    );
    return this.#stamped(channel, PacketType.MUX, endNs, message);
  }

  /** A packet of one message, after a time packet if a new second has begun. */
  #stamped(channel: number, type: number, timeNs: number, message: Buffer): Uint8Array {
    const rtc = Math.floor(((this.#epochMs % 1000) * 1e6 + timeNs) / 100);
    message.writeUIntLE(rtc, 0, 6);
    const packet = this.#packet(channel, type, rtc, 1, message);
    const second = Math.floor(rtc / TICKS_PER_SECOND);
    return second > this.#lastTimedSecond ? Buffer.concat([this.#timePacket(second), packet]) : packet;
  }

  #timePacket(second: number): Buffer {
    this.#lastTimedSecond = second;
    const date = new Date((Math.floor(this.#epochMs / 1000) + second) * 1000);
    const words = [
      date.getUTCSeconds() * 100,
      date.getUTCHours() * 100 + date.getUTCMinutes(),
      (date.getUTCMonth() + 1) * 100 + date.getUTCDate(),
      date.getUTCFullYear(),
    ];
    const body = Buffer.alloc(8);
    words.forEach((word, i) => body.writeUInt16LE(encodeBcd(word), 2 * i));
    return this.#packet(
      Channel.TIME,
      PacketType.TIME,
      second * TICKS_PER_SECOND,
      HAS_DATE | REAL_TIME_CLOCK,
      body,
    );
  }

  #packet(channel: number, type: number, rtc: number, channelWord: number, body: Uint8Array): Buffer {
    const length = (HEADER_BYTES + 4 + body.length + 2 + 3) & ~3;
    const packet = Buffer.allocUnsafe(length).fill(0);
    packet.writeUInt16LE(SYNC, 0);
    packet.writeUInt16LE(channel, 2);
    packet.writeUInt32LE(length, 4);
    packet.writeUInt32LE(4 + body.length, 8);
    packet.set([EDITION.header, (this.#sequences[channel] as number)++, SUM_OF_16_BITS, type], 12);
    packet.writeUIntLE(rtc, 16, 6);
    packet.writeUInt16LE(wordSum(packet, 0, 22, 2), 22);
    packet.writeUInt32LE(channelWord, HEADER_BYTES);
    packet.set(body, HEADER_BYTES + 4);
    packet.writeUInt16LE(wordSum(packet, HEADER_BYTES, length - 2, 2), length - 2);
    return packet;
  }
}
