import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { describeWith } from '../support/needs.js';
import { launch, OTE, ROOT, scratchFolder } from '../support/project.js';

const MOCHA = [
  join(ROOT, 'node_modules/mocha/bin/mocha.js'),
  '--no-config',
  '--no-color',
  '--require',
  join(ROOT, 'dist/cli/mocha.js'),
  'scripts/lamp.ts',
];

describe('a project from ote init', () => {
  const folder = scratchFolder();
  const node = (...args) => launch(process.execPath, args, { cwd: folder }).done;
  const edit = (name, from, to) =>
    writeFileSync(join(folder, name), readFileSync(join(folder, name), 'utf8').replace(from, to));

  before(async () => {
    writeFileSync(join(folder, '.gitignore'), 'mine');
    await node(OTE, 'init');
  });

  it('keeps the files that were there', () =>
    expect(readFileSync(join(folder, '.gitignore'), 'utf8')).to.equal('mine'));

  it('runs under plain mocha, where a failed check fails its test, and the run is stored', async () => {
    expect(await node(...MOCHA))
      .to.include({ status: 0, stderr: '' })
      .and.to.have.property('stdout')
      .that.matches(/Lamp\n +✔ lights on command/);
    edit('scripts/lamp.ts', "check('ON'", "check('BLINK'");
    const { status, stdout } = await node(...MOCHA, '--grep', 'lights', '--retries', '2');
    expect(`${status} ${stdout}`).to.match(/^1 [^]*expected +BLINK within 1000 ms[^]*scripts\/lamp.ts:10/);
    expect(JSON.parse((await node(OTE, 'results', 'show', '--json')).stdout).scripts[0].cases).to.have.length(
      1,
    );
    expect(
      JSON.parse((await node(OTE, 'results', '--json')).stdout).map(({ verdict }) => verdict),
    ).to.deep.equal(['failed', 'passed']);
  });

  it('fails under mocha for what goes wrong outside the cases', async () => {
    edit('scripts/lamp.ts', "check('BLINK'", "check('ON'");
    edit('harness/sim.rig.ts', 'run(m) {', "run(m) { throw new Error('no model');");
    const { status, stdout, stderr } = await node(...MOCHA);
    expect(`${status} ${stdout}${stderr}`).to.match(/^[1-9] [^]*no model/);
  });
});

describeWith('CI', 'the package, installed outside the checkout beside TypeScript 7', function () {
  this.timeout(300_000);
  const [prebuilds, repository] = [scratchFolder(), scratchFolder()];
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_(local_prefix|allow_scripts))/i.test(name),
  );
  const env = {
    ...Object.fromEntries(inherited),
    npm_config_better_sqlite3_local_prebuilds: prebuilds,
    npm_config_prefer_offline: 'true',
  };
  const run = (cwd, command, ...args) =>
    execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });

  /** SQLite's installer takes the module that is built already, in place of compiling it for minutes. */
  before(() => {
    const sqlite = join(ROOT, 'node_modules/better-sqlite3');
    const { version } = JSON.parse(readFileSync(join(sqlite, 'package.json'), 'utf8'));
    const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
    run(sqlite, 'tar', 'czf', join(prebuilds, name), 'build/Release/better_sqlite3.node');
  });

  const sources = {
    'npm pack': () => {
      run(ROOT, 'npm', 'pack', '--ignore-scripts', '--pack-destination', prebuilds);
      return join(
        prebuilds,
        readdirSync(prebuilds).find((name) => name.endsWith('.tgz')),
      );
    },
    'a git URL': () => {
      const files = run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split(
        '\0',
      );
      for (const file of files.filter((each) => each && existsSync(join(ROOT, each))))
        cpSync(join(ROOT, file), join(repository, file));
      for (const line of ['init -q', 'add .', 'commit -qm all'])
        run(repository, 'git', '-c', 'user.name=t', '-c', 'user.email=t@example.invalid', ...line.split(' '));
      return `git+${pathToFileURL(repository).href}`;
    },
  };

  for (const [title, make] of Object.entries(sources)) {
    it(`from ${title}: init, run, check and mocha pass without a warning, under a CommonJS package.json`, async () => {
      const folder = scratchFolder();
      writeFileSync(join(folder, 'package.json'), '{ "name": "mine", "type": "commonjs" }');
      run(folder, 'npm', 'install', '--no-audit', '--no-fund', make(), 'typescript@7');
      expect(
        JSON.parse(readFileSync(join(folder, 'node_modules/typescript/package.json'), 'utf8')).version,
      ).to.match(/^7\./);
      for (const [command, ...args] of [
        ['ote', 'init'],
        ['ote', 'run', '--html', 'a.html'],
        ['ote', 'check'],
        ['mocha'],
      ]) {
        const { status, stdout, stderr } = await launch(join(folder, 'node_modules/.bin', command), args, {
          cwd: folder,
        }).done;
        expect({ status, stderr }, stdout).to.deep.equal({ status: 0, stderr: '' });
      }
    });
  }
});
