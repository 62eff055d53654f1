import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { until } from '../support/async.js';
import { openBrowser } from '../support/browser.js';
import { describeWith } from '../support/needs.js';
import { project } from '../support/project.js';
import { serve } from '../support/server.js';
import { freePort, openPeer } from '../support/udp.js';

const MARKUP = '<img src=x onerror=alert(1)>';
const FILES = {
  'messages/all.ts': `import { bigUint, bool, defineMessage, enumeration, ethernet, mux, text, uint } from 'ote-runtime';
    export const ORDER = defineMessage({ name: 'ORDER', transport: ethernet({ channel: 'out' }), size: 10, rate: 50, elements: {
      WIDE: bigUint({ byte: 0, bits: 64 }), N: uint({ byte: 8, bits: 8, max: 100 }),
      MODE: enumeration({ byte: 9, msb: 1, lsb: 2, values: { OFF: 0, BLINK: 2 } }), A: bool({ byte: 9, msb: 6 }), B: bool({ byte: 9, msb: 7 }) } });
    export const REPLY = defineMessage({ name: 'REPLY', transport: ethernet({ channel: 'in' }), size: 31, staleAfterMs: 1500, elements: {
      N: uint({ byte: 0, bits: 8, units: 'V' }), NOTE: text({ byte: 1, length: 30 }) } });
    export const ABSENT = defineMessage({ name: 'ABSENT', transport: mux({ bus: 'avionics', rt: 9, subaddress: 2, direction: 'transmit' }), size: 2, rate: 50, elements: { N: uint({ byte: 0, bits: 8 }) } });`,
  'scripts/lamp.ts': `import { script, testCase } from 'ote-runtime'; import { LAMP } from '../messages.js';
    script('Lamp', () => testCase('${MARKUP}', { requirements: ['R-1'] }, async (t) => {
      const [lamp, isLit] = [t.getMessageReader(LAMP), await t.promptPassFail('Lit?')];
      t.getMessageWriter(LAMP).LEVEL.set(isLit ? 5 : 6);
      await lamp.LEVEL.check(5, 200);
    }));`,
  'panels/bench.json': `\ufeff${JSON.stringify({
    title: 'Bench',
    groups: [
      {
        title: 'All',
        controls: [
          { type: 'dropdown', label: 'Mode', element: 'ORDER.MODE' },
          { type: 'multiselect', label: 'Relays', elements: ['ORDER.A', 'ORDER.B'] },
          { type: 'table', label: 'Branches', resource: '/api/branch', columns: { Name: '/name' } },
          {
            type: 'multiline',
            label: 'Text',
            resource: '/api/branch/main/artifact/r1',
            pointer: '/attributes/text',
            write: {
              method: 'POST',
              path: '/api/branch/main/transaction',
              body: { base: '$/tx', changes: [{ op: 'update', id: '$/id', attributes: { text: '$value' } }] },
            },
          },
        ],
      },
    ],
  })}`,
  'panels/wrong.json': JSON.stringify({
    title: 'W',
    groups: [{ title: 'G', controls: [{ type: 'text', label: 'L', element: 'ORDER.MOOD' }] }],
  }),
};

