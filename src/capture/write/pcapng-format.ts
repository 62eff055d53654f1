import { VERSION } from '../../version.js';
import { transferFrame } from '../envelope.js';
import { ETHERNET } from '../read/link-types.js';
import { Block, BYTE_ORDER_MAGIC, Option } from '../read/pcapng.js';
import type { RecordingFormat } from './format.js';

const SNAP_BYTES = 2 ** 18;
const APPLICATION_OPTION = 4;
const NANOSECONDS = Uint8Array.of(9);
const DIRECTIONS = { inbound: Uint8Array.of(1, 0, 0, 0), outbound: Uint8Array.of(2, 0, 0, 0) };

const padded = (bytes: number): number => (bytes + 3) & ~3;

/** Little-endian: 32-bit fields, then data, then options. */
function block(
  type: number,
  fields: readonly number[],
  data: Uint8Array,
  options: readonly (readonly [number, Uint8Array])[],
): Buffer {
  const optionsAt = 8 + 4 * fields.length + padded(data.length);
  const length = options.reduce(
    (sum, [, value]) => sum + 4 + padded(value.length),
    optionsAt + (options.length > 0 ? 8 : 4),
  );
  const bytes = Buffer.allocUnsafe(length).fill(0);
  [type, length, ...fields].forEach((field, i) => bytes.writeUInt32LE(field, 4 * i));
  bytes.set(data, 8 + 4 * fields.length);
  options.reduce((at, [code, value]) => {
    bytes.writeUInt32LE(value.length * 0x10000 + code, at);
    bytes.set(value, at + 4);
    return at + 4 + padded(value.length);
  }, optionsAt);
  bytes.writeUInt32LE(length, length - 4);
  return bytes;
}

/** One section with one Ethernet interface, in nanoseconds. */
export function pcapngFormat(epochMs: number): RecordingFormat {
  const none = new Uint8Array(0);
  const frame: RecordingFormat['frame'] = (data, timeNs, { isOutbound, comment }) => {
    const ticks = BigInt(epochMs) * 1_000_000n + BigInt(Math.round(timeNs));
    const options: [number, Uint8Array][] = [];
    if (comment !== undefined) options.push([Option.COMMENT, Buffer.from(comment)]);
    if (isOutbound !== undefined)
      options.push([Option.FLAGS, isOutbound ? DIRECTIONS.outbound : DIRECTIONS.inbound]);
    return block(
      Block.PACKET,
      [0, Number(ticks >> 32n), Number(ticks & 0xffffffffn), data.length, data.length],
      data,
      options,
    );
  };
  return {
    mostFrameBytes: SNAP_BYTES,
    start: () =>
      Buffer.concat([
        // Version 1.0, and a section of unknown length.
        block(Block.SECTION, [BYTE_ORDER_MAGIC, 1, 0xffffffff, 0xffffffff], none, [
          [APPLICATION_OPTION, Buffer.from(`ote-runtime ${VERSION}`)],
        ]),
        block(Block.INTERFACE, [ETHERNET, SNAP_BYTES], none, [[Option.TIME_RESOLUTION, NANOSECONDS]]),
      ]),
    frame,
    transfer: (channel, transfer) => frame(transferFrame(channel, transfer), transfer.endNs, {}),
  };
}
