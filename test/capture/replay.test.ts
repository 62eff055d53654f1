import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { bytes, frame, muxPacket, pcap, pcapAt } from '../support/captures.js';
import { project } from '../support/project.js';
import { openPeer } from '../support/udp.js';

const WIRE = `import { defineMessage, ethernet, mux, uint } from 'ote-runtime';
  const elements = { N: uint({ byte: 0, bits: 8 }), COUNT: uint({ byte: 1, bits: 8, fill: { kind: 'sequence' } }) };
  export const IN = defineMessage({ name: 'IN', transport: ethernet({ channel: 'in' }), size: 1, rate: 100, elements: { N: elements.N } });
  export const OUT = defineMessage({ name: 'OUT', transport: ethernet({ channel: 'out' }), size: 2, rate: 100, elements });
  export const WORD = defineMessage({ name: 'WORD', transport: mux({ bus: 'bus', rt: 5, subaddress: 1, direction: 'transmit' }), size: 2, rate: 50,
    elements: { N: uint({ byte: 0, bits: 16 }) } });`;
const RIG = {
  name: 'lab',
  ethernet: { in: { listen: '127.0.0.1:2000' }, out: { send: '127.0.0.1:3000' } },
  mux: { bus: {} },
};
const scriptOf = (cases) =>
  `import { IN, OUT, WORD } from '../wire.js'; script('S', () => { ${Object.entries(cases)
    .map(([name, body]) => `testCase('${name}', async (t) => { ${body} });`)
    .join('\n')} });`;
const lab = (cases, rig, files) =>
  project({
    'wire.ts': WIRE,
    'rig.ts': typeof rig === 'string' ? rig : `export default ${JSON.stringify({ ...RIG, ...rig })}`,
    script: scriptOf(cases),
    ...files,
  });
const replay = (capture, body, rig, ...flags) =>
  lab({ c: body }, rig, { capture }).run('--replay', 'capture', ...flags);
/** A frame every 10 ms. */
const series = (count, make) => Array.from({ length: count }, (_, i) => [10 * i, make(i)]);
const STEP = series(100, (i) => frame(i < 50 ? '01' : '02'));

describe('a replay of a foreign capture', () => {
  it('starts at its first record, in the order of time, gzipped or not', async () => {
    const shuffled = pcapAt([...STEP.filter((_, i) => i % 2), ...STEP.filter((_, i) => i % 2 === 0)]);
    const body = 'const { N } = t.getMessageReader(IN); await N.check(2, 900); await N.checkMaintain(2, 400)';
    for (const capture of [shuffled, gzipSync(pcapAt(STEP))]) {
      const { status, cases, run } = await replay(capture, body);
      expect([status, run.replayOf, run.clock]).to.deep.equal([0, 'capture', 'virtual']);
      expect(cases.c.points.map((point) => [point.elapsedMs, point.transmissions])).to.deep.equal([
        [500, 51],
        [400, 40],
      ]);
    }
  });

  it('opens no socket and starts no unit', async () => {
    const peer = await openPeer();
    const ethernet = { in: { listen: peer.address }, out: { send: peer.address } };
    const capture = pcapAt(series(50, () => frame('01', peer.port, { dst: '127.0.0.1' })));
    const body = 't.getMessageWriter(OUT); await t.getMessageReader(IN).N.checkMaintain(1, 50)';
    const { cases, run } = await replay(capture, body, {
      ethernet,
      units: [{ name: 'u', command: 'false' }],
    });
    expect([cases.c.verdict, run.units, run.sockets, peer.received]).to.deep.equal(['passed', [], [], []]);
  });

  it('also runs in real time', async () => {
    const { status, run } = await replay(
      pcapAt(series(900, (i) => frame(i < 50 ? '01' : '02'))),
      'await t.getMessageReader(IN).N.check(2, 5000)',
      {},
      '--clock',
      'real',
    );
    expect([status, run.clock]).to.deep.equal([0, 'real']);
  });

  it('keeps multicast groups on one port apart', async () => {
    const capture = pcapAt(series(40, (i) => frame(i % 2 ? '09' : '01', 2000, { dst: `239.1.1.${i % 2}` })));
    const { status } = await replay(capture, 'await t.getMessageReader(IN).N.checkMaintain(1, 300)', {
      ethernet: { in: { listen: '239.1.1.0:2000' } },
    });
    expect(status).to.equal(0);
  });

  for (const check of ['N.checkMaintain(1, 600)', 'N.check(2, 600)', 'checkForNoTransmissions(600)']) {
    it(`fails ${check} if the recording ends first, and says so`, async () => {
      const capture = pcapAt([
        ...STEP.slice(0, 50).map(([ms, data]) => [
          ms,
          check.includes('No') && ms > 0 ? frame('00', 9) : data,
        ]),
      ]);
      const { status, stdout } = await replay(
        capture,
        `await t.wait(5); await t.getMessageReader(IN).${check}`,
      );
      expect([status, stdout.includes('the recording ended 485.0 ms into the check')], stdout).to.deep.equal([
        1,
        true,
      ]);
    });
  }

  it('fails a checkMaintain over a packet that was snapped', async () => {
    const capture = pcap(
      series(40, () => frame('01')).map(([ms, data], i) => [
        1,
        ms * 1000,
        i === 9 ? data.subarray(0, -1) : data,
        data.length,
      ]),
    );
    const { status, stderr } = await replay(capture, 'await t.getMessageReader(IN).N.checkMaintain(1, 300)');
    expect([status, stderr.includes('snapped')]).to.deep.equal([1, true]);
  });

  it('is an error that lists the ports, if it matches no channel', async () => {
    const { status, stderr } = await replay(pcapAt(series(3, () => frame('01', 4444))), '');
    expect(status).to.equal(2);
    expect(stderr).to.include(
      'matches no channel or bus of the rig lab. It holds traffic for port 4444 of 10.0.0.2 (3)',
    );
  });

  it('compares what the script sends, leaving out counters', async () => {
    const capture = pcapAt(series(100, (i) => frame(`${i < 50 ? '00' : '05'}${i % 10}7`, 3000)));
    const sending = (n) =>
      `const { N } = t.getMessageWriter(OUT); await t.wait(500); N.set(${n}); await t.wait(400); t.verify('sent', N.get(), ${n})`;
    expect((await replay(capture, sending(5))).status).to.equal(0);
    expect((await replay(capture, sending(6))).run.errors[0].message).to.include(
      'OUT.N was 6 in "S c", where the recording has 5',
    );
  });

  describe('on 1553', () => {
    const poll = (i, value, status) => [200_000 * i, [0x2c21, 0x2800, value], status];
    const polls = (channel, make) =>
      muxPacket(
        channel,
        Array.from({ length: 30 }, (_, i) => make(i)),
      );

    it('takes no value from a transfer with an error', async () => {
      const capture = polls(4, (i) => (i === 5 ? poll(i, 99, 0x1008) : poll(i, 1)));
      const { cases, run } = await replay(capture, 'await t.getMessageReader(WORD).N.check(99, 400)');
      expect(cases.c.points[0]).to.include({ passed: false, actual: 1 });
      expect(run.messages[0]).to.include({ busErrors: 1 });
    });

    it('needs to be told the channel, if several have the message', async () => {
      const capture = bytes(
        polls(4, (i) => poll(i, 4)),
        polls(6, (i) => poll(i, 6)),
      );
      const body = 'await t.getMessageReader(WORD).N.checkMaintain(6, 400)';
      expect((await replay(capture, body)).stdout).to.include('is on the channels 4, 6');
      expect((await replay(capture, body, { mux: { bus: { chapter10Channel: 6 } } })).status).to.equal(0);
    });
  });
});

