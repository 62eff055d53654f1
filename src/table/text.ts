/** Text files as editors, shells and spreadsheets save them. */
import { isUtf8 } from 'node:buffer';
import { UsageError } from '../errors.js';

export interface TextOptions {
  /** For a file that is neither UTF-8 nor UTF-16. Default: windows-1252, with a warning. */
  readonly encoding?: string;
  readonly warn: (text: string) => void;
}

function findUnicode(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe0000|0000feff|..000000|000000..)/.test(start)) return 'utf-32';
  // Without a byte-order mark, UTF-16 shows in the zero halves of its first Latin letters.
  if (/^(fffe|..00..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00..00..)/.test(start)) return 'utf-16be';
  return start.startsWith('efbbbf') ? 'utf-8' : undefined;
}

export function decodeText(bytes: Buffer, path: string, { encoding: given, warn }: TextOptions): string {
  const encoding = findUnicode(bytes) ?? given ?? (isUtf8(bytes) ? 'utf-8' : undefined);
  if (encoding === undefined)
    warn(`${path} is not UTF-8, and is read as windows-1252; --encoding names another code page`);
  let text: string;
  try {
    const decoder = new TextDecoder(encoding ?? 'windows-1252', { fatal: true });
    // Unless it streams, Node.js 20 takes windows-1252 for Latin-1.
    text = decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (cause) {
    throw new UsageError(`${path} cannot be read as ${encoding}; save it as UTF-8`, { cause });
  }
  if (text.includes('\0')) throw new UsageError(`${path} is not a text file`);
  return text;
}
