/** The unit in its own process, on Ethernet alone. */
import { defineRig } from 'ote-runtime';
import { cockpitProcess, ethernet, messages } from './cockpit-setup.js';

export default defineRig({ name: 'desk', ethernet, messages, units: [cockpitProcess()] });