describe("a replay of the runtime's own recording", () => {
  const ECHO = `import { IN, OUT } from './wire.js';
    export default { name: 'sim', clock: 'virtual', ethernet: { in: {}, out: {} }, models: [{ name: 'echo', run(m) {
      const { N } = m.getMessageWriter(IN); m.getMessageReader(OUT).N.values$.subscribe((n) => N.set(n)); } }] };`;
  const drive = (n) =>
    `t.getMessageWriter(OUT).N.set(${n}); await t.getMessageReader(IN).N.check(${n}, 500); await t.wait(300);`;
  const CASES = { a: drive(1), b: drive(2), c: drive(3) };
  let recorded;
  before(async () => {
    recorded = lab(CASES, ECHO);
    expect((await recorded.run('--record', 'run.pcapng')).run).to.include({
      verdict: 'passed',
      recording: 'run.pcapng',
    });
  });
  const again = (cases, ...flags) => {
    recorded.write(
      'scripts/a.ts',
      `import { script, testCase } from 'ote-runtime'; ${scriptOf({ ...CASES, ...cases })}`,
    );
    return recorded.run('--replay', 'run.pcapng', ...flags);
  };

  it('lines up one case out of many', async () => {
    expect((await again({}, '--grep', 'S b')).run.totals.cases).to.include({ passed: 1, failed: 0 });
  });

  it('lets a new check look at the old traffic', async () => {
    const withCheck = (n) =>
      drive(2).replace('await t.wait(300)', `await t.getMessageReader(IN).N.checkMaintain(${n}, 200)`);
    expect((await again({ b: withCheck(2) })).status).to.equal(0);
    expect((await again({ b: withCheck(4) })).cases.b.verdict).to.equal('failed');
  });

  const DIVERGENCES = {
    'another value': [
      drive(2).replace('set(2)', 'set(7)'),
      'OUT.N was 7 in "S b", where the recording has 2',
    ],
    'no value': [drive(2).replace('.set(2)', ''), /OUT.N was [13] in "S [ac]", where the recording has 2/],
    'one more value': [`t.getMessageWriter(OUT).N.setAndSend(9); ${drive(2)}`, 'OUT.N was 9 in "S b"'],
  };
  for (const [name, [b, words]] of Object.entries(DIVERGENCES)) {
    it(`fails a script that sends ${name}, though every check passes`, async () => {
      const { status, run } = await again({ b });
      expect([status, run.verdict, run.totals.cases.passed]).to.deep.equal([1, 'failed', 3]);
      expect(run.errors[0].message).to.match(new RegExp(words));
    });
  }

  it('fails a script that no longer asks for its writer', async () => {
    const { status, run } = await again({ a: drive(1).replace(/^.*?;/, '') });
    expect([status, run.totals.cases.passed]).to.deep.equal([1, 3]);
    expect(run.errors.at(-1).message).to.include('OUT had a writer in "S a", and now has none');
  });

  it("takes the recording's rig, if the config names another", async () => {
    recorded.write('other.ts', "export default { name: 'other' };");
    recorded.write('ote.config.ts', "export default { rig: 'other.ts' };");
    await again({});
    expect((await recorded.ote('run', '--replay', 'run.pcapng')).stdout).to.match(/PASSED.* on sim/);
  });

  it('fails as the run did, if its unit failed as it stopped', async () => {
    const unit = {
      name: 'u',
      command: '/bin/sh',
      args: ['-c', 'trap "exit 5" TERM; echo up; sleep 60 & wait'],
      ready: { output: 'up' },
    };
    const failing = lab({ a: "t.verify('x', 1, 1)" }, { ethernet: {}, mux: {}, units: [unit] });
    expect((await failing.run('--record', 'run.pcapng')).status).to.equal(1);
    const { status, run } = await failing.run('--replay', 'run.pcapng');
    expect([status, run.totals.cases.passed]).to.deep.equal([1, 1]);
    expect(run.errors[0].message).to.include('The recorded run failed: Unit u exited with status 5');
  });

  it("fails as the run did: on a frame at a window's very end, and for a model's error", async () => {
    const rig = ECHO.replace(
      '(n) => N.set(n)',
      "async (n) => { if (n === 9) { await m.wait(25); N.setAndSend(1); throw new Error('broke'); } }",
    );
    const body = `const { N } = t.getMessageReader(IN); await t.wait(17); const check = N.checkMaintain(0, 25);
      t.getMessageWriter(OUT).N.setAndSend(9); await t.wait(25); await check; await t.wait(50);`;
    const edge = lab({ a: body }, rig);
    const { cases } = await edge.run('--record', 'run.pcapng');
    const replayed = await edge.run('--replay', 'run.pcapng');
    expect([cases, replayed.cases].map(({ a }) => a.points[0].actual)).to.deep.equal([1, 1]);
    expect(replayed.run.errors[0].message).to.equal('The recorded run failed: broke');
  });

  it('compares again soon after a hole in the recording', async () => {
    const card = `export default (host) => ({ count: 0, transfer({ line, commands: [command], data }, startNs) {
      if (this.count++ === 0) host.lose(1);
      return { line, startNs, endNs: startNs + 66_000, words: [command, ...data, 0x2800], isTerminalToTerminal: false, errors: [] }; } });`;
    const sending = (n) =>
      `const { N } = t.getMessageWriter(WORD); N.setAndSend(1); await t.wait(1200); N.setAndSend(${n}); await t.wait(300);`;
    const files = { 'card.mjs': card, 'wire.ts': WIRE.replace("'transmit'", "'receive'") };
    const holed = lab(
      { a: sending(7) },
      { ethernet: {}, mux: { bus: { card: { module: './card.mjs' } } } },
      files,
    );
    expect((await holed.run('--record', 'run.pcapng')).stderr).to.include('is incomplete');
    holed.write('scripts/a.ts', holed.read('scripts/a.ts').replace('setAndSend(7)', 'setAndSend(99)'));
    expect((await holed.run('--replay', 'run.pcapng')).run.errors[0].message).to.include('WORD.N was 99');
  });

  it('only warns of a divergence with --allow-divergence', async () => {
    const { status, run } = await again({ b: DIVERGENCES['another value'][0] }, '--allow-divergence');
    expect([status, run.warnings.length]).to.deep.equal([0, 1]);
  });

  it('fails a case that it does not hold', async () => {
    const { status, cases } = await again({ d: drive(3) });
    expect([status, cases.d.errors[0].message]).to.deep.equal([
      1,
      'The recording run.pcapng does not hold "d" of the script "S"',
    ]);
  });

  it("does not let a check pass on the next case's traffic", async () => {
    const { cases } = await again({ a: `${drive(1)} await t.getMessageReader(IN).N.check(2, 500);` });
    expect(cases.a.points[1]).to.include({ passed: false });
    expect(cases.a.points[1].reason).to.include('the recording ended');
    expect(cases.b.verdict).to.equal('passed');
  });

  it('refuses to record at the same time, or over the store', async () => {
    for (const flags of [
      ['--replay', 'run.pcapng', '--record', 'x.pcapng'],
      ['--record', '.ote/store.db'],
    ])
      expect((await recorded.startRun(...flags).done).status).to.equal(2);
  });
});
