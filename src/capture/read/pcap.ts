import { CaptureError } from '../../errors.js';
import { hasRecord, resynchronize, unixDate, type Container, type Tools } from './container.js';
import { describeUnsupported, LINK_LAYERS } from './link-types.js';

/** By the first four bytes of the file. */
export const PCAP_MAGICS: Readonly<Record<string, { isLittle: boolean; nanosPerTick: number }>> = {
  a1b2c3d4: { isLittle: false, nanosPerTick: 1000 },
  d4c3b2a1: { isLittle: true, nanosPerTick: 1000 },
  a1b23c4d: { isLittle: false, nanosPerTick: 1 },
  '4d3cb2a1': { isLittle: true, nanosPerTick: 1 },
};

const FILE_HEADER_BYTES = 24;
const RECORD_HEADER_BYTES = 16;
/** libpcap's own limit for the link types that are read here. */
const MOST_FRAME_BYTES = 2 ** 18;
const DAY_SECONDS = 86_400;

export function openPcap(tools: Tools, { isLittle, nanosPerTick }: (typeof PCAP_MAGICS)[string]): Container {
  const { source, dissector, path } = tools;
  if (!source.need(FILE_HEADER_BYTES))
    throw new CaptureError(`${path} is a pcap file that is cut off within its header`);
  const u32 = (at: number): number =>
    isLittle ? source.buffer.readUInt32LE(source.at + at) : source.buffer.readUInt32BE(source.at + at);
  // The upper bits say whether frames end in a check sequence, which the IP length leaves out anyway.
  const linkType = u32(20) & 0xffff;
  const link = LINK_LAYERS.get(linkType);
  if (!link) throw new CaptureError(`${path}: ${describeUnsupported(linkType)}`);
  source.at += FILE_HEADER_BYTES;

  const { stamp } = dissector;
  const looksLikeHeader = (at: number): boolean =>
    Math.abs(u32(at) - stamp.seconds) < DAY_SECONDS &&
    u32(at + 4) * nanosPerTick < 1e9 &&
    u32(at + 8) > 0 &&
    u32(at + 8) === u32(at + 12) &&
    u32(at + 8) <= MOST_FRAME_BYTES;
  // A record has no marker, so only a likely header with another one after it, or the file's end, gives one away.
  const looksLikeRecord = (): boolean => {
    const next = RECORD_HEADER_BYTES + u32(8);
    return (
      looksLikeHeader(0) &&
      source.need(next) &&
      (!source.need(next + RECORD_HEADER_BYTES) || looksLikeHeader(next))
    );
  };

  const step = (): boolean => {
    if (!hasRecord(tools, RECORD_HEADER_BYTES)) return false;
    const length = u32(8);
    if (length > MOST_FRAME_BYTES)
      return resynchronize(tools, `a record claims ${length} bytes`, RECORD_HEADER_BYTES, looksLikeRecord);
    if (!hasRecord(tools, RECORD_HEADER_BYTES + length)) return false;
    const nanos = u32(4) * nanosPerTick;
    stamp.seconds = u32(0) + Math.floor(nanos / 1e9);
    stamp.nanos = nanos % 1e9;
    const from = source.at + RECORD_HEADER_BYTES;
    dissector.frame(link, source.buffer, from, from + length, source.offset, u32(12) > length);
    source.at = from + length;
    return true;
  };
  return { format: 'pcap', step, dateOf: unixDate };
}
