/** The highest rate at which two seconds of datagrams are all received. Both have a socket buffer of 4 MiB. */
import { launch, project } from '../support/project.js';
import { freePort } from '../support/udp.js';
import { compiled } from './native.js';
import { printTable, target } from './report.js';

const [SECONDS, STEPS, MOST_HZ] = [2, 6, 800_000];

const COUNTER = `let count = 0; const socket = dgram.createSocket({ type: 'udp4', recvBufferSize: 2 ** 22 });
  socket.on('message', () => count++).bind(process.argv[1], '127.0.0.1', () => console.log('ready'));
  process.on('SIGTERM', () => { console.log('seen', count); process.exit(); });`;

const SCRIPT = `import { defineMessage, ethernet, uint } from 'ote-runtime';
  const M = defineMessage({ name: 'M', transport: ethernet({ channel: 'in' }), size: 32, elements: { N: uint({ byte: 8, bits: 32 }) } });
  script('S', () => testCase('c', async (t) => {
    const check = t.getMessageReader(M).N.checkMaintain(0, ${SECONDS * 1000 + 700});
    console.log('ready');
    await check;
  }));`;

export async function run() {
  const [peer, port] = [compiled('peer'), await freePort(2)];
  const lab = project({
    script: SCRIPT,
    'rig.ts': `export default { name: 'bench', ethernet: { in: { listen: '127.0.0.1:${port}' } } };`,
  });
  let isSenderLimit;
  const blast = async (hz) => {
    const startMs = performance.now();
    const sent = parseInt(await peer(port, port + 1, 1, hz, SECONDS).line());
    // A sender that fell behind has not offered the rate.
    return performance.now() - startMs < SECONDS * 1000 + 450 ? sent : ((isSenderLimit = true), NaN);
  };
  const receivers = {
    'bare `node:dgram` counter': async (hz) => {
      const { child, printed, done } = launch(process.execPath, ['-e', COUNTER, port]);
      const sent = await printed('ready').then(() => blast(hz));
      child.kill();
      return (await done).stdout.includes(`seen ${sent}\n`);
    },
    'a script under `checkMaintain`': async (hz) => {
      const { printed, done } = lab.startRun('--json', 'run.json');
      const sent = await printed('ready').then(() => blast(hz));
      return (
        (await done).status === 0 &&
        JSON.parse(lab.read('run.json')).scripts[0].cases[0].points[0].transmissions === sent
      );
    },
  };
  const rows = [];
  for (const [receiver, takesAll] of Object.entries(receivers)) {
    let hz = 0;
    isSenderLimit = false;
    for (let step = 1; step <= STEPS; step++) {
      const tried = hz + MOST_HZ / 2 ** step;
      if ((await takesAll(tried)) || (await takesAll(tried))) hz = tried;
    }
    const ratio = hz / (rows[0]?.['datagrams a second'] ?? hz);
    rows.push({
      receiver,
      'datagrams a second': hz,
      'the sender fell behind above it': isSenderLimit ? 'yes' : 'no',
      ratio: `${ratio.toFixed(2)}×`,
      target: rows[0] ? target(ratio >= 0.7) : '',
    });
  }
  printTable(
    'Highest receive rate without loss, in the better of two tries (target: 0.7× of a bare counter)',
    rows,
  );
}
