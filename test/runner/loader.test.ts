import { expect } from 'chai';
import { project } from '../support/project.js';

const PASSING =
  "import { script, testCase } from 'ote-runtime';\nscript('°', () => testCase('c', (t): boolean => t.verify('x', 1, 1)));\n";

describe("loading users' files", () => {
  it('takes them however they were saved, under a CommonJS package, with no warning', async () => {
    const utf16 = Buffer.from(`\ufeff${PASSING}`, 'utf16le');
    const { status, stderr, run } = await project({
      'package.json': '{ "type": "commonjs" }',
      'tsconfig.json': '{ not even JSON',
      'scripts/bom.ts': `\ufeff${PASSING.replaceAll('\n', '\r\n')}`,
      'scripts/deep/utf16be.ts': Buffer.from(utf16).swap16(),
      'scripts/helper.ts': "import '../messages'; await 0; export const here: string = import.meta.url;",
      'scripts/plain.mjs': PASSING.replace(': boolean', ''),
      'scripts/utf16le.ts': utf16,
    }).run();
    expect([status, stderr]).to.deep.equal([0, '']);
    const files = ['bom.ts', 'deep/utf16be.ts', 'plain.mjs', 'utf16le.ts'];
    expect(run.scripts.map(({ name, cases }) => `${name} ${cases[0].points[0].location}`)).to.deep.equal(
      files.map((file) => `° scripts/${file}:2`),
    );
  });
});
