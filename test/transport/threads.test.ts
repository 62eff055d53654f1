import { expect } from 'chai';
import fc from 'fast-check';
import { bigUint, bytes, local, mux, uint } from 'ote-runtime';
import { Ring } from '#src/transport/threads/ring.js';
import { block, pause, until } from '../support/async.js';
import { describeWith } from '../support/needs.js';
import { launch, ROOT } from '../support/project.js';
import { onChannel, useRealRigs } from '../support/real-rig.js';
import { freePort, openPeer } from '../support/udp.js';

const A = onChannel('A');
const LOCAL = { transport: local() };

describe('a ring', () => {
  it('hands over what it took, in order, across its end, and refuses what does not fit', () => {
    const steps = fc.array(fc.option(fc.uint8Array({ maxLength: 90, size: 'max' }), { freq: 4 }), {
      maxLength: 200,
      size: 'max',
    });
    const property = fc.property(steps, (payloads) => {
      const ring = Ring.withCapacity(256);
      const [taken, handed] = [[], []];
      for (const [id, payload] of [...payloads, null].entries()) {
        if (payload === null)
          ring.drain((kind, key, value, data) => handed.push([kind, key, value, [...data]]));
        else if (ring.push(3, id, id / 2, payload)) taken.push([3, id, id / 2, [...payload]]);
        else expect(ring.isEmpty).to.equal(false);
      }
      expect(handed).to.deep.equal(taken);
    });
    fc.assert(property, { seed: 7, numRuns: 100 });
  });
});

describe('sending off the script thread', () => {
  const start = useRealRigs();

  it('goes on while the script blocks', async () => {
    const peer = await openPeer();
    const rig = await start({ A: { send: peer.address } });
    rig.writer(onChannel('A', { rate: 400 }));
    block(500);
    const { A: statistics } = await rig.statistics();
    await until(() => peer.received.length === statistics.sent);
    expect(statistics.sent).to.be.above(50);
    expect(statistics.rateHz).to.be.within(100, 440);
  });

  for (const socket of ['its own socket', 'a socket that also listens']) {
    it(`sends the bytes as they were at each call, all of them and in order, on ${socket}`, async () => {
      const peer = await openPeer();
      const listen = socket === 'its own socket' ? undefined : `127.0.0.1:${await freePort()}`;
      const rig = await start({ A: { send: peer.address, listen } });
      const writer = rig.writer(A);
      for (let n = 0; n < 200; n++) writer.N.setAndSend(n);
      writer.N.set(255);
      await rig.environment.stop();
      await until(() => peer.received.length === 200);
      expect(peer.received.map(({ bytes: [n] }) => n)).to.deep.equal([...Array(200).keys()]);
    });
  }

  /** Runs `change` without pause for a while, and gives every frame that went out meanwhile. */
  async function framesDuring(options, change) {
    const rig = await start({});
    const definition = onChannel('A', { ...LOCAL, rate: 2500, ...options });
    const frames = [];
    rig.reader(definition).transmissions$.subscribe(({ data }) => frames.push(Buffer.from(data)));
    const writer = rig.writer(definition);
    for (let i = 0, end = performance.now() + 400; i % 64 > 0 || performance.now() < end; i++)
      change(writer, i);
    await rig.environment.stop();
    expect(frames.length).to.be.above(50);
    return frames;
  }

  const isUniform = (frame) => frame.every((byte) => byte === frame[0]);

  it('never sends half of a set', async () => {
    const elements = { X: bigUint({ byte: 0, msb: 4, bits: 64 }) };
    const frames = await framesDuring({ size: 9, elements }, (writer, i) =>
      writer.X.setNoLog(i % 2 ? 2n ** 64n - 1n : 0n),
    );
    expect([...new Set(frames.map((frame) => frame.toString('hex')))].sort()).to.deep.equal([
      '000000000000000000',
      '0ffffffffffffffff0',
    ]);
  });

  it('never sends half of an update', async () => {
    const elements = { P: bytes({ byte: 0, length: 600 }), Q: bytes({ byte: 600, length: 600 }) };
    const fills = [1, 2].map((n) => new Uint8Array(600).fill(n));
    const frames = await framesDuring({ size: 1200, elements }, (writer, i) =>
      writer.update({ P: fills[i % 2], Q: fills[i % 2] }),
    );
    expect(frames.filter((frame) => !isUniform(frame))).to.deep.equal([]);
  });

  it('never lets a queued send follow a newer periodic frame', async () => {
    const elements = { X: uint({ byte: 0, bits: 32 }) };
    const frames = await framesDuring({ size: 4, elements }, (writer, i) => {
      writer.X.setNoLog(i);
      if (i % 2000 === 0) writer.send();
    });
    expect(
      frames.findIndex((frame, i) => i > 0 && frame.readUInt32BE() < frames[i - 1].readUInt32BE()),
    ).to.equal(-1);
  });

  it('shows a local send to readers as soon as it returns', async () => {
    const rig = await start({});
    const definition = onChannel('A', LOCAL);
    const [writer, reader] = [rig.writer(definition), rig.reader(definition)];
    for (let n = 0; n < 100; n++) {
      writer.N.setAndSend(n);
      expect(reader.N.get()).to.equal(n);
    }
  });

  for (const [link, options] of Object.entries({
    local: LOCAL,
    1553: { transport: mux({ bus: 'bus', rt: 5, subaddress: 1, direction: 'receive' }) },
  })) {
    it(`never sends a value that was set after unschedule, on ${link}`, async () => {
      const rig = await start({}, { mux: { bus: { minorFrameHz: 1000, terminals: [5] } } });
      const definition = onChannel('A', { ...options, rate: 1000 });
      const [writer, other] = [rig.writer(definition), rig.writer(onChannel('B', LOCAL))];
      const seen = new Set();
      rig.reader(definition).N.values$.subscribe((value) => seen.add(value));
      for (let round = 0; round < 50; round++) {
        for (let i = 0; i < 200; i++) other.send();
        writer.unschedule();
        writer.N.set(99);
        await pause(2);
        writer.N.set(0);
        writer.schedule();
        await pause(2);
      }
      expect([...seen]).to.deep.equal([0]);
    });
  }

  it('stops on release', async () => {
    const peer = await openPeer();
    const rig = await start({ A: { send: peer.address } });
    rig.writer(onChannel('A', { rate: 1000 }));
    await until(() => peer.received.length > 5);
    rig.requestor.release();
    await pause(200);
    const count = peer.received.length;
    await pause(100);
    expect(peer.received.length).to.equal(count);
  });
});

