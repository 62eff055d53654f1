/** Ten 50 Hz messages, each under a checkMaintain, through `ote run` on the virtual clock. The baseline is real time. */
import { project } from '../support/project.js';
import { printTable, target } from './report.js';

const LINKS = {
  Ethernet: "ethernet({ channel: 'c' + n })",
  '1553': "mux({ bus: 'bus', rt: 5, subaddress: n + 1, direction: 'receive' })",
};

async function measure(link, hours) {
  const lab = project({
    'rig.ts': `export default { name: 'sim', clock: 'virtual', mux: { bus: { terminals: [5] } },
      ethernet: Object.fromEntries(Array.from({ length: 10 }, (_, n) => ['c' + n, {}])) };`,
    script: `import { defineMessage, ethernet, mux, uint } from 'ote-runtime';
      const messages = Array.from({ length: 10 }, (_, n) => defineMessage({
        name: 'M' + n, transport: ${LINKS[link]}, size: 16, rate: 50, phaseMs: 2 * n, elements: { N: uint({ byte: 0, bits: 16 }) } }));
      script('S', () => testCase('c', async (t) => {
        const start = performance.now();
        await Promise.all(messages.map((message) => (t.getMessageWriter(message), t.getMessageReader(message).N.checkMaintain(0, ${hours * 3_600_000}))));
        t.log(JSON.stringify({ ms: performance.now() - start, peakKiB: process.resourceUsage().maxRSS }));
      }));`,
  });
  const { status, stdout, cases } = await lab.run();
  if (status !== 0) throw new Error(stdout);
  return {
    ...JSON.parse(cases.c.log[0].text),
    frames: cases.c.points.reduce((sum, { transmissions }) => sum + transmissions, 0),
  };
}

export async function run() {
  const rows = [];
  for (const link of Object.keys(LINKS)) {
    const [short, long] = [await measure(link, 1), await measure(link, 10)];
    const speed = 3_600_000 / short.ms;
    rows.push({
      link,
      'frames in 1 h': short.frames,
      'real time': `${(short.ms / 1000).toFixed(2)} s`,
      speed: `${Math.round(speed)}×`,
      'peak memory, 1 h': `${Math.round(short.peakKiB / 1024)} MiB`,
      '10 h': `${Math.round(long.peakKiB / 1024)} MiB`,
      target: target(speed >= 1000 && long.peakKiB <= 1.2 * short.peakKiB),
    });
  }
  printTable('Virtual time (target: 1,000× real time, in flat memory)', rows);
}
