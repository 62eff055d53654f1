/** A rig of 1,000 messages each way, whose other end is peer.c. */
import { project } from '../support/project.js';

export const [MESSAGES, HZ] = [1000, 50];

const DEFINITIONS = `import { defineMessage, ethernet, float32, uint } from 'ote-runtime';
  const all = (channel) => Array.from({ length: ${MESSAGES} }, (_, id) => defineMessage({
    name: channel.toUpperCase() + id, transport: ethernet({ channel }), size: 32, rate: ${HZ}, identify: { ID: id },
    elements: { ID: uint({ byte: 0, bits: 16 }), COUNT: uint({ byte: 4, bits: 32, fill: { kind: 'sequence' } }),
      ...Object.fromEntries([0, 1, 2, 3, 4, 5].map((n) => ['V' + n, float32({ byte: 8 + 4 * n })])),
      LOW: uint({ byte: 7, bits: 8, overlaps: true }), HIGH: uint({ byte: 6, bits: 8, overlaps: true }) } }));
  export const [OUT, IN] = [all('out'), all('in')];`;

/** It listens on `port`, and sends to the next. */
export function fullRig(port, files = {}, channels = {}) {
  const ethernet = {
    in: { listen: `127.0.0.1:${port}` },
    out: { send: `127.0.0.1:${port + 1}` },
    ...channels,
  };
  return project({
    'messages/all.ts': DEFINITIONS,
    'rig.ts': `export default ${JSON.stringify({ name: 'bench', ethernet })};`,
    ...files,
  });
}