describe('receiving off the script thread', () => {
  const start = useRealRigs();

  /** A rig whose channel A leads back to itself, with N = 1 going out at 200 Hz. */
  async function looped(transport, rigOptions) {
    const port = await freePort();
    const rig = await start({ A: { send: `127.0.0.1:${port}`, listen: `127.0.0.1:${port}` } }, rigOptions);
    const definition = onChannel('A', { rate: 200, size: 1000, ...transport });
    const [reader, writer] = [rig.reader(definition), rig.writer(definition)];
    writer.N.set(1);
    await reader.N.waitForValue(1, 10_000);
    return { rig, reader, writer };
  }

  for (const [kind, transport] of Object.entries({ UDP: {}, local: LOCAL })) {
    it(`rule 2, ${kind}: a frame inside the window counts though the script was blocked past its end`, async () => {
      const { reader, writer } = await looped(transport);
      const checks = [reader.N.check(2, 400), reader.N.checkMaintain(1, 400)];
      writer.N.setAndSend(2);
      writer.N.setAndSend(1);
      block(600);
      expect(await Promise.all(checks)).to.deep.equal([true, false]);
    });

    it(`rule 2, ${kind}: a frame after the window does not, though the script saw it first`, async () => {
      const { reader, writer } = await looped(transport);
      const checks = [reader.N.check(2, 200), reader.N.checkMaintain(1, 200)];
      block(600);
      writer.N.setAndSend(2);
      block(100);
      expect(await Promise.all(checks)).to.deep.equal([false, true]);
    });

    it(`rule 5, ${kind}: overflow of the runtime's queue fails checkMaintain, is counted, and passes off`, async () => {
      const { rig, reader, writer } = await looped(transport, { receiveQueueBytes: 2 ** 18 });
      const check = reader.N.checkMaintain(1, 1000);
      writer.changeRate(2500);
      block(800);
      writer.changeRateToDefault();
      expect(await check).to.equal(false);
      expect(rig.points[0].reason).to.include('the runtime dropped datagrams');
      await reader.waitForTransmissions(5, 10_000);
      expect(await reader.N.checkMaintain(1, 300)).to.equal(true);
      writer.unschedule();
      await pause(200);
      const { A: statistics } = await rig.statistics();
      expect(statistics.dropped).to.be.above(0);
      expect(statistics.received + statistics.dropped).to.equal(statistics.sent);
    });
  }

  it('lets get see what has arrived without a turn of the event loop', async () => {
    const { reader, writer } = await looped({});
    writer.N.set(2);
    for (const end = performance.now() + 10_000; reader.N.get() !== 2 && performance.now() < end;);
    expect(reader.N.get()).to.equal(2);
  });
});

