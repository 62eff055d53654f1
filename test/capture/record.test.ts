import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startEnvironment } from 'ote-runtime';
import { block, until } from '../support/async.js';
import { readCapture } from '../support/captures.js';
import { onBus } from '../support/mux.js';
import { describeWith } from '../support/needs.js';
import { project, scratchFolder } from '../support/project.js';
import { onChannel } from '../support/real-rig.js';
import { freePort, openPeer } from '../support/udp.js';

/** One datagram each way, one too long for a Chapter 10 frame, and a 1553 transfer. */
async function record(name, host = '127.0.0.1') {
  const [path, peer, port] = [join(scratchFolder(), name), await openPeer(host), await freePort()];
  const listen = host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
  const rig = {
    name: 'r',
    ethernet: { OUT: { send: peer.address }, IN: { listen } },
    mux: { bus: { terminals: [5] } },
  };
  const environment = await startEnvironment(rig, { record: path });
  try {
    const requestor = environment.messageManager.createMessageRequestor('test');
    const [reader, word] = [requestor.getMessageReader(onChannel('IN')), onBus('WORD', {})];
    requestor.getMessageWriter(onChannel('OUT')).N.setAndSend(1);
    await until(() => peer.received.length > 0);
    const heard = [
      reader.N.waitForValue(3, 9000),
      requestor.getMessageReader(word).N.waitForValue(0xabcd, 9000),
    ];
    await peer.send([2], port);
    await peer.send(Buffer.alloc(40_000, 3), port);
    requestor.getMessageWriter(word).N.setAndSend(0xabcd);
    await Promise.all(heard);
  } finally {
    await environment.stop();
  }
  return { path, ports: [peer.port, port, port] };
}

describe('a recording', () => {
  for (const [name, host] of [['a.pcapng'], ['a.CH10'], ['a.pcapng', '::1'], ['a.c10', '::1']]) {
    it(`holds both directions and the bus, as ${name} on ${host ?? 'IPv4'}`, async () => {
      const { path, ports } = await record(name, host);
      const { datagrams, payloads, transfers, warnings, marks } = readCapture(path);
      expect(payloads).to.deep.equal(['01', '02', '03'.repeat(40_000)]);
      expect(datagrams.map(({ dstPort, isFromRuntime }) => [dstPort, isFromRuntime])).to.deep.equal(
        ports.map((port, i) => [port, i === 0]),
      );
      expect(transfers.map(({ words }) => words)).to.deep.equal([[0x2821, 0xabcd, 0x2800]]);
      expect([warnings, marks.at(-1), 'rtc' in transfers[0]]).to.deep.equal([
        [],
        { kind: 'end' },
        name !== 'a.pcapng',
      ]);
    });
  }

  it('says that it could not keep up, and so does its reader', async () => {
    const [lab, peer, warnings] = [project({}), await openPeer(), []];
    const rig = { name: 'r', receiveQueueBytes: 2 ** 18, ethernet: { OUT: { send: peer.address } } };
    const environment = await startEnvironment(rig, {
      record: join(lab.folder, 'a.pcapng'),
      onWarning: (text) => warnings.push(text),
    });
    environment.messageManager
      .createMessageRequestor('test')
      .getMessageWriter(onChannel('OUT', { size: 30_000, rate: 100 }));
    block(1000);
    await environment.stop();
    expect(warnings.join()).to.include('is incomplete: it could not keep up');
    expect((await lab.ote('decode', 'a.pcapng')).stderr).to.match(
      /is incomplete: its run could not keep up, and lost \d+ frames/,
    );
  });

  for (const name of ['a.pcapng', 'a.c10']) {
    it(`named ${name} is readable after kill -9, and replays as far as it goes`, async () => {
      const lab = project({
        'rig.ts': "export default { name: 'r', mux: { bus: { terminals: [5] } } }",
        script: `import { defineMessage, mux, uint } from 'ote-runtime';
          const M = defineMessage({ name: 'M', transport: mux({ bus: 'bus', rt: 5, subaddress: 1, direction: 'receive' }), size: 2, rate: 50, elements: { N: uint({ byte: 0, bits: 16 }) } });
          script('S', () => testCase('c', (t) => (t.getMessageWriter(M), t.getMessageReader(M).N.checkMaintain(0, 60000))));`,
      });
      const running = lab.startRun('--record', name);
      await until(() => statSync(join(lab.folder, name), { throwIfNoEntry: false })?.size > 3000);
      running.child.kill('SIGKILL');
      await running.done;
      const { status, stdout, stderr, run } = await lab.run('--replay', name);
      expect([status, run.messages[0].received > 10]).to.deep.equal([1, true]);
      expect(stderr).to.include('has no end mark');
      expect(stdout).to.include('the recording ended');
    });
  }
});

describeWith('Linux', 'a recording on a full disk', () => {
  it('fails the run', async () => {
    const { status, run } = await project({
      script: "script('S', () => testCase('c', (t) => t.wait(200)));",
    }).run('--record', '/dev/full');
    expect(status).to.be.above(0);
    expect(run.errors[0].message).to.include('The recording /dev/full cannot be written: ENOSPC');
  });
});

describeWith('tshark', 'a recording in Wireshark', () => {
  for (const host of ['127.0.0.1', '::1']) {
    it(`has right checksums, directions and times, and nothing malformed, on ${host}`, async () => {
      const { path } = await record('a.pcapng', host);
      const options = [
        '-r',
        path,
        '-o',
        'ip.check_checksum:TRUE',
        '-o',
        'udp.check_checksum:TRUE',
        '-d',
        'udp.port==1-65535,data',
      ];
      const tshark = (filter, ...fields) =>
        execFileSync(
          'tshark',
          [...options, '-Y', filter, '-T', 'fields', ...fields.flatMap((field) => ['-e', field])],
          { encoding: 'utf8', stdio: 'pipe' },
        );
      expect(tshark('_ws.malformed || _ws.expert.severity >= warning', 'frame.number')).to.equal('');
      const expected = readCapture(path).datagrams.map(
        ({ timeNs, isFromRuntime, data }) =>
          `${timeNs.slice(0, -9)}.${timeNs.slice(-9)}\t0x0000000${isFromRuntime ? 2 : 1}\t1\t${data}\n`,
      );
      expect(
        tshark(
          'udp',
          'frame.time_epoch',
          'frame.packet_flags_direction',
          'udp.checksum.status',
          'udp.payload',
        ),
      ).to.equal(expected.join(''));
    });
  }
});
