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

export function lineAt(text: string, index: number): number {
  return text.slice(0, index).split('\n').length;
}

/** UTF-8 with a stray byte would be garbled throughout if it were read in a code page. */
function refuseMixture(bytes: Buffer, path: string): void {
  const text = bytes.toString();
  const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  if (count(/[^\p{ASCII}\ufffd]/gu) < count(/\ufffd/g)) return;
  throw new UsageError(
    `${path}:${lineAt(text, text.indexOf('\ufffd'))}: this line is not UTF-8, though others are; mend it, or name a code page with --encoding`,
  );
}

export function decodeText(bytes: Buffer, path: string, { encoding: given, warn }: TextOptions): string {
  const encoding = findUnicode(bytes) ?? given ?? (isUtf8(bytes) ? 'utf-8' : undefined);
  if (encoding === undefined) refuseMixture(bytes, path);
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
  if (text.includes('\0'))
    throw new UsageError(
      `${path}:${lineAt(text, text.indexOf('\0'))}: it holds a NUL character, so this is no text file`,
    );
  return text;
}

/** For formats that know no code pages. */
export function decodeUnicode(bytes: Buffer, path: string): string {
  if (findUnicode(bytes) ?? isUtf8(bytes)) return decodeText(bytes, path, { warn: () => undefined });
  const text = bytes.toString();
  throw new UsageError(
    `${path}:${lineAt(text, text.indexOf('\ufffd'))}: this line is not UTF-8; save the file as UTF-8`,
  );
}

/** Source code: UTF-8, or UTF-16 with a byte-order mark, as Windows editors and shells save it. */
export function decodeSource(content: Uint8Array): string {
  const mark = Buffer.from(content.subarray(0, 2)).toString('hex');
  return new TextDecoder(mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8').decode(
    content,
  );
}