describeWith('Linux', 'a process that is suspended', () => {
  /** Runs `body` in a process of its own, which is stopped from its "go" until `meanwhile` has ended. */
  async function suspended(channel, body, meanwhile) {
    const code = `
      import { onChannel } from './test/support/real-rig.ts';
      import { startEnvironment } from 'ote-runtime';
      const points = [];
      const environment = await startEnvironment({ name: 'r', ethernet: { A: ${JSON.stringify(channel)} } }, { onTestPoint: (p) => points.push(p) });
      const t = environment.messageManager.createMessageRequestor('t');
      const go = () => setTimeout(() => console.error('go'), 50);
      ${body}
      console.log(JSON.stringify({ points, statistics: (await environment.stop()).messages[0] }));`;
    const { child, printed, done } = launch(
      process.execPath,
      ['--import', 'ote-runtime/register', '--input-type=module', '-e', code],
      { cwd: ROOT },
    );
    await printed('go');
    child.kill('SIGSTOP');
    await pause(50)
      .then(meanwhile)
      .finally(() => child.kill('SIGCONT'));
    return JSON.parse((await done).stdout);
  }

  it('skips and counts the slots it missed, and sends no burst', async () => {
    const peer = await openPeer();
    const body = `t.getMessageWriter(onChannel('A', { rate: 100 })); go(); await environment.wait(1500);`;
    const { statistics } = await suspended({ send: peer.address }, body, () => pause(800));
    expect(statistics.missedSlots).to.be.at.least(75);
    // Every slot was either served or skipped, so none of the skipped ones was sent late.
    expect(statistics.rateHz).to.be.below(60);
    expect(peer.received.length).to.equal(statistics.sent);
  });

  it('rule 2: lets a frame of doubtful arrival time fail a check, and never pass one', async () => {
    const [peer, port] = [await openPeer(), await freePort()];
    const body = `const a = t.getMessageReader(onChannel('A')); go(); await Promise.all([a.checkForNoTransmissions(700), a.N.check(2, 700)]);`;
    const { points } = await suspended({ listen: `127.0.0.1:${port}` }, body, () =>
      peer.send([2], port).then(() => pause(900)),
    );
    expect(points.map(({ passed }) => passed)).to.deep.equal([false, false]);
    expect(points[0].reason).to.include('may have arrived within it');
  });

  it('rule 5: fails checkMaintain when the socket dropped datagrams, and counts them', async () => {
    const [peer, port] = [await openPeer(), await freePort()];
    const body = `const a = t.getMessageReader(onChannel('A')); go(); await a.N.checkMaintain(1, 2000);`;
    const flood = () => Promise.all(Array.from({ length: 500 }, () => peer.send([1], port)));
    const { points, statistics } = await suspended(
      { listen: `127.0.0.1:${port}`, receiveBufferBytes: 4096 },
      body,
      flood,
    );
    expect(points[0].passed).to.equal(false);
    expect(points[0].reason).to.include(`the socket dropped ${statistics.dropped} datagrams`);
    expect(statistics.received + statistics.dropped).to.equal(500);
  });
});
