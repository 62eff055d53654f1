/** The console in Chromium on a rig that receives 1,000 messages at 50 Hz, and what it does to a message that the rig sends at 1 kHz. */
import { pause } from '../support/async.js';
import { openBrowser } from '../support/browser.js';
import { serve } from '../support/server.js';
import { freePort } from '../support/udp.js';
import { fullRig, HZ, MESSAGES } from './full-rig.js';
import { compiled } from './native.js';
import { median, percentile, printTable, target } from './report.js';

const [SECONDS, ROUNDS, OPENED] = [8, 3, 20];

const TICK = `import { defineMessage, ethernet } from 'ote-runtime';
  export const TICK = defineMessage({ name: 'TICK', transport: ethernet({ channel: 'tick' }), size: 32, rate: 1000, elements: {} });`;

/** Runs in the page. */
function countFrames(seconds) {
  const { document, requestAnimationFrame, MutationObserver, innerHeight } = globalThis;
  const onScreen = [...document.querySelectorAll('[data-element]')].filter(
    (row) => row.getBoundingClientRect().bottom <= innerHeight,
  );
  let [frames, updates] = [0, 0];
  new MutationObserver(() => updates++).observe(document.querySelector('[data-element$=".COUNT"] .value'), {
    subtree: true,
    characterData: true,
  });
  const startMs = performance.now();
  return new Promise((resolve) => {
    const frame = () =>
      performance.now() - startMs < seconds * 1000
        ? (frames++, requestAnimationFrame(frame))
        : resolve({ fps: frames / seconds, updates: updates / seconds, elements: onScreen.length });
    frame();
  });
}

export async function run() {
  const [peer, receiver, port] = [compiled('peer'), compiled('receiver'), await freePort(3)];
  const server = await serve(
    fullRig(port, { 'messages/tick.ts': TICK }, { tick: { send: `127.0.0.1:${port + 2}` } }),
    ['--rig', 'rig.ts'],
  );
  const traffic = peer(port, port + 1, MESSAGES, HZ, 600);
  const { browser, page } = await openBrowser(server.url, { width: 1000, height: 6400 });
  const link =
    `${(await server.user('vera', 'viewer')).link}&find=in` +
    Array.from({ length: OPENED }, (_, n) => `&open=IN${n}`).join('');
  const results = { closed: [], open: [] };
  for (let round = 0; round < ROUNDS; round++) {
    for (const [state, rounds] of Object.entries(results)) {
      await page.goto(state === 'open' ? link : 'about:blank');
      await pause(2500);
      const listening = receiver(port + 2);
      await listening.line();
      await server.admin.json('PATCH', '/rig/message/TICK/schedule', { isScheduled: true });
      const seen = await (state === 'open' ? page.evaluate(countFrames, SECONDS) : pause(SECONDS * 1000));
      await server.admin.json('DELETE', '/rig/message/TICK/writer');
      const times = (await listening.rest()).slice(500);
      const errors = times.slice(1).map((time, i) => Math.abs(time - times[i] - 1e6) / 1e3);
      rounds.push({
        ...seen,
        hz: (errors.length * 1e9) / (times.at(-1) - times[0]),
        p50: median(errors),
        p99: percentile(errors, 0.99),
      });
    }
  }
  traffic.child.kill();
  await Promise.all([browser.close(), server.stop()]);
  const rows = Object.entries(results).map(([state, rounds]) => {
    const of = (key, digits = 0) =>
      rounds[0][key] === undefined ? '' : median(rounds.map((round) => round[key])).toFixed(digits);
    return {
      ...{
        console: state,
        'elements on screen': of('elements'),
        'frames a second': of('fps'),
        'updates a second': of('updates'),
      },
      ...{
        Hz: of('hz', 1),
        'median error': `${of('p50', 1)} µs`,
        'p99 error': `${of('p99')} µs`,
        target: state === 'open' ? target(of('fps') >= 30 && of('elements') >= 200) : '',
      },
    };
  });
  printTable(
    'The console, with Chromium on the same machine (target: 30 frames a second with 200 elements on screen)',
    rows,
  );
}
