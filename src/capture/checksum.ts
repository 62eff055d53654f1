/** The ones' complement sum of RFC 1071 over `bytes[from, to)`, added to `sum` and folded to 16 bits. */
export function internetSum(bytes: Uint8Array, from: number, to: number, sum = 0): number {
  let total = sum;
  for (let at = from; at + 1 < to; at += 2) total += ((bytes[at] as number) << 8) | (bytes[at + 1] as number);
  if ((to - from) % 2 === 1) total += (bytes[to - 1] as number) << 8;
  while (total > 0xffff) total = (total & 0xffff) + Math.floor(total / 0x10000);
  return total;
}

/** The sum of the little-endian words of `width` bytes in `bytes[from, to)`, as Chapter 10 takes it. */
export function wordSum(bytes: Buffer, from: number, to: number, width: number): number {
  let sum = 0;
  for (let at = from; at + width <= to; at += width) sum += bytes.readUIntLE(at, width);
  return sum % 2 ** (8 * width);
}
