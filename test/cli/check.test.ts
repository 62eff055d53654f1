import { expect } from 'chai';
import { launch, OTE, project, ROOT } from '../support/project.js';

const MESSAGES = `import { defineLogicalMessage, defineMessage, ethernet, mux, uint } from 'ote-runtime';
const one = (byte: number) => uint({ byte, bits: 8 });
export const A = defineMessage({ name: 'A', transport: ethernet({ channel: 'in' }), size: 2, elements: { X: one(0), ONLY: one(1) } });
export const TWIN = defineMessage({ name: 'TWIN', transport: ethernet({ channel: 'in' }), size: 1, elements: { X: one(0) } });
export const BUS = defineMessage({ name: 'BUS', transport: mux({ bus: 'b', rt: 1, subaddress: 1, direction: 'transmit' }), size: 64, rate: 1000, elements: { X: one(0) } });
export const MORE = defineMessage({ name: 'MORE', transport: mux({ bus: 'b', rt: 1, subaddress: 2, direction: 'transmit' }), size: 64, rate: 1000, elements: {} });
export const LOST = defineMessage({ name: 'LOST', transport: ethernet({ channel: 'ou' }), size: 1, elements: {} });
export const L = defineLogicalMessage({ name: 'L', associated: [A, BUS] });
export const WRONG = defineMessage({ name: 'WRONG', transport: ethernet({ channel: 'in' }), size: 1, elements: {
  FINE: one(0),
  FAR: one(5) } });
export const WORSE = defineMessage({ name: 'WORSE', transport: ethernet({ channel: 'in' }), size: 1, rate: -1, elements: {} });`;

describe('ote check', () => {
  const lab = project({
    'messages/all.ts': MESSAGES,
    'rig.ts': `import { writeFileSync } from 'node:fs';
      export default { name: 'lab', modles: [], ethernet: { in: { listen: '127.0.0.1:47021' }, out: {} }, mux: { b: { minorFrameHz: 1000 } },
        units: [{ name: 'u', command: 'no such program' }] };`,
    script: `import { A, L, LOST } from '../messages/all.js';
      script('S', () => {
        testCase('c', async (t) => {
          t.getMessageWriter(LAMP).MODE.set('BLNK');
          const reader = t.getMessageReader(L);
          await reader.ONLY.check(1);
          await t.getMessageReader(L, { via: 'ethernet' }).ONLY.check(1);
          t.getMessageWriter(LOST);
          t.getMessageWriter(A);
          expect(reader.X.get()).to.equal(1);
        });
        testCase('elsewhere', { needs: [LOST] }, (t) => t.getMessageWriter(LOST));
      });`,
    'scripts/b.ts': "\nthrow new Error('boom');",
  });

  it('finds every kind of mistake in one go, each at its line', async () => {
    const findings = await lab.json('check', '--rig', 'rig.ts');
    expect(
      findings.map(({ file, line, severity, kind }) => `${file}:${line} ${severity} ${kind}`),
    ).to.deep.equal([
      ...['4 error confusable', '6 error bus', '11 error layout', '12 error layout'].map(
        (rest) => `messages/all.ts:${rest}`,
      ),
      'rig.ts:1 warning rig',
      ...['4 error type', '6 error mapping', '8 error link', '9 error link'].map(
        (rest) => `scripts/a.ts:${rest}`,
      ),
      'scripts/b.ts:2 error load',
    ]);
    expect(findings.map(({ message }) => message).join())
      .to.include('did you mean models?')
      .and.include('did you mean out?')
      .and.include('no send address');
  });

  it('draws the bits of a message', async () => {
    const { status, stdout } = await lab.ote('check', '--layout', 'LAMP');
    expect([status, stdout.split('\n')[2].replace(/ +/g, ' ').replace(/·+/, '·')]).to.deep.equal([
      0,
      ' 0 │ MODE │·│ LEVEL │',
    ]);
  });

  it('finds nothing in the examples, on any of their rigs, and exits with 1 once there is an error', async () => {
    const rigs = ['desk', 'lab', 'sim'].flatMap((name) => ['--rig', `harness/${name}.rig.ts`]);
    const [clean, faulty] = await Promise.all([
      launch(process.execPath, [OTE, 'check', ...rigs], { cwd: ROOT }).done,
      lab.ote('check', 'scripts/b.ts'),
    ]);
    expect([
      clean.status,
      clean.stdout.slice(0, 23),
      faulty.status,
      faulty.stdout.split('\n')[0],
    ]).to.deep.equal([0, '0 errors and 0 warnings', 1, 'scripts/b.ts:2: error: boom']);
  });
});
