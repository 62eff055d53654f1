/** Wraps a datagram in the Ethernet, IP and UDP headers that it would have had on the wire. */
import type { Endpoint } from '../../transport/udp/endpoint.js';
import { internetSum } from '../checksum.js';
import { FAR_MAC, RUNTIME_MAC } from '../envelope.js';

const UDP = 17;
const HOP_LIMIT = 64;

function addressBytes({ address, family }: Endpoint): Buffer {
  if (family === 4) return Buffer.from(address.split('.').map(Number));
  const groupsOf = (text = ''): string[] =>
    text
      .split(':')
      .filter(Boolean)
      .map((group) =>
        group.includes('.')
          ? Buffer.from(group.split('.').map(Number)).toString('hex')
          : group.padStart(4, '0'),
      );
  const [before, after] = address
    .replace(/%.*/, '')
    .split('::')
    .map((half) => groupsOf(half).join(''));
  return Buffer.from((before ?? '').padEnd(32 - (after ?? '').length, '0') + (after ?? ''), 'hex');
}

/** One direction between two endpoints of one family. */
export class Flow {
  readonly #macs: Buffer;
  readonly #addresses: Buffer;
  readonly #ports: readonly [number, number];
  #lastId = 0;

  constructor(from: Endpoint, to: Endpoint, isFromRuntime: boolean) {
    this.#macs = Buffer.concat(isFromRuntime ? [FAR_MAC, RUNTIME_MAC] : [RUNTIME_MAC, FAR_MAC]);
    this.#addresses = Buffer.concat([addressBytes(from), addressBytes(to)]);
    this.#ports = [from.port, to.port];
  }

  /** One frame, or fragments if that would be longer than `mostBytes`. */
  framesOf(payload: Uint8Array, mostBytes: number): Buffer[] {
    const segment = Buffer.allocUnsafe(8 + payload.length);
    [...this.#ports, segment.length, 0].forEach((word, i) => segment.writeUInt16BE(word, 2 * i));
    segment.set(payload, 8);
    const pseudo = internetSum(this.#addresses, 0, this.#addresses.length, UDP + segment.length);
    segment.writeUInt16BE(~internetSum(segment, 0, segment.length, pseudo) & 0xffff || 0xffff, 6);

    const id = (this.#lastId = (this.#lastId + 1) & 0xffff);
    const room = Math.min(2 ** 16, mostBytes - 62) & ~7;
    const frames: Buffer[] = [];
    for (let start = 0; start < segment.length; start += room) {
      const piece = segment.subarray(start, start + room);
      const hasMore = start + room < segment.length;
      const header =
        this.#addresses.length === 8
          ? this.#ipv4(piece.length, id, start, hasMore)
          : this.#ipv6(piece.length, id, start, hasMore);
      frames.push(Buffer.concat([this.#macs, header, piece]));
    }
    return frames;
  }

  /** With the EtherType before it. */
  #ipv4(length: number, id: number, start: number, hasMore: boolean): Buffer {
    const header = Buffer.allocUnsafe(22);
    [
      0x0800,
      0x4500,
      20 + length,
      id,
      (hasMore ? 0x2000 : 0) | (start / 8),
      (HOP_LIMIT << 8) | UDP,
      0,
    ].forEach((word, i) => header.writeUInt16BE(word, 2 * i));
    header.set(this.#addresses, 14);
    header.writeUInt16BE(~internetSum(header, 2, 22) & 0xffff, 12);
    return header;
  }

  #ipv6(length: number, id: number, start: number, hasMore: boolean): Buffer {
    const isFragment = hasMore || start > 0;
    const header = Buffer.allocUnsafe(isFragment ? 50 : 42);
    [0x86dd, 0x6000, 0, header.length - 42 + length, ((isFragment ? 44 : UDP) << 8) | HOP_LIMIT].forEach(
      (word, i) => header.writeUInt16BE(word, 2 * i),
    );
    header.set(this.#addresses, 10);
    if (isFragment)
      [UDP << 8, start | Number(hasMore), 0, id].forEach((word, i) => header.writeUInt16BE(word, 42 + 2 * i));
    return header;
  }
}
