import { defineRig } from 'ote-runtime';
import { LAMP_COMMAND, LAMP_STATUS } from '../messages/lamp.js';

// A model stands in for the unit. For a real one, leave out clock and models, and give the channels addresses:
// commands: { send: '127.0.0.1:47001' }, status: { listen: '127.0.0.1:47002' }
export default defineRig({
  name: 'sim',
  clock: 'virtual',
  ethernet: { commands: {}, status: {} },
  models: [
    {
      name: 'lamp',
      run(m) {
        const status = m.getMessageWriter(LAMP_STATUS);
        m.getMessageReader(LAMP_COMMAND).transmissions$.subscribe(({ values: { MODE, BRIGHTNESS } }) => {
          if (typeof MODE === 'string') status.update({ MODE, CURRENT: MODE === 'OFF' ? 0 : 2 * BRIGHTNESS });
        });
      },
    },
  ],
});
