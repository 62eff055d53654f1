/** The files under fixtures/format-N were written by that format's ote-runtime. They are never made again. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect } from 'chai';
import { FORMAT } from '#src/store/engine/schema.js';
import { describeOnEachEngine, SQLITE } from '../support/engines.js';
import { project, ROOT } from '../support/project.js';

/** Later releases may add keys. */
function expectWithin(actual, expected, path) {
  if (typeof expected !== 'object' || expected === null) return void expect(actual, path).to.equal(expected);
  if (Array.isArray(expected)) expect(actual, path).to.have.length(expected.length);
  for (const [key, value] of Object.entries(expected)) expectWithin(actual[key], value, `${path}.${key}`);
}

for (let format = 1; format <= FORMAT; format++) {
  const fixture = (name) => join(ROOT, `test/fixtures/format-${format}`, name);
  const unpacked = (name) => gunzipSync(readFileSync(fixture(name)));

  describeOnEachEngine(`a store of format ${format}`, (engine) => {
    it('opens whole, replays its run, and takes a run that was unsaved then', async () => {
      const store = await engine.newLocation();
      if (engine === SQLITE) {
        mkdirSync(dirname(store));
        writeFileSync(store, unpacked('store.db.gz'));
      } else await engine.sql(store, unpacked('postgres.sql.gz').toString());
      const lab = project({ store });
      lab.write('scripts/lamp.ts', (await lab.ote('results', 'show', '--file', 'scripts/lamp.ts')).stdout);
      const expected = JSON.parse(readFileSync(fixture('expected.json'), 'utf8'));
      await Promise.all(
        Object.entries(expected).map(async ([line, output]) =>
          expectWithin(await lab.json(...line.split(' ')), output, line),
        ),
      );
      await lab.ote('run', '--replay', 'latest', '--view', 'Plain');
      expect((await lab.stored()).scripts[0].cases.map(({ verdict }) => verdict)).to.deep.equal([
        'passed',
        'failed',
        'skipped',
      ]);
      expect(
        await lab.json('store', 'import', join(ROOT, 'test/fixtures/format-1/unsaved-run.jsonl')),
      ).to.include({
        isImported: true,
        points: 3,
      });
      const bundle = join(ROOT, 'test/fixtures/format-2/main.bundle');
      expect(await project({}).json('store', 'unbundle', bundle)).to.include({ transactions: 12 });
      await lab.json('user', 'add', 'new', '--role', 'viewer');
      expect((await lab.json('store', 'verify')).problems).to.deep.equal([]);
    });
  });
}
