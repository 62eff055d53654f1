import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { pause, until } from '../support/async.js';
import { describeOnPostgres } from '../support/engines.js';
import { describeWith, FAKETIME } from '../support/needs.js';
import { isAlive, launch, OTE, project } from '../support/project.js';
import { freePort } from '../support/udp.js';

const COUNTING = `import { existsSync } from 'node:fs';
  script('S', () => testCase('c', async (t) => { for (let i = 0; i < 100 || !existsSync('stop'); i++) { t.verify('n', i, i); if (i === 20) console.error('going'); await t.wait(5); } }));`;
const HOLDING = `script('S', () => testCase('c', async (t) => {
  const lamp = t.getMessageReader(LAMP); t.getMessageWriter(LAMP); await lamp.waitForTransmission(1000);
  await Promise.all([lamp.LEVEL.checkMaintain(0, 2500), lamp.checkRate(100, { timeout: 2500, tolerance: 15 }), console.error('going')]); await lamp.LEVEL.checkMaintain(0, 200); }));`;
const RUN = [OTE, 'run', '--rig', 'rig.ts', '--json', 'run.json'];

const passes = (lab) =>
  JSON.parse(lab.read('run.json')).scripts[0].cases[0].points.map(({ passed }) => passed);

describeWith('Linux', 'a run whose process is suspended', () => {
  it('fails the checks that span the silence, counts the missed slots, and goes on', async () => {
    const lab = project({ script: HOLDING });
    const { child, printed, done } = lab.startRun('--json', 'run.json');
    await printed('going');
    child.kill('SIGSTOP');
    await pause(1500);
    child.kill('SIGCONT');
    expect([(await done).status, passes(lab)]).to.deep.equal([1, [false, false, true]]);
    expect((await lab.stored()).messages[0].missedSlots).to.be.at.least(140);
  });
});

describeWith('libfaketime', 'a run under which the wall clock is stepped', () => {
  it('keeps its rates and windows, and stays the latest', async () => {
    const lab = project({
      script: HOLDING,
      offset: '+0',
      'first.ts':
        "import { script, testCase } from 'ote-runtime'; script('F', () => testCase('c', (t) => t.verify('x', 1, 1)));",
    });
    await lab.run('first.ts');
    const env = {
      LD_PRELOAD: FAKETIME,
      FAKETIME_TIMESTAMP_FILE: join(lab.folder, 'offset'),
      FAKETIME_NO_CACHE: '1',
      FAKETIME_DONT_FAKE_MONOTONIC: '1',
      FAKETIME_FORCE_MONOTONIC_FIX: '0',
    };
    const { printed, done } = launch(process.execPath, RUN, { cwd: lab.folder, env });
    await printed('going');
    for (const offset of ['+3h', '-2d']) await pause(500).then(() => lab.write('offset', offset));
    expect([(await done).status, passes(lab)]).to.deep.equal([0, [true, true, true]]);
    const { startedAt, endedAt, scripts } = await lab.stored();
    expect([
      Math.round((Date.parse(endedAt) - Date.parse(startedAt)) / 86_400_000),
      scripts[0].name,
    ]).to.deep.equal([-2, 'S']);
  });
});

describeWith('mount namespaces', 'a recording whose disk fills up in mid-run', () => {
  it('fails the run, which is stored with the cause', async () => {
    const lab = project({
      'small/x': '',
      'rig.ts': "export default { name: 'bench', ethernet: { out: {} } };",
      script: `import { defineMessage, ethernet } from 'ote-runtime';
        script('S', () => testCase('c', (t) => { t.verify('x', 1, 1); t.getMessageWriter(defineMessage({ name: 'M', transport: ethernet({ channel: 'out' }), size: 1000, rate: 500, elements: {} })); return t.wait(20000); }));`,
    });
    const small = [
      '--mount',
      '--map-root-user',
      'sh',
      '-c',
      'mount -t tmpfs -o size=128k none small && exec "$@"',
      'sh',
    ];
    const { status } = await launch(
      'unshare',
      [...small, process.execPath, ...RUN, '--record', 'small/a.pcapng'],
      { cwd: lab.folder },
    ).done;
    const { verdict, errors, totals } = await lab.stored();
    expect([status, verdict, totals.points.passed]).to.deep.equal([1, 'failed', 1]);
    expect(errors[0].message).to.include('ENOSPC');
  });
});