describeWith('Chromium', 'the console', () => {
  let lab, server, peer, port, browser, page, problems;
  const visit = (query) => page.goto(`${server.url}/?${query}`);
  const shows = (selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();
  const press = (name) => page.getByRole('button', { name, exact: true }).first().click();
  const onWire = (hex) => until(() => peer.received.at(-1)?.hex.endsWith(hex), hex);
  const reply = (value, note = '') =>
    peer.send(Buffer.concat([Buffer.of(value), Buffer.from(note)], 31), port);

  before(async () => {
    [peer, port] = [await openPeer(), await freePort()];
    const rig = {
      name: 'bench',
      ethernet: { out: { send: peer.address }, in: { listen: `127.0.0.1:${port}` } },
      mux: { avionics: {} },
    };
    lab = project({ ...FILES, 'rig.ts': `export default ${JSON.stringify(rig)};` });
    server = await serve(lab, ['--rig', 'rig.ts']);
    await server.admin.json('POST', '/branch/main/transaction', {
      changes: [
        { op: 'create', id: 'r1', type: 'Requirement', name: 'R-1', attributes: { text: 'It shines' } },
      ],
    });
    ({ browser, page, problems } = await openBrowser(server.url));
  });
  afterEach(async () => expect([problems, await page.locator('img').count()]).to.deep.equal([[], 0]));
  after(() => Promise.all([browser.close(), server.stop()]));

  it('asks for a token, and takes that of a link out of the URL', async () => {
    await visit('');
    await page.getByLabel('Token').fill('ote_wrong');
    await page.keyboard.press('Enter');
    await shows('[role=alert]', 'unknown');
    await page.goto(server.admin.link);
    await shows('header', 'bench: idle');
    expect(page.url()).not.to.include('token');
  });

  it('tells never from live from stale, and shows a value with markup as text', async () => {
    await page.getByLabel('Find messages').fill('reply.n');
    await shows('[data-message=REPLY]', '○ never');
    expect(await page.locator('[data-message]').count()).to.equal(1);
    await until(
      async () => (
        await reply(42, MARKUP),
        (await page.locator('[data-message=REPLY]').innerText()).includes('● live')
      ),
    );
    await shows('[data-element="REPLY.N"]', '420x2aV');
    await shows('[data-element="REPLY.NOTE"]', MARKUP);
    await shows('[data-message=REPLY]', '◐ stale');
  });

  it('draws a spike of one frame, and exports it while paused', async () => {
    await page.getByLabel('Chart REPLY.N').check();
    const tallest = () =>
      page.locator('canvas').evaluate((canvas) => {
        const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
        const rows = [...Array(data.length / 4).keys()]
          .filter((i) => data[4 * i + 2] - data[4 * i] > 100)
          .map((i) => Math.floor(i / canvas.width));
        return rows.length && rows.at(-1) - rows[0] + 1;
      });
    await until(async () => (await reply(1), await tallest()) > 0);
    for (let n = 0; n < 4000; n++) await reply(n === 2000 ? 200 : 1);
    await until(async () => (await tallest()) > 60);
    await press('Pause');
    const [download] = await Promise.all([page.waitForEvent('download'), press('Export CSV')]);
    expect(readFileSync(await download.path(), 'utf8').match(/Z,REPLY\.N,200\r\n/g)).to.have.length(1);
    await press('Zoom in');
    await shows('[role=status]', 'paused, 5.00 s');
  });

  it('sets a 64-bit value exactly, refuses one out of range, and marks the bits of an element', async () => {
    await visit('open=ORDER&bits=ORDER.MODE');
    const set = async (name, text) => (
      await page.getByLabel(`Set ORDER.${name}`).fill(text),
      page.keyboard.press('Enter')
    );
    await set('N', '101');
    await shows('[role=alert]', 'values from 0 to 100');
    expect(peer.received).to.deep.equal([]);
    await set('WIDE', '18446744073709551613');
    await onWire('fffffffffffffffd0000');
    await page.getByLabel('Set ORDER.MODE').selectOption('BLINK');
    await page.locator('[data-element="ORDER.MODE"]').getByText('Set', { exact: true }).click();
    await shows('.hex mark', '40');
    expect((await page.locator('.bits mark').allInnerTexts()).join('')).to.equal('10');
    await shows('[data-element="ORDER.WIDE"] .value', '18446744073709551613');
    expect(await page.getByLabel('Set ORDER.WIDE').inputValue()).to.equal('18446744073709551613');
    await page.getByLabel('Rate of ORDER').fill('20');
    await press('Change rate');
    await until(async () => (await server.admin.get('/rig')).writers.ORDER.rateHz === 20);
  });

  it('shows a terminal that does not answer on the 1553 monitor', async () => {
    await page.getByRole('link', { name: '1553' }).click();
    await shows('tr', /^92transmit.*no response/);
    await shows('figcaption', /peak 0\.[1-9]/);
  });

  it('drives elements and resources from a panel, and says what is wrong with another', async () => {
    await visit('page=panel');
    await page.getByRole('checkbox', { name: 'B' }).click();
    await onWire('41');
    await server.admin.json('PATCH', '/rig/message/ORDER/schedule', { isScheduled: false });
    await page.getByLabel('Mode').selectOption('OFF');
    await press('Set');
    await onWire('01');
    await shows('td', 'main');
    await page.getByLabel('Text').fill(MARKUP);
    await page.locator('.multiline button').click();
    await until(async () => (await server.admin.get('/branch/main/artifact/r1')).attributes.text === MARKUP);
    await page.getByRole('link', { name: 'wrong' }).click();
    await shows('pre', 'did you mean ORDER.MODE?');
  });

  it('queues runs, answers their prompts, and shows their points as they come', async () => {
    await visit('page=jobs');
    for (const [answer, verdict] of [
      ['✗ Fail', 'failed'],
      ['✓ Pass', 'passed'],
    ]) {
      await press('Queue run');
      await page.getByRole('button', { name: answer, disabled: true }).waitFor();
      await press(answer);
      await shows('.feed li', `${verdict} LAMP.LEVEL`);
      await shows('td', verdict);
    }
  });

  it('shows results: a failure with its plot, two runs, a history, a suspect pass, a search and a diff', async () => {
    await page.getByRole('link', { name: 'Results' }).click();
    await page
      .locator('tr', { hasText: 'failed', has: page.locator('a') })
      .locator('a')
      .click();
    await shows('article:has(svg.plot) mark', 'lamp.LEVEL.check');
    await page.goBack();
    for (const n of [0, 1]) await page.getByRole('checkbox').nth(n).check();
    await page.getByRole('link', { name: 'Compare the two' }).click();
    await page.reload();
    await shows('h2', 'Newly passing 2');
    await visit('page=history');
    await shows('tr', /Lamp › <img.*✓ ✗/);
    await server.admin.json('POST', '/branch/main/transaction', {
      base: (await server.admin.get('/branch/main')).headTx,
      changes: [{ op: 'update', id: 'r1', attributes: { text: 'It glows' } }],
    });
    await visit('page=trace');
    await shows('tr', /R-1! suspect.*the requirement changed/);
    await visit('page=search&text=glows');
    await page.getByRole('link', { name: 'R-1' }).click();
    await shows('tr', `text− ${MARKUP}+ It glows`);
  });

  it('says that the connection is lost, shows nothing as live, and comes back', async () => {
    await until(async () => (await server.admin.get('/rig')).state === 'idle');
    await server.admin.json('PATCH', '/rig/message/ORDER/value', { N: 1 });
    await visit('open=ORDER');
    await shows('[data-message=ORDER]', '● live');
    await server.stop();
    await shows('[role=alert]', 'connection to the server is lost');
    expect([
      await page.getByText('● live').count(),
      await page.getByLabel('Set ORDER.N').isDisabled(),
    ]).to.deep.equal([0, true]);
    server = await serve(lab, ['--rig', 'rig.ts', '--port', server.port], server.admin.token);
    await shows('[data-message=ORDER]', '○ never');
  });

  it('gives a viewer nothing to drive with', async () => {
    await page.goto(`${(await server.user('vera', 'viewer')).link}&open=ORDER`);
    await shows('[data-element="ORDER.N"]', 'uint');
    expect(await page.locator('main form').count()).to.equal(0);
  });
});
