import { createMessage, defineMessage, local } from 'ote-runtime';

export const hex = (bytes) => Buffer.from(bytes).toString('hex');
export const fromHex = (text) => new Uint8Array(Buffer.from(text.replaceAll(' ', ''), 'hex'));

/** A local message named M, big enough for most tests. */
export function define(elements, options = {}) {
  return defineMessage({ name: 'M', transport: local(), size: 24, elements, ...options });
}

/** A message with the one element X. */
export function messageWith(element, size = 24) {
  return createMessage(define({ X: element }, { size }));
}
