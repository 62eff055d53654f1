/** JSON files as editors and shells save them. */
import { messageOf, UsageError } from '../errors.js';
import { decodeUnicode, lineAt } from './text.js';

export function parseJson(bytes: Buffer, path: string): unknown {
  const text = decodeUnicode(bytes, path);
  try {
    return JSON.parse(text);
  } catch (cause) {
    const position = /position (\d+)/.exec(messageOf(cause))?.[1];
    const place = position ? `${path}:${lineAt(text, Number(position))}` : path;
    throw new UsageError(`${place}: this is not JSON. ${messageOf(cause)}`, { cause });
  }
}
