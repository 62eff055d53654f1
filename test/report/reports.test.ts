import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { chromium } from 'playwright-core';
import { renderHtml } from '#src/report/html/page.js';
import { CHROMIUM, describeWith } from '../support/needs.js';
import { project } from '../support/project.js';

const MARKUP = '</script><img src=x onerror="document.title=1">&amp;';

describe('the reports of a run', () => {
  let lab, run, cases, stdout;

  before(async () => {
    lab = project({
      'rig.ts': "export default { name: 'bench', clock: 'virtual' };",
      'requirements.csv': 'ID,Title\nR1,Steady\nR2,Forgotten\n',
      script: `import { defineMessage, local } from 'ote-runtime';
        defineMessage({ name: 'UNUSED', transport: local(), size: 1, elements: {} });
        script('../Lamp', () => {
          testCase('passes', (t) => t.checkAny('either', () => [t.verify('a', 1, 2), t.verify('b', 1, 1)]));
          testCase('spikes', { requirements: ['R1'] }, async (t) => {
            const [writer, reader] = [t.getMessageWriter(LAMP), t.getMessageReader(LAMP)];
            writer.update({ MODE: 'ON', LEVEL: 50 });
            await t.wait(200);
            const never = reader.LEVEL.check(1, 60_000);
            await t.wait(10_000);
            const steady = reader.LEVEL.checkMaintainRange(40, 60, 1000); // the check
            await t.wait(305);
            writer.LEVEL.set(99);
            await t.wait(10);
            writer.LEVEL.set(50);
            await Promise.all([steady, never]);
          });
          testCase(${JSON.stringify(MARKUP)}, (t) => { t.verify('x', 1, 1); throw new Error(${JSON.stringify(MARKUP)}); });
        });`,
    });
    await lab.json('store', 'import', 'requirements.csv');
    ({ run, cases, stdout } = await lab.run('--html', 'live.html', '--tmo', 'live', '--coverage'));
  });

  it('keep a bounded window with each failed point: before it, after it, and with a spike of one frame', async () => {
    const [steady, never] = cases.spikes.points;
    const failedMs = steady.timeMs + steady.elapsedMs;
    expect(steady.plot.bands).to.deep.equal([[40, 60]]);
    expect(steady.plot.samples.filter(([, value]) => value !== 50)).to.deep.equal([[failedMs, 99]]);
    expect([
      steady.plot.samples[0][0] < steady.timeMs,
      steady.plot.samples.at(-1)[0] > failedMs,
    ]).to.deep.equal([true, true]);
    expect(never.plot.samples).to.have.length.below(300).and.to.deep.include([failedMs, 99]);
    expect(await lab.stored()).to.deep.equal(run);
  });

  it('are the same when they are made later from the store, whatever became of the scripts', async () => {
    lab.write('scripts/a.ts', '');
    await lab.ote('results', 'show', '--html', 'later.html', '--tmo', 'later');
    expect(readdirSync(join(lab.folder, 'live'))).to.deep.equal(['_Lamp.tmo']);
    expect([lab.read('later.html'), lab.read('later/_Lamp.tmo')]).to.deep.equal([
      lab.read('live.html'),
      lab.read('live/_Lamp.tmo'),
    ]);
  });

  it('name the messages, elements and values that no script set or checked', async () => {
    expect(stdout).to.include('LAMP\n    MODE = OFF\n    MODE = BLINK\n  UNUSED\n    the whole message\n');
    expect((await lab.json('results', 'coverage')).totals).to.deep.equal({
      messages: { covered: 1, all: 2 },
      elements: { covered: 2, all: 2 },
      values: { covered: 1, all: 3 },
    });
  });

  describeWith('xmllint', 'as TMO', () => {
    const read = (path) =>
      execFileSync('xmllint', ['--xpath', `string(${path})`, join(lab.folder, 'live/_Lamp.tmo')], {
        encoding: 'utf8',
      }).trimEnd();

    it('count an error as a failed point, and have whole numbers and the dates that the importer reads', () => {
      expect(
        ['pass', 'fail', 'aborted'].map((key) => read(`/TestScript/TestPointResults/@${key}`)),
      ).to.deep.equal(['2', '3', 'false']);
      expect([
        read('//CheckGroup/@Mode'),
        read('name(//CheckGroup/*[1])'),
        read('//TestCase[3]/Name'),
      ]).to.deep.equal(['OR', 'GroupName', MARKUP]);
      expect(read('//TestCase[2]//ElapsedTime')).to.match(/^\d+$/);
      expect(read('//ExecutionDate')).to.match(/^[A-Z][a-z]+ \d\d, \d{4} \d\d:\d\d:\d\d [AP]M UTC$/);
      expect(read('//TimeSummary/@startDate')).to.match(
        /^[A-Z][a-z]{2} [A-Z][a-z]{2} \d\d \d\d:\d\d:\d\d UTC \d{4}$/,
      );
    });
  });

  describeWith('Chromium', 'as HTML', () => {
    let browser;
    before(
      async () =>
        (browser = await chromium.launch({
          executablePath: CHROMIUM,
          args: ['--disable-gpu', '--disable-quic'],
        })),
    );
    after(() => browser.close());

    async function open(name) {
      const [page, trouble] = [await browser.newPage({ offline: true }), []];
      page
        .on('pageerror', (error) => trouble.push(error))
        .on('request', (request) => request.isNavigationRequest() || trouble.push(request.url()));
      await page.goto(pathToFileURL(join(lab.folder, name)).href);
      return { page, trouble, texts: (selector) => page.locator(selector).allTextContents() };
    }

    it('show failures first, each with its source line, plot, band and set calls, and markup as text', async () => {
      const { page, trouble, texts } = await open('live.html');
      expect((await texts('h2'))[0]).to.equal('Failures');
      expect((await texts('mark'))[0]).to.include('// the check');
      const [band, culprit] = await Promise.all(
        ['.band', '.culprit'].map((part) => page.locator(`.plot ${part}`).first().boundingBox()),
      );
      expect(culprit.y + culprit.height).to.be.below(band.y);
      expect(await texts('.plot .set text')).to.include('LEVEL = 99');
      expect((await texts('#requirements tbody tr')).map((row) => row.slice(0, 19))).to.deep.equal([
        'R1✗ failedSteady✗ f',
        'R2– untestedForgott',
      ]);
      expect([
        (await texts('#failures pre')).includes(MARKUP),
        await page.locator('img').count(),
        trouble,
      ]).to.deep.equal([true, 0, []]);
      expect((await texts('#traffic tbody tr'))[0]).to.include('100.00');
    });

    it('stay small in the page at 100,000 points, and find any of them', async () => {
      const [steady] = cases.spikes.points;
      const points = Array.from({ length: 100_000 }, (_, i) => ({
        ...steady,
        name: `P${i}.`,
        passed: i % 2 === 0,
      }));
      const large = {
        ...run,
        interface: undefined,
        sources: [],
        scripts: [{ ...run.scripts[0], cases: [{ ...cases.spikes, points }] }],
      };
      lab.write('large.html', await renderHtml(large, undefined, []));
      const { page, trouble, texts } = await open('large.html');
      expect([(await page.locator('*').count()) < 5000, await texts('output')]).to.deep.equal([
        true,
        ['1–100 of 100000'],
      ]);
      await page.getByLabel('Filter').fill('p99999.');
      expect([await texts('#points tbody td:nth-child(3)'), trouble]).to.deep.equal([['P99999.'], []]);
    });
  });
});
