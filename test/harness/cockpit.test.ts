import { join } from 'node:path';
import { expect } from 'chai';
import { FAULTS } from '../../harness/cockpit-unit/faults.js';
import { launch, OTE, ROOT, scratchFolder } from '../support/project.js';
import { freePort } from '../support/udp.js';

async function runExamples(rig, faults, ...args) {
  const env = { COCKPIT_PORT: String(await freePort(4)), COCKPIT_FAULTS: faults };
  return runWith(env, '--rig', `harness/${rig}.rig.ts`, ...args);
}

async function runWith(env, ...args) {
  const flags = ['--store', join(scratchFolder(), 'store.db'), '--json', '-', ...args];
  const { status, stdout, stderr } = await launch(process.execPath, [OTE, 'run', ...flags], {
    cwd: ROOT,
    env,
  }).done;
  return { status, stderr, run: JSON.parse(stdout) };
}

describe('the example scripts', () => {
  const rigs = {
    desk: [11, ['AIR_DATA_ETH']],
    lab: [13, ['AIR_VALUES_MUX', 'AIR_SOURCE_MUX']],
    sim: [13, ['AIR_VALUES_MUX', 'AIR_SOURCE_MUX']],
  };
  for (const [rig, [passed, airMessages]] of Object.entries(rigs)) {
    it(`pass unchanged on the ${rig} rig, over the links that it has`, async () => {
      const { status, stderr, run } = await runExamples(rig, '');
      expect(status, stderr).to.equal(0);
      expect(run.totals.cases).to.include({ passed, skipped: 13 - passed, checkedNothing: 0 });
      expect([...new Set(run.scripts[0].cases[2].points.map(({ message }) => message))]).to.deep.equal(
        airMessages,
      );
      expect(run.units[0]?.output ?? '').not.to.include('ignored');
      for (const message of run.messages)
        expect(message).to.include({ malformed: 0, unknown: 0, dropped: 0, sequenceGaps: 0 });
    });
  }

  it('give identical traffic, test points and times in two runs on the sim rig', async () => {
    const [first, second] = (await Promise.all([0, 1].map(() => runExamples('sim', 'glitch')))).map(
      ({ run }) => run,
    );
    expect(first.verdict).to.equal('failed');
    for (const key of ['scripts', 'messages', 'buses']) expect(second[key]).to.deep.equal(first[key]);
  });

  for (const [name, faults] of [
    ['run.pcapng', ''],
    ['run.c10', 'glitch,altitude-bias,report-repeats'],
  ]) {
    it(`give the same test points in every replay of ${name}, recorded on the lab rig ${faults ? 'with' : 'without'} faults`, async () => {
      const recording = join(scratchFolder(), name);
      const pointsOf = ({ scripts }) =>
        scripts.flatMap(({ cases }) =>
          cases.flatMap(({ points }) =>
            points.map(({ location, passed, actual }) => [location, passed, actual]),
          ),
        );
      const live = await runExamples('lab', faults, '--record', recording);
      const replay = (...args) => runWith({}, '--replay', recording, ...args);
      const [first, second, alone] = await Promise.all([
        replay(),
        replay(),
        replay('scripts/warning-light.ts'),
      ]);
      expect([live.status, first.status, first.run.errors]).to.deep.equal([faults ? 1 : 0, live.status, []]);
      expect(pointsOf(first.run)).to.deep.equal(pointsOf(live.run));
      expect(first.run.buses.map(({ transfers, retries }) => [transfers, retries])).to.deep.equal(
        live.run.buses.map(({ transfers, retries }) => [transfers, retries]),
      );
      expect(second.run.scripts).to.deep.equal(first.run.scripts);
      expect([pointsOf(alone.run), alone.run.errors]).to.deep.equal([
        pointsOf({ scripts: live.run.scripts.slice(-1) }),
        [],
      ]);
    });
  }

  it('catch a fault of the unit over the bus', async () => {
    const { status, stderr } = await runExamples('lab', 'altitude-bias', '--grep', 'at 10000');
    expect(status).to.equal(1);
    expect(stderr).to.match(/AIR_DATA.ALTITUDE {2}on AIR_VALUES_MUX.*\n.*\n.*10050/);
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
      const { status, stderr, run } = await runExamples('desk', fault, '--grep', grep);
      expect([status, run.totals.cases.failed]).to.deep.equal([1, 1]);
      expect(stderr).to.match(failure);
    });
  }
});
