import { defineMessage, mux, uint } from 'ote-runtime';

/** A message on the bus `bus`, with one word N unless it is a mode code without data. */
export function onBus(name, address, options = {}) {
  const hasData = (address.modeCode ?? 16) >= 16;
  const transport = mux({
    bus: 'bus',
    rt: 5,
    ...('modeCode' in address ? {} : { subaddress: 1, direction: 'receive' }),
    ...address,
  });
  return defineMessage({
    name,
    transport,
    size: hasData ? 2 : 0,
    elements: hasData ? { N: uint({ byte: 0, bits: 16 }) } : {},
    ...options,
  });
}

/** Words as the tests write them: `'2821 abcd'`. */
export const words = (text) => (text.match(/\w+/g) ?? []).map((word) => parseInt(word, 16));
export const spell = (list) => list.map((word) => word.toString(16).padStart(4, '0')).join(' ');
