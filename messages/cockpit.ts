/** The interface of the example cockpit unit. Its requirements are in harness/README.md. */
import {
  array,
  bool,
  ccsdsPrimaryHeader,
  defineHeader,
  defineLogicalMessage,
  defineMessage,
  enumeration,
  ethernet,
  fixed,
  float32,
  int,
  mux,
  publishSubscribeHeader,
  text,
  uint,
} from 'ote-runtime';

const LIGHT = { OFF: 0, ON: 1, BLINK: 2, SPARE: 3 } as const;
const TEST_STATE = { IDLE: 0, RUNNING: 1, PASSED: 2, FAILED: 3 } as const;
const FAULT_CODE = { NO_SENSOR_DATA: 0x21, PRESSURE_OUT_OF_RANGE: 0x22 } as const;

export const COCKPIT_ETH = defineMessage({
  name: 'COCKPIT_ETH',
  transport: ethernet({ channel: 'commands' }),
  size: 4,
  rate: 50,
  elements: {
    WARNING_LIGHT: enumeration({ byte: 0, msb: 1, lsb: 2, values: LIGHT }),
    BRIGHTNESS: uint({ byte: 1, msb: 0, lsb: 7, units: '%', max: 100 }),
    START_TEST: bool({ byte: 2, msb: 0, description: 'The built-in test starts when this becomes true' }),
  },
});

export const COCKPIT_MUX = defineMessage({
  name: 'COCKPIT_MUX',
  transport: mux({ bus: 'avionics', rt: 5, subaddress: 1, direction: 'receive' }),
  size: 4,
  rate: 50,
  elements: {
    BRIGHTNESS: fixed({ byte: 1, bits: 8, resolution: 0.5, units: '%', max: 100 }),
    WARNING_LIGHT: enumeration({ byte: 2, msb: 0, lsb: 1, values: LIGHT }),
    START_TEST: bool({ byte: 3, msb: 7 }),
  },
});

/** To the unit: the pilot's switches. */
export const COCKPIT_CONTROLS = defineLogicalMessage({
  name: 'COCKPIT_CONTROLS',
  associated: [COCKPIT_ETH, COCKPIT_MUX],
});

/** To the unit: what its probes measure. */
export const AIR_SENSORS = defineMessage({
  name: 'AIR_SENSORS',
  transport: ethernet({ channel: 'sensors' }),
  headers: [publishSubscribeHeader({ id: 0x5001, name: 'AIR_SENSORS' })],
  size: 8,
  rate: 25,
  elements: {
    STATIC_PRESSURE: float32({ byte: 0, endian: 'little', units: 'hPa', default: 1013.25 }),
    IMPACT_PRESSURE: fixed({ byte: 4, bits: 16, resolution: 0.02, units: 'hPa' }),
    PROBE_TEMP: fixed({
      byte: 6,
      msb: 4,
      lsb: 15,
      resolution: 0.125,
      offset: -100,
      units: '°C',
      default: 15,
    }),
  },
});

const UNIT_HEADER = defineHeader({
  name: 'UNIT_HEADER',
  size: 6,
  elements: {
    UPTIME: uint({ byte: 0, bits: 32, units: 'ms', fill: { kind: 'time', unit: 'ms', epoch: 'start' } }),
    CRC: uint({ byte: 4, bits: 16, fill: { kind: 'checksum', algorithm: 'crc16' } }),
  },
});

/** The unit's messages share one port, and are told apart by their APID. */
function fromUnit(apid: number) {
  return {
    transport: ethernet({ channel: 'status' }),
    headers: [ccsdsPrimaryHeader({ apid, secondaryHeader: true }), UNIT_HEADER],
  } as const;
}

export const COCKPIT_STATUS = defineMessage({
  name: 'COCKPIT_STATUS',
  ...fromUnit(0x10),
  size: 2,
  rate: 50,
  elements: {
    LIGHT_MODE: enumeration({ byte: 0, msb: 0, lsb: 1, values: LIGHT }),
    LAMP_LIT: bool({ byte: 0, msb: 2 }),
    CHIME: bool({ byte: 0, msb: 3 }),
    TEST_STATE: enumeration({ byte: 0, msb: 6, lsb: 7, values: TEST_STATE }),
    BRIGHTNESS: uint({ byte: 1, msb: 0, lsb: 7, units: '%' }),
  },
});

export const AIR_DATA_ETH = defineMessage({
  name: 'AIR_DATA_ETH',
  ...fromUnit(0x11),
  size: 18,
  rate: 12.5,
  elements: {
    VALID: bool({ byte: 0, msb: 0 }),
    OUTSIDE_TEMP: fixed({ byte: 0, msb: 4, lsb: 15, resolution: 0.125, offset: -100, units: '°C' }),
    ALTITUDE: int({ byte: 2, bits: 32, units: 'ft', description: 'Pressure altitude' }),
    MACH: float32({ byte: 6 }),
    SOURCE: text({ byte: 10, length: 8 }),
  },
});

export const AIR_VALUES_MUX = defineMessage({
  name: 'AIR_VALUES_MUX',
  transport: mux({ bus: 'avionics', rt: 5, subaddress: 2, direction: 'transmit' }),
  size: 6,
  rate: 12.5,
  elements: {
    PRESS_ALT: fixed({ byte: 0, bits: 16, resolution: 2.5, signed: true, units: 'ft' }),
    MACH: fixed({ byte: 2, bits: 16, resolution: 2 ** -14 }),
    OUTSIDE_TEMP: fixed({ byte: 4, msb: 0, lsb: 10, resolution: 0.25, signed: true, units: '°C' }),
    VALID: bool({ byte: 4, msb: 15 }),
  },
});

export const AIR_SOURCE_MUX = defineMessage({
  name: 'AIR_SOURCE_MUX',
  transport: mux({ bus: 'avionics', rt: 5, subaddress: 3, direction: 'transmit' }),
  size: 8,
  rate: 12.5,
  elements: { SOURCE: text({ byte: 0, length: 8 }) },
});

/** One datagram on Ethernet, and two subaddresses on the bus. */
export const AIR_DATA = defineLogicalMessage({
  name: 'AIR_DATA',
  associated: [AIR_DATA_ETH, { message: AIR_VALUES_MUX, rename: { PRESS_ALT: 'ALTITUDE' } }, AIR_SOURCE_MUX],
});

/** Sent once, when a built-in test ends. */
export const TEST_REPORT = defineMessage({
  name: 'TEST_REPORT',
  ...fromUnit(0x12),
  size: 9,
  elements: {
    FAULT_COUNT: uint({ byte: 0, bits: 8 }),
    FAULTS: array({ byte: 1, of: enumeration({ bits: 8, values: FAULT_CODE }), lengthFrom: 'FAULT_COUNT' }),
  },
});
