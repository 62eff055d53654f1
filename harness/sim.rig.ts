/** A model of the unit, with both links in memory, on virtual time. */
import { defineRig } from 'ote-runtime';
import { cockpitModel } from './cockpit-model.js';
import { faults, messages } from './cockpit-setup.js';

export default defineRig({
  name: 'sim',
  clock: 'virtual',
  ethernet: { commands: {}, status: {}, sensors: {} },
  mux: { avionics: { minorFrameHz: 50, terminals: [5] } },
  messages,
  models: [cockpitModel(faults)],
});
