/** Builds captures byte by byte, with none of the runtime's own writers. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CaptureReader } from '#src/capture/read/capture-reader.js';
import { decimalNanos } from '#src/capture/records.js';
import { scratchFolder } from './project.js';

export const bytes = (...parts) =>
  Buffer.concat(
    parts
      .flat()
      .map((part) => (typeof part === 'string' ? Buffer.from(part.replaceAll(' ', ''), 'hex') : part)),
  );
const number =
  (size, isLittle) =>
  (...values) =>
    bytes(
      values.map((value) => {
        const big = bytes(
          BigInt.asUintN(size * 8, BigInt(value))
            .toString(16)
            .padStart(size * 2, '0'),
        );
        return isLittle ? big.reverse() : big;
      }),
    );
const [be16, le16, le32, le64] = [number(2), number(2, true), number(4, true), number(8, true)];
const padded = (data, to = 4) => bytes(data, Buffer.alloc((to - (data.length % to)) % to));

export const udp = (data, port = 2000, checksum = 0) =>
  bytes(be16(1000, port, 8 + bytes(data).length, checksum), data);

export function ipv4(
  payload,
  { src = '10.0.0.1', dst = '10.0.0.2', protocol = 17, id = 1, start = 0, more = false, checksum = 0 } = {},
) {
  const addresses = Buffer.from(`${src}.${dst}`.split('.').map(Number));
  return bytes(
    be16(0x4500, 20 + payload.length, id, (more ? 0x2000 : 0) + start / 8, 0x4000 + protocol, checksum),
    addresses,
    payload,
  );
}

export const ipv6 = (payload, next = 17) =>
  bytes(
    be16(0x6000, 0, payload.length, next * 256 + 64),
    'fd00',
    '00'.repeat(13),
    '01 fd00',
    '00'.repeat(13),
    '02',
    payload,
  );

export const ether = (packet, type = '0800') => bytes('000000000002 000000000001', type, packet);

/** An Ethernet frame with one IPv4 datagram. */
export const frame = (data, port, options) => ether(ipv4(udp(data, port), options));

/** Each record is `[seconds, ticks, frame, length on the wire]`. */
export function pcap(records, { isLittle = true, isNano = false, link = 1 } = {}) {
  const [u16, u32] = [number(2, isLittle), number(4, isLittle)];
  return bytes(
    u32(isNano ? 0xa1b23c4d : 0xa1b2c3d4),
    u16(2, 4),
    u32(0, 0, 65535, link),
    records.map(([seconds, ticks, data, original = data.length]) =>
      bytes(u32(seconds, ticks, data.length, original), data),
    ),
  );
}

/** A pcap file of `[ms, frame]` pairs. */
export const pcapAt = (records) =>
  pcap(
    records.map(([ms, data]) => [
      1_700_000_000 + Math.floor(ms / 1000),
      Math.round((ms % 1000) * 1000),
      data,
    ]),
  );

/** The blocks of a pcapng section. */
export function pcapng(isLittle = true) {
  const [u16, u32, u64] = [2, 4, 8].map((size) => number(size, isLittle));
  const block = (type, ...body) => {
    const content = padded(bytes(...body));
    return bytes(u32(type, content.length + 12), content, u32(content.length + 12));
  };
  return {
    block,
    section: block(0x0a0d0d0a, u32(0x1a2b3c4d), u16(1, 0), u64(-1)),
    interface: (link, { resolution, offset } = {}) =>
      block(
        1,
        u16(link, 0),
        u32(0),
        resolution === undefined ? [] : [u16(9, 1), padded(Buffer.of(resolution))],
        offset === undefined ? [] : [u16(14, 8), u64(offset)],
      ),
    packet: (index, ticks, data) =>
      block(6, u32(index, BigInt(ticks) >> 32n, ticks, data.length, data.length), data),
  };
}

export function chapter10Packet(channel, type, rtc, body) {
  const content = padded(body);
  const header = bytes(
    le16(0xeb25, channel),
    le32(24 + content.length, body.length),
    Buffer.of(3, 0, 0, type),
    le64(rtc).subarray(0, 6),
  );
  const sum = Array.from({ length: 11 }, (_, i) => header.readUInt16LE(2 * i)).reduce((a, b) => a + b);
  return bytes(header, le16(sum), content);
}

/** Each transfer is `[counter, words, block status]`. */
export const muxPacket = (channel, transfers) =>
  chapter10Packet(
    channel,
    0x19,
    transfers[0][0],
    bytes(
      le32(transfers.length),
      transfers.map(([rtc, words, status = 0]) =>
        bytes(le64(rtc), le16(status, 0, 2 * words.length, ...words)),
      ),
    ),
  );

let folder;
let files = 0;

export function saved(content) {
  const path = join((folder ??= scratchFolder()), `capture ${files++}`);
  writeFileSync(path, content);
  return path;
}

/** All that the reader finds in a file. */
export function readCapture(path) {
  const [datagrams, transfers, marks, warnings] = [[], [], [], []];
  const visitor = {
    datagram: (datagram) => {
      const { src, dst, dstPort, isFromRuntime, data } = datagram;
      datagrams.push({
        timeNs: decimalNanos(datagram),
        src,
        dst,
        dstPort,
        isFromRuntime,
        data: Buffer.from(data).toString('hex'),
      });
    },
    transfer: (record) => transfers.push(record),
    mark: (mark) => marks.push(mark),
  };
  const reader = new CaptureReader(path, visitor, (text) => warnings.push(text.slice(path.length + 2)));
  reader.read();
  return {
    datagrams,
    transfers,
    marks,
    warnings,
    payloads: datagrams.map(({ data }) => data),
    skipped: Object.fromEntries(reader.findings.skipped),
  };
}

export const read = (...parts) => readCapture(saved(bytes(...parts)));
