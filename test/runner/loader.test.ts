import { readdirSync } from 'node:fs';
import { join } from 'node:path';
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

  it('never runs the cached form of a file that has changed, or a cache entry that is damaged', async () => {
    const lab = project({ 'scripts/b.ts': PASSING, '.ote/x': '' });
    const statuses = [(await lab.run()).status];
    lab.write('scripts/b.ts', PASSING.replace('1, 1', '1, 2'));
    statuses.push((await lab.run()).status);
    const entries = readdirSync(join(lab.folder, '.ote/cache')).map((name) => `.ote/cache/${name}`);
    const entry = entries.find((name) => lab.read(name).includes('1, 2'));
    lab.write(entry, lab.read(entry).replace('1, 2', '1, 1'));
    expect([...statuses, (await lab.run()).status]).to.deep.equal([0, 1, 1]);
  });
});
