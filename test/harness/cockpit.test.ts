import { join } from 'node:path';
import { expect } from 'chai';
import { FAULTS } from '../../harness/cockpit-unit/faults.js';
import { launch, OTE, ROOT, scratchFolder } from '../support/project.js';
import { freePort } from '../support/udp.js';

async function runExamples(faults, ...args) {
  const env = { COCKPIT_PORT: String(await freePort(3)), COCKPIT_FAULTS: faults };
  const flags = [
    '--rig',
    'harness/desk.rig.ts',
    '--store',
    join(scratchFolder(), 'store.db'),
    '--json',
    '-',
    ...args,
  ];
  const { status, stdout, stderr } = await launch(process.execPath, [OTE, 'run', ...flags], {
    cwd: ROOT,
    env,
  }).done;
  return { status, stderr, run: JSON.parse(stdout) };
}

describe('the example scripts', () => {
  it('pass against the healthy unit, which accepts every datagram', async () => {
    const { status, stderr, run } = await runExamples('');
    expect(status, stderr).to.equal(0);
    expect(run.totals.cases).to.include({ passed: 11, checkedNothing: 0 });
    expect(run.units[0].output).not.to.include('ignored');
    for (const message of run.messages)
      expect(message).to.include({ malformed: 0, unknown: 0, dropped: 0, sequenceGaps: 0 });
  });

  /** For each fault: the case that catches it, and what its first failure says. */
  const CAUGHT = {
    'stuck-light': ['blinks', /LIGHT_MODE.*\n.*BLINK within.*\n.*OFF/],
    glitch: ['blinks', /LIGHT_MODE.*\n.*BLINK throughout 500 ms\n.*OFF/],
    'slow-blink': ['blinks', /LAMP_LIT/],
    'dim-lamp': ['brightness', /BRIGHTNESS.*\n.*35.*\n.*17/],
    'short-chime': ['chimes', /CHIME/],
    'spare-lights': ['spare', /LIGHT_MODE.*\n.*OFF throughout.*\n.*ON/],
    'altitude-bias': ['at 10000', /ALTITUDE.*\n.*\n.*10050/],
    'no-ram-rise': ['Mach', /OUTSIDE_TEMP/],
    'slow-air-data': ['12.5 Hz', /AIR_DATA.*\n.*12.5 Hz/],
    'stale-valid': ['invalid', /VALID.*\n.*false within/],
    'test-hangs': ['healthy', /TEST_STATE.*\n.*PASSED within.*\n.*RUNNING/],
    'test-blind': ['reports silent', /FAULTS.*\n.*NO_SENSOR_DATA/],
    'report-repeats': ['healthy', /TEST_REPORT.*\n.*no transmission/],
    'bad-crc': ['spare', /the checksum COCKPIT_STATUS.CRC is/],
    silent: ['spare', /COCKPIT_STATUS was never received/],
    crash: ['brightness', /Unit cockpit exited with status 3/],
  };

  for (const fault of Object.keys(FAULTS)) {
    it(`catch the fault ${fault}`, async () => {
      const [grep, failure] = CAUGHT[fault];
      const { status, stderr, run } = await runExamples(fault, '--grep', grep);
      expect([status, run.totals.cases.failed]).to.deep.equal([1, 1]);
      expect(stderr).to.match(failure);
    });
  }
});
