/** The unit in its own process, on Ethernet and as a terminal of the 1553 bus. */
import { defineRig } from 'ote-runtime';
import { cockpitProcess, ethernet, messages, port } from './cockpit-setup.js';

export default defineRig({
  name: 'lab',
  ethernet,
  mux: { avionics: { minorFrameHz: 50, bridge: `127.0.0.1:${port + 3}` } },
  messages,
  units: [cockpitProcess(`--bridge=${port + 3}`)],
});
