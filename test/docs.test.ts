import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import * as ote from 'ote-runtime';
import { parsePanel } from '#src/report/panel.js';
import { ACTIVITY_SETTINGS } from '#src/server/activity/settings.js';
import { launch, OTE, project, ROOT } from './support/project.js';
import { freePort } from './support/udp.js';

const PAGES = [
  'README.md',
  'harness/README.md',
  ...readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');
const blocksOf = (page, language) =>
  [...textOf(page).matchAll(/(.*)\n\n```(\w*)\n([^]*?)```/g)].flatMap(([, lead, kind, code]) =>
    kind === (language ?? kind) ? { lead, kind, code } : [],
  );

const own = (path) => pathToFileURL(join(ROOT, path)).href;
const IMPORTS = `import { ${Object.keys(ote)} } from 'ote-runtime';`;
const COCKPIT = `import { AIR_DATA_ETH, AIR_SOURCE_MUX, AIR_VALUES_MUX, COCKPIT_CONTROLS, COCKPIT_STATUS } from '${own('messages/cockpit.ts')}';`;
const BOX = `import { bool, defineMessage, enumeration, ethernet, local, uint } from 'ote-runtime';
  const on = { values: { OFF: 0, ON: 1 }, bits: 8, default: 'ON' };
  export const box = (name, transport) => defineMessage({ name, transport, size: 9, rate: 50, elements: {
    MAINS: bool({ byte: 0 }), READY: bool({ byte: 1, default: true }), ARMED: bool({ byte: 2 }), ON: bool({ byte: 3 }), LIT: bool({ byte: 4 }),
    LEFT: enumeration({ byte: 5, ...on }), RIGHT: enumeration({ byte: 6, ...on }), MODE: enumeration({ byte: 7, ...on }), TEMPERATURE: uint({ byte: 8, bits: 8, default: 65 }) } });
  export const [POWER, STATUS] = ['POWER', 'STATUS'].map((name) => box(name, local()));`;
const WITH_BOX = "import { box, STATUS as LOCAL } from '../messages/box.js';";

const inCase = (code) =>
  `${IMPORTS} ${WITH_BOX} script('Example', () => testCase('runs', async (t) => { ${code} }));`;
const asItIs = (code) => code;
const defining = (code) => `${IMPORTS} ${COCKPIT} ${code}`;

/** What each block of TypeScript, in its order, leaves to the reader. */
const SETTINGS = {
  'README.md': [defining],
  'docs/messages.md': [
    asItIs,
    (code) =>
      defining(
        `${code}\ndefineMessage({ name: 'A', transport: local(), size: 8, elements: { ${/WHEN.*/.exec(code)} } });`,
      ),
    (code) => defining(`defineMessage({ name: 'B', transport: local(), size: 17, ${code} });`),
    (code) =>
      defining(
        code.replace(
          '// defineMessage({ …,',
          "defineMessage({ name: 'C', transport: local(), size: 0, elements: {},",
        ),
      ),
  ],
  'docs/scripts.md': [asItIs, (code) => inCase(`const status = t.getMessageReader(LOCAL); ${code}`)],
  'docs/rigs.md': [
    asItIs,
    (code) =>
      `${WITH_BOX} const [HEATER, OVEN] = [LOCAL, LOCAL], rig = { name: 'oven', clock: 'virtual' };\n${code}`,
  ],
  'docs/mapping.md': [defining],
  'docs/simulation.md': [
    (
      code,
    ) => `${IMPORTS} ${WITH_BOX} const [STATUS, COMMANDS] = ['status', 'commands'].map((channel) => box(channel, ethernet({ channel })));
      ${code.replace('export default', 'const rig =')}
      const environment = await startEnvironment(rig), requestor = environment.messageManager.createMessageRequestor('example');
      requestor.getMessageWriter(COMMANDS);
      const isLit = await requestor.getMessageReader(STATUS).LIT.check(true, 200).finally(() => environment.stop());
      if (!isLit) throw new Error('The model did not answer');`,
    (code) =>
      inCase(`const [writer, reader] = [t.getMessageWriter(LOCAL), t.getMessageReader(LOCAL)]; ${code}`),
  ],
  'docs/mil-std-1553.md': [
    (code) =>
      defining(
        `defineMessage({ name: 'D', size: 2, elements: {}, ${code.replace('// A rig', "}); defineRig({ name: 'E',")} });`,
      ),
  ],
  'docs/artifacts.md': [asItIs, (code) => code.replace('./model.js', './docs-artifacts.md-0.js')],
  'docs/command-line.md': [asItIs],
};

describe('the manual', () => {
  it('links only to files that exist, and from the README to every page', () => {
    const links = PAGES.flatMap((page) =>
      [...textOf(page).matchAll(/\]\((?!\w+:)([^)#]+)/g)].map(([, target]) => join(dirname(page), target)),
    );
    expect(links.filter((target) => !existsSync(join(ROOT, target)))).to.deep.equal([]);
    expect(PAGES.slice(1).filter((page) => !textOf('README.md').includes(`(${page})`))).to.deep.equal([]);
  });

  it('has examples in TypeScript that all run', async () => {
    const examples = PAGES.filter((page) => page !== 'docs/tutorial.md').flatMap((page) =>
      blocksOf(page, 'ts').map(({ code }, i) => [
        `scripts/${page.replace('/', '-')}-${i}.ts`,
        SETTINGS[page][i](code),
      ]),
    );
    const rig = `import sim from '${own('harness/sim.rig.ts')}'; import { STATUS } from './messages/box.js';
      export default { ...sim, models: [...sim.models, { name: 'box', run: (m) => void m.getMessageWriter(STATUS) }] };`;
    const lab = project({
      ...Object.fromEntries(examples),
      'rig.ts': rig,
      'messages/box.ts': BOX,
      'pump.pdf': '%PDF',
    });
    const { status, stdout, stderr } = await lab.startRun().done;
    expect([status, examples.length], stdout + stderr).to.deep.equal([
      0,
      Object.values(SETTINGS).flat().length,
    ]);
    expect(stdout).to.include('cases: 4 passed');
  });

  it('has a panel and settings that are valid', () => {
    expect(parsePanel(Buffer.from(blocksOf('docs/console.md', 'json')[0].code), '').groups).to.have.length(1);
    expect(
      ACTIVITY_SETTINGS.parse(JSON.parse(blocksOf('docs/server.md', 'json')[0].code)).retentionDays,
    ).to.equal(365);
  });

  it('has a tutorial that works word for word in an empty folder', async () => {
    const [lab, port] = [project({}), await freePort(2)];
    const cwd = join(lab.folder, 'empty');
    let printed = '';
    lab.write('empty/package.json', '{}');
    for (const { lead, kind, code } of blocksOf('docs/tutorial.md')) {
      if (kind === '')
        for (const line of code.trim().split('\n'))
          expect(printed).to.include(line.trim().split(/…| {2}/)[0]);
      else if (kind !== 'sh')
        lab.write(
          `empty/${/`([^`]+)`[^`]*$/.exec(lead)[1]}`,
          code.replace(/4710([12])/g, (_, n) => port + Number(n) - 1),
        );
      // test/cli/install.test.ts does what npm does here.
      for (const line of kind === 'sh' ? code.match(/^npx ote .*/gm) : []) {
        const { status, stdout, stderr } = await launch(
          process.execPath,
          [OTE, ...line.split(' #')[0].trim().split(' ').slice(2)],
          { cwd },
        ).done;
        expect(status, `${line}\n${stdout}${stderr}`).to.equal(line.includes('# fails') ? 1 : 0);
        printed += stdout;
      }
    }
  });
});