describeWith('Linux', 'a run that loses an I/O thread', () => {
  it('fails with the cause, whichever it is, and stops its unit', async () => {
    // These are the last three threads to start.
    const killing = async (role, index) => {
      const units = [
        {
          name: 'box',
          command: '/bin/sh',
          args: ['-c', 'echo $$ > unit.pid; echo up; exec sleep 60'],
          ready: { output: 'up' },
        },
      ];
      const rig = {
        name: 'bench',
        ethernet: { in: { listen: `127.0.0.1:${await freePort()}` } },
        mux: { avionics: {} },
        units,
      };
      const lab = project({
        'rig.ts': `globalThis.threads = []; process.on('worker', (thread) => threads.push(thread)); export default ${JSON.stringify(rig)};`,
        script: `script('S', () => testCase('c', (t) => { void threads.at(${index - 3}).terminate(); return t.getMessageReader(LAMP).checkForNoTransmissions(20000); }));`,
      });
      const { status, run } = await lab.run();
      expect([status, run.totals.points.passed, isAlive(Number(lab.read('unit.pid')))]).to.deep.equal([
        1,
        0,
        false,
      ]);
      expect((await lab.stored()).errors[0].message).to.include(`The ${role} thread died`);
    };
    await Promise.all(['sender', 'listener', 'bus'].map(killing));
  });
});

describeWith('Linux', 'a flood beyond what a script can take', () => {
  it('fails its check as lost data, is counted, and uses bounded memory', async () => {
    const port = await freePort();
    const lab = project({
      'rig.ts': `export default { name: 'bench', receiveQueueBytes: 2 ** 20, ethernet: { in: { listen: '127.0.0.1:${port}' } } };`,
      script: `import { defineMessage, ethernet, uint } from 'ote-runtime';
        const M = defineMessage({ name: 'M', transport: ethernet({ channel: 'in' }), size: 1, elements: { N: uint({ byte: 0, bits: 8 }) } });
        script('S', () => testCase('c', async (t) => {
          const reader = t.getMessageReader(M), before = process.memoryUsage.rss();
          const slowly = (n) => { for (const end = performance.now() + 0.5; performance.now() < end; ); return n === 0; };
          await reader.waitForTransmission(5000);
          await Promise.all([reader.N.checkMaintainThat(slowly, 2000), reader.N.checkThat((n) => !slowly(n), 2000)]);
          t.log((process.memoryUsage.rss() - before) / 2 ** 20);
        }));`,
    });
    const flood = `const s = dgram.createSocket('udp4'), b = Buffer.alloc(30000), go = () => s.send(b, ${port}, '127.0.0.1', () => setImmediate(go)); go()`;
    const { child } = launch(process.execPath, ['-e', flood]);
    const { run, cases } = await lab.run().finally(() => child.kill());
    expect([cases.c.points[0].reason, run.totals.points.passed]).to.satisfy(
      ([reason, passed]) => reason.includes('data was lost') && passed === 0,
    );
    expect([run.messages[0].dropped > 0, Number(cases.c.log[0].text) < 150]).to.deep.equal([true, true]);
  });
});

describeOnPostgres('a run whose database fails for a moment', (engine) => {
  async function expectWhole(lab, running) {
    lab.write('stop', '');
    const { status, stderr } = await running.done;
    expect([status, stderr.includes('Trying again')]).to.deep.equal([0, true]);
    expect(await lab.stored()).to.deep.equal(JSON.parse(lab.read('run.json')));
    expect((await lab.json('store', 'verify')).problems).to.deep.equal([]);
  }

  it('stores nothing twice when the answers to commits are lost', async () => {
    const [store, sockets] = [new URL(await engine.newLocation()), []];
    let [commits, isCutting] = [0, false];
    const { hostname, port } = store;
    const proxy = createServer((near) => {
      const far = connect(Number(port), hostname);
      near.on('data', (sent) => {
        const turn = isCutting && sent.includes('commit\0') ? commits++ : NaN;
        // In turns: cut after the commit, and before it.
        if (turn % 4 === 0)
          far
            .unpipe(near)
            .once('data', () => near.destroy())
            .resume();
        if (turn % 4 === 2) near.destroy();
        else far.write(sent);
      });
      sockets.push(
        ...[near.on('close', () => far.destroy()), far].map((socket) => socket.on('error', () => {})),
      );
      far.pipe(near);
    }).listen(0, '127.0.0.1');
    await once(proxy, 'listening');
    store.host = `127.0.0.1:${proxy.address().port}`;
    const lab = project({ script: COUNTING, store: store.href });
    const running = lab.startRun('--json', 'run.json');
    await running.printed('going');
    isCutting = true;
    await until(() => commits > 8);
    isCutting = false;
    await expectWhole(lab, running).finally(
      () => (proxy.close(), sockets.forEach((socket) => socket.destroy())),
    );
  });

  describeWith('OTE_TEST_POSTGRES_RESTART', 'by a restart', () => {
    it('passes, with every point stored once', async () => {
      const lab = project({ script: COUNTING, store: await engine.newLocation() });
      const running = lab.startRun('--json', 'run.json');
      await running.printed('going');
      execSync(process.env.OTE_TEST_POSTGRES_RESTART, { stdio: 'ignore' });
      await expectWhole(lab, running);
    });
  });
});
