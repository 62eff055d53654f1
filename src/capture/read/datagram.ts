import { SocketAddress } from 'node:net';
import type { Stamp } from '../records.js';

const MOST_ADDRESSES_KEPT = 4096;
const spelt = new Map<number | string, string>();

function spell(bytes: Buffer, at: number, length: number): string {
  const key = length === 4 ? bytes.readInt32BE(at) : bytes.toString('hex', at, at + 16);
  let text = spelt.get(key);
  if (text === undefined) {
    if (spelt.size >= MOST_ADDRESSES_KEPT) spelt.clear();
    text =
      typeof key === 'number'
        ? bytes.subarray(at, at + 4).join('.')
        : new SocketAddress({ address: key.replace(/.{4}(?=.)/g, '$&:'), family: 'ipv6' }).address;
    spelt.set(key, text);
  }
  return text;
}

/** A UDP datagram of a capture. A reader fills one object again and again, and spells addresses only when asked. */
export class Datagram implements Stamp {
  seconds = 0;
  nanos = 0;
  srcPort = 0;
  dstPort = 0;
  /** In the runtime's own recordings: whether it sent this. */
  isFromRuntime = false;
  /** The payload is `bytes[from, to)`. */
  bytes: Buffer = Buffer.alloc(0);
  from = 0;
  to = 0;
  /** The source address and then the destination, each of `addressBytes`, lie at `header[addressesAt]`. */
  header: Buffer = this.bytes;
  addressesAt = 0;
  addressBytes = 4;

  get src(): string {
    return spell(this.header, this.addressesAt, this.addressBytes);
  }

  get dst(): string {
    return spell(this.header, this.addressesAt + this.addressBytes, this.addressBytes);
  }

  get data(): Uint8Array {
    return new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + this.from, this.to - this.from);
  }
}
