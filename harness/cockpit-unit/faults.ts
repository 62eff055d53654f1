/** Ways in which the unit can be made to break its requirements. */
export const FAULTS = {
  'stuck-light': 'the warning light ignores its command',
  glitch: 'one status frame in twenty says that the light is off',
  'slow-blink': 'the lamp blinks at half speed',
  'dim-lamp': 'the brightness stays at half of what is commanded',
  'short-chime': 'the chime lasts one frame',
  'spare-lights': 'the spare code turns the light on',
  'altitude-bias': 'the altitude reads 50 ft high',
  'no-ram-rise': 'the outside temperature is not corrected for speed',
  'slow-air-data': 'air data is sent at 10 Hz',
  'stale-valid': 'air data stays valid when the sensors go silent',
  'test-hangs': 'the built-in test never ends',
  'test-blind': 'the built-in test finds nothing',
  'report-repeats': 'the test report is sent again and again',
  'bad-crc': 'every checksum is wrong',
  silent: 'nothing is sent',
  crash: 'the process exits with status 3 when the light comes on',
} as const;

export type Fault = keyof typeof FAULTS;

export function parseFaults(list: string): Set<Fault> {
  const names = list
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);
  const unknown = names.find((name) => !Object.hasOwn(FAULTS, name));
  if (unknown !== undefined)
    throw new Error(`There is no fault ${unknown}; choose from ${Object.keys(FAULTS).join(', ')}`);
  return new Set(names as Fault[]);
}
