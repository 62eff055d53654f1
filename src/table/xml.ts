/** XML by local names. Entities that a document declares are refused, so it can neither grow nor read a file. */
import { parseXml, XmlElement, XmlError } from '@rgrove/parse-xml';
import { messageOf, UsageError } from '../errors.js';

export type { XmlElement };

export const localName = ({ name }: XmlElement): string => name.slice(name.indexOf(':') + 1);

/** Goes down by the names; `*` is any. */
export function childrenOf(parent: XmlElement | undefined, ...names: string[]): XmlElement[] {
  let found = parent ? [parent] : [];
  for (const name of names)
    found = found.flatMap(({ children }) =>
      children.filter(
        (child): child is XmlElement =>
          child instanceof XmlElement && (name === '*' || localName(child) === name),
      ),
    );
  return found;
}

export function childOf(parent: XmlElement | undefined, ...names: string[]): XmlElement | undefined {
  return childrenOf(parent, ...names)[0];
}

export function parseDocument(text: string, path: string): XmlElement {
  try {
    return parseXml(text, { includeOffsets: true }).root as XmlElement;
  } catch (cause) {
    const problem =
      cause instanceof RangeError
        ? 'it is nested too deeply'
        : messageOf(cause).replace(/ \(line \d+[^]*/, '');
    throw new UsageError(
      `${path}${cause instanceof XmlError ? `:${cause.line}` : ''}: this is not well-formed XML: ${problem}`,
      { cause },
    );
  }
}
