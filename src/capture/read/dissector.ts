import { internetSum } from '../checksum.js';
import { ENVELOPE_ETHERTYPE, openEnvelope, RUNTIME_MAC } from '../envelope.js';
import type { Stamp, Visitor } from '../records.js';
import { Datagram } from './datagram.js';
import type { Findings } from './findings.js';
import { Reassembler } from './fragments.js';
import type { LinkLayer } from './link-types.js';

const [IPV4, IPV6, UDP] = [0x0800, 0x86dd, 17];
const VLAN_TAGS = [0x8100, 0x88a8, 0x9100];
const ETHERTYPES: Readonly<Record<number, string>> = { 0x0806: 'ARP', 0x88cc: 'LLDP', 0x88f7: 'PTP' };
const PROTOCOLS: Readonly<Record<number, string>> = { 1: 'ICMP', 2: 'IGMP', 6: 'TCP', 58: 'ICMPv6' };
const Extension = { HOP_BY_HOP: 0, ROUTING: 43, FRAGMENT: 44, AUTHENTICATION: 51, DESTINATION: 60 } as const;
const EXTENSIONS: readonly number[] = Object.values(Extension);

/** Unchecked, unlike the methods of `Buffer`. Every caller has looked at the length. */
const u16 = (bytes: Uint8Array, at: number): number =>
  ((bytes[at] as number) << 8) | (bytes[at + 1] as number);

/** Finds the UDP datagrams in link-layer frames. */
export class Dissector {
  readonly #datagram = new Datagram();
  /** The reader sets this before each frame. */
  readonly stamp: Stamp = this.#datagram;
  readonly #visitor: Visitor;
  readonly #findings: Findings;
  readonly #verifies: boolean;
  readonly #fragments: Reassembler;
  #offset = 0;
  #isSnapped = false;

