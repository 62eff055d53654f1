import type { create } from 'xmlbuilder2';
import { printable } from './printable.js';

export type Node = ReturnType<typeof create>;

/** XML 1.0 cannot hold these at all, and the builder leaves what looks like an entity as it is. */
export function xmlText(text: string): string {
  return printable(text)
    .replace(/\p{Surrogate}|[\ufffe\uffff]/gu, '\ufffd')
    .replaceAll('&', '&amp;');
}

export function add(parent: Node, name: string, attributes: Record<string, string | number> = {}): Node {
  return parent.ele(
    name,
    Object.fromEntries(Object.entries(attributes).map(([key, value]) => [key, xmlText(String(value))])),
  );
}
