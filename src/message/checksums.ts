import crc16arc from 'crc/calculators/crc16';
import crc16ccitt from 'crc/calculators/crc16ccitt';
import crc16kermit from 'crc/calculators/crc16kermit';
import crc16modbus from 'crc/calculators/crc16modbus';
import crc16xmodem from 'crc/calculators/crc16xmodem';
import crc32 from 'crc/calculators/crc32';

/**
 * `crc16` is CRC-16/CCITT-FALSE, as CCSDS uses it, and `crc32` is that of Ethernet. `sum` adds bytes and `sum16`
 * adds big-endian 16-bit words, both wrapping at the element's width.
 */
export type ChecksumAlgorithm =
  'crc16' | 'crc16-arc' | 'crc16-kermit' | 'crc16-modbus' | 'crc16-xmodem' | 'crc32' | 'sum' | 'sum16';

interface Checksum {
  /** The width that it needs, unless any will do. */
  readonly bits?: number;
  readonly compute: (bytes: Uint8Array) => number;
}

export const CHECKSUMS: Readonly<Record<ChecksumAlgorithm, Checksum>> = {
  crc16: { bits: 16, compute: (bytes) => crc16ccitt(bytes) },
  'crc16-arc': { bits: 16, compute: (bytes) => crc16arc(bytes) },
  'crc16-kermit': { bits: 16, compute: (bytes) => crc16kermit(bytes) },
  'crc16-modbus': { bits: 16, compute: (bytes) => crc16modbus(bytes) },
  'crc16-xmodem': { bits: 16, compute: (bytes) => crc16xmodem(bytes) },
  crc32: { bits: 32, compute: (bytes) => crc32(bytes) >>> 0 },
  sum: { compute: (bytes) => bytes.reduce((sum, byte) => sum + byte, 0) },
  sum16: { compute: (bytes) => bytes.reduce((sum, byte, i) => sum + (i % 2 === 0 ? byte << 8 : byte), 0) },
};
