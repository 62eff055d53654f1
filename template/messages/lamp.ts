import { defineMessage, enumeration, ethernet, uint } from 'ote-runtime';

const MODES = { OFF: 0, ON: 1, BLINK: 2 } as const;

export const LAMP_COMMAND = defineMessage({
  name: 'LAMP_COMMAND',
  transport: ethernet({ channel: 'commands' }),
  size: 2,
  rate: 50,
  elements: {
    MODE: enumeration({ byte: 0, msb: 0, lsb: 1, values: MODES }),
    BRIGHTNESS: uint({ byte: 1, bits: 8, units: '%', max: 100 }),
  },
});

export const LAMP_STATUS = defineMessage({
  name: 'LAMP_STATUS',
  transport: ethernet({ channel: 'status' }),
  size: 2,
  rate: 50,
  elements: {
    MODE: enumeration({ byte: 0, msb: 0, lsb: 1, values: MODES }),
    CURRENT: uint({ byte: 1, bits: 8, units: 'mA' }),
  },
});
