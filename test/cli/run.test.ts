import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { project } from '../support/project.js';
import { openPeer } from '../support/udp.js';

const script = "script('S', () => testCase('c', (t) => t.verify('x', 1, 1)));";
const RIG = ['--rig', 'rig.ts'];

describe('ote run', () => {
  const mistakes = [
    ['no rig', { script }, [], 'No rig was given'],
    ['a missing rig file', { script }, ['--rig', 'nope.ts'], 'The rig file nope.ts does not exist'],
    ['an unknown flag', { script }, [...RIG, '--gerp', 'x'], "unknown option '--gerp'"],
    [
      'a rig without a default export',
      { script, 'rig.ts': 'export {};' },
      RIG,
      'rig.ts has no default export',
    ],
    [
      'a wrong rig',
      { script, 'rig.ts': "export default { name: 'r', ethernet: { a: { send: 5 } } };" },
      RIG,
      /rig.ts: The rig is not valid:\n {2}ethernet.a.send/,
    ],
    [
      'a unit that cannot start',
      {
        script,
        'rig.ts': "export default { name: 'r', units: [{ name: 'u', command: 'no-such-program' }] };",
      },
      RIG,
      'rig.ts: Unit u cannot start',
    ],
    ['rule 8: no scripts folder', {}, RIG, 'No script was found: scripts does not exist'],
    ['rule 8: files that declare no script', { script: '' }, RIG, 'nothing in scripts calls script()'],
    [
      'rule 8: a pattern that matches nothing',
      { script },
      [...RIG, 'scripts/a.ts', 'other/*.ts'],
      'other/*.ts matches no script files',
    ],
    [
      'rule 8: a script without cases',
      { script: "script('S', () => {});" },
      RIG,
      'scripts/a.ts:1: script "S" has no test case',
    ],
    [
      'rule 8: --grep that matches nothing',
      { script },
      [...RIG, '--grep', 'zzz'],
      'No test case matches --grep zzz',
    ],
    [
      'rule 8: only skipped cases',
      { script: "script('S', { skip: true }, () => testCase('c', () => {}));" },
      RIG,
      'all are skipped',
    ],
    ['a bad --grep', { script }, [...RIG, '--grep', '('], '--grep takes a regular expression'],
    ['a syntax error', { script: '\n\nconst = 5;' }, RIG, /^error: scripts\/a.ts:3: /],
    [
      'a wrong import',
      { script: "\nimport { NOPE } from '../messages.js'; NOPE;" },
      RIG,
      /^error: scripts\/a.ts:2: .*NOPE/,
    ],
    [
      'an async script',
      { script: "\nscript('S', async () => {});" },
      RIG,
      'scripts/a.ts:2: script "S" must not be async',
    ],
    [
      'a misspelt option',
      { script: "script('S', () => testCase('c', { requirement: [] }, () => {}));" },
      RIG,
      'did you mean requirements?',
    ],
    [
      'a bad definition',
      {
        script: 'LAMP;',
        'messages.ts':
          "import * as o from 'ote-runtime';\nexport const LAMP = o.defineMessage({ name: 'L', transport: o.local(), size: 1, rate: 0, elements: {} });",
      },
      RIG,
      'messages.ts:2: L: the rate must be',
    ],
    [
      'a report over a script',
      { script },
      [...RIG, '--json', 'scripts/a.ts'],
      'The run would overwrite scripts/a.ts',
    ],
    [
      'a report that cannot be written',
      { script },
      [...RIG, '--junit', 'rig.ts/out.xml'],
      'Cannot write the JUnit report',
    ],
    [
      'a store that is no database',
      { script, 'notes.txt': 'x'.repeat(500) },
      [...RIG, '--store', 'notes.txt'],
      'The store notes.txt cannot be used',
    ],
    [
      'a wrong configuration',
      { script, 'ote.config.ts': 'export default { rig: 5 };' },
      [],
      /ote.config.ts is not valid:\n {2}rig: expected string/,
    ],
  ];
  for (const [what, files, args, text] of mistakes) {
    it(`exits with 2 and no stack trace on ${what}`, async () => {
      const { status, stderr } = await project(files).ote('run', ...args);
      expect(stderr).to[typeof text === 'string' ? 'include' : 'match'](text);
      expect(stderr).not.to.match(/^\s+at /m);
      expect(status).to.equal(2);
    });
  }

  it('exits with 2 when a port is in use, and stores the run as failed', async () => {
    const { address } = await openPeer();
    const lab = project({
      script,
      'rig.ts': `export default { name: 'r', ethernet: { a: { listen: '${address}' } } };`,
    });
    const { status, stderr } = await lab.startRun().done;
    expect(stderr).to.include(`Channel a cannot listen on ${address}: the port is in use`);
    expect([status, (await lab.stored()).verdict]).to.deep.equal([2, 'failed']);
  });

  it('leaves no old pass in a report when the run cannot begin', async () => {
    for (const broken of ['script', 'ote.config.ts']) {
      const lab = project({ [broken]: 'const = 5;', 'out.json': '{ "verdict": "passed" }' });
      await lab.startRun('--json', 'out.json').done;
      expect(lab.read('out.json')).to.equal('');
    }
  });

  it('keeps standard output for the report with --json -', async () => {
    const { status, stdout, stderr } = await project({ script: `console.log('noise'); ${script}` }).startRun(
      '--json',
      '-',
    ).done;
    expect([status, JSON.parse(stdout).verdict]).to.deep.equal([0, 'passed']);
    expect(stderr).to.include('PASSED');
  });

  it('stores the run though nobody reads its output', async () => {
    const lab = project({ script });
    const { child, done } = lab.startRun();
    child.stdout.destroy();
    expect([(await done).status, (await lab.stored()).verdict]).to.deep.equal([0, 'passed']);
  });

  it('takes defaults from ote.config.ts, which flags override', async () => {
    const lab = project({
      script,
      'ote.config.ts': "export default { rig: 'rig.ts', store: 'a.db', json: 'never.json', juint: 'x' };",
    });
    const { status, stderr } = await lab.ote('run', '--json', 'out/run.json');
    expect(status).to.equal(0);
    expect(stderr).to.equal('warning: ote.config.ts: unknown key juint is ignored; did you mean junit?\n');
    expect(
      ['a.db', 'out/run.json', 'never.json', '.ote'].map((name) => existsSync(join(lab.folder, name))),
    ).to.deep.equal([true, true, false, false]);
    expect((await lab.stored()).verdict).to.equal('passed');
  });
});