  /** A wrong checksum is only warned of, so `verifies` can be false where warnings go unheard. */
  constructor(visitor: Visitor, findings: Findings, verifies: boolean) {
    this.#visitor = visitor;
    this.#findings = findings;
    this.#verifies = verifies;
    this.#fragments = new Reassembler((offset, port) => {
      findings.problem('incomplete datagrams', offset, 'a fragmented datagram was never completed');
      visitor.damage?.(port, this.stamp);
    });
  }

  /** The frame is `bytes[from, to)`, and lies at `offset` in the file. */
  frame(link: LinkLayer, bytes: Buffer, from: number, to: number, offset: number, isSnapped: boolean): void {
    this.#offset = offset;
    this.#isSnapped = isSnapped;
    let at = from + link.bytes;
    if (at >= to) return this.#cutShort();
    let type =
      link.typeAt === undefined
        ? (bytes[at] as number) >> 4 === 6
          ? IPV6
          : IPV4
        : u16(bytes, from + link.typeAt);
    this.#datagram.isFromRuntime =
      link.typeAt === 12 && bytes[from + 6] === 2 && RUNTIME_MAC.compare(bytes, from + 6, from + 12) === 0;
    for (; type !== IPV4 && VLAN_TAGS.includes(type); at += 4) {
      if (at + 4 > to) return this.#cutShort();
      type = u16(bytes, at + 2);
    }
    // An IEEE 802.3 length, followed by a SNAP header that holds the EtherType.
    if (type <= 1500 && at + 8 <= to && u16(bytes, at) === 0xaaaa) [type, at] = [u16(bytes, at + 6), at + 8];
    if (type === IPV4) return this.#ipv4(bytes, at, to);
    if (type === IPV6) return this.#ipv6(bytes, at, to);
    const content =
      type === ENVELOPE_ETHERTYPE
        ? openEnvelope(bytes.subarray(at, to), this.stamp, this.#visitor)
        : 'foreign';
    if (content === 'damaged') return this.#cutShort();
    if (content === 'foreign')
      this.#findings.skip(
        ETHERTYPES[type] ?? (type <= 1500 ? 'IEEE 802.3' : `EtherType 0x${type.toString(16)}`),
      );
  }

  finish(): void {
    this.#fragments.finish();
  }

  #ipv4(bytes: Buffer, at: number, to: number): void {
    if (at + 20 > to) return this.#cutShort();
    const first = bytes[at] as number;
    if (first >> 4 !== 4) return this.#findings.skip('not IP');
    if (bytes[at + 9] !== UDP) return this.#skipProtocol(bytes[at + 9] as number);
    const payloadAt = at + (first & 15) * 4;
    // With segmentation offload, the sender's own capture has no length.
    const end = u16(bytes, at + 2) === 0 ? to : at + u16(bytes, at + 2);
    if (payloadAt < at + 20 || payloadAt > Math.min(end, to)) return this.#cutShort();
    if (this.#verifies && u16(bytes, at + 10) !== 0 && internetSum(bytes, at, payloadAt) !== 0xffff) {
      this.#findings.problem(
        'wrong IP checksums',
        this.#offset,
        'the IP header checksum is wrong; the packet is read all the same',
      );
    }
    this.#setAddresses(bytes, at + 12, 4);
    const fragment = u16(bytes, at + 6) & 0x3fff;
    if (fragment === 0) return this.#udp(bytes, payloadAt, Math.min(end, to));
    this.#fragment(bytes, payloadAt, end, to, u16(bytes, at + 4), (fragment & 0x1fff) * 8, fragment < 0x2000);
  }

  #ipv6(bytes: Buffer, start: number, to: number): void {
    if (start + 40 > to) return this.#cutShort();
    const end = start + 40 + u16(bytes, start + 4);
    this.#setAddresses(bytes, start + 8, 16);
    let next = bytes[start + 6] as number;
    let at = start + 40;
    while (EXTENSIONS.includes(next)) {
      if (at + 8 > Math.min(end, to)) return this.#cutShort();
      const [kind, length, place] = [next, bytes[at + 1] as number, u16(bytes, at + 2)];
      next = bytes[at] as number;
      if (kind === Extension.FRAGMENT && (place & 0xfff9) !== 0) {
        if (next !== UDP) break;
        return this.#fragment(
          bytes,
          at + 8,
          end,
          to,
          bytes.readUInt32BE(at + 4),
          place & 0xfff8,
          (place & 1) === 0,
        );
      }
      at +=
        kind === Extension.FRAGMENT
          ? 8
          : kind === Extension.AUTHENTICATION
            ? (length + 2) * 4
            : (length + 1) * 8;
    }
    if (next === UDP) this.#udp(bytes, at, Math.min(end, to));
    else this.#skipProtocol(next);
  }

  #setAddresses(header: Buffer, at: number, length: number): void {
    this.#datagram.header = header;
    this.#datagram.addressesAt = at;
    this.#datagram.addressBytes = length;
  }

  #fragment(
    bytes: Buffer,
    at: number,
    end: number,
    to: number,
    id: number,
    start: number,
    isLast: boolean,
  ): void {
    if (end > to) return this.#cutShort();
    const { src, dst, seconds } = this.#datagram;
    const data = bytes.subarray(at, end);
    const whole = this.#fragments.add({
      key: `${src} ${dst} ${id}`,
      start,
      isLast,
      data,
      seconds,
      offset: this.#offset,
    });
    if (whole) this.#udp(whole, 0, whole.length);
  }

  #udp(bytes: Buffer, at: number, to: number): void {
    if (at + 8 > to) return this.#cutShort();
    const length = u16(bytes, at + 4);
    if (length < 8 || at + length > to) return this.#cutShort(u16(bytes, at + 2));
    const datagram = this.#datagram;
    datagram.srcPort = u16(bytes, at);
    datagram.dstPort = u16(bytes, at + 2);
    datagram.bytes = bytes;
    datagram.from = at + 8;
    datagram.to = at + length;
    if (this.#verifies && u16(bytes, at + 6) !== 0) this.#verifyUdp(bytes, at, length);
    this.#visitor.datagram?.(datagram);
  }

  #verifyUdp(bytes: Buffer, at: number, length: number): void {
    const { header, addressesAt, addressBytes } = this.#datagram;
    const pseudo = internetSum(header, addressesAt, addressesAt + 2 * addressBytes, UDP + length);
    // A sender that leaves the checksum to its network card captures only the sum of the pseudo-header.
    if (u16(bytes, at + 6) === pseudo || internetSum(bytes, at, at + length, pseudo) === 0xffff) return;
    this.#findings.problem(
      'wrong UDP checksums',
      this.#offset,
      'the UDP checksum is wrong; the datagram is read all the same',
    );
  }

  #skipProtocol(protocol: number): void {
    this.#findings.skip(PROTOCOLS[protocol] ?? `IP protocol ${protocol}`);
  }

  #cutShort(port?: number): void {
    if (this.#isSnapped)
      this.#findings.problem(
        'snapped packets',
        this.#offset,
        'a packet was snapped (cut short by the capture), and is left out',
      );
    else
      this.#findings.problem(
        'malformed packets',
        this.#offset,
        'a packet does not hold what its headers say, and is left out',
      );
    this.#visitor.damage?.(port, this.stamp);
  }
}
