import { expect } from 'chai';
import { RigError } from 'ote-runtime';
import { pause, rejection, until } from '../support/async.js';
import { describeWith } from '../support/needs.js';
import { onChannel, useRealRigs } from '../support/real-rig.js';
import { freePort, openPeer } from '../support/udp.js';

const [A, B] = [onChannel('A'), onChannel('B')];

describe('UDP', () => {
  const start = useRealRigs();

  for (const [host, address] of [
    ['127.0.0.1', '127.0.0.1'],
    ['[::1]', '::1'],
    ['localhost', '127.0.0.1'],
  ]) {
    it(`sends to and listens on ${host}`, async () => {
      const [peer, port] = [await openPeer(address), await freePort()];
      const rig = await start({ A: { send: `${host}:${peer.port}` }, B: { listen: `${host}:${port}` } });
      const check = rig.reader(B).N.check(9, 10_000);
      peer.socket.on('message', (bytes) => peer.send([bytes[0] + 1], port));
      rig.writer(A).N.setAndSend(8);
      expect(await check).to.equal(true);
    });
  }

  it('sends and listens on one socket, so that a unit can answer the sender', async () => {
    const [peer, port] = [await openPeer(), await freePort()];
    peer.socket.on('message', (bytes, from) => peer.send([bytes[0] + 1], from.port));
    const rig = await start({ A: { send: peer.address, listen: `127.0.0.1:${port}` } });
    const check = rig.reader(A).N.check(9, 10_000);
    rig.writer(A).N.setAndSend(8);
    expect([await check, peer.received[0].from.port]).to.deep.equal([true, port]);
  });

  it('sends from a fixed source port that channels share, to every destination', async () => {
    const [first, second, source] = [await openPeer(), await openPeer(), await freePort()];
    const rig = await start({
      A: { send: [first.address, second.address], source },
      B: { send: second.address, source },
    });
    rig.writer(A).send();
    rig.writer(B).send();
    await until(() => first.received.length === 1 && second.received.length === 2);
    expect([...first.received, ...second.received].map(({ from }) => from.port)).to.deep.equal([
      source,
      source,
      source,
    ]);
  });

  it('goes on sending while the unit is not yet listening', async () => {
    const port = await freePort();
    const rig = await start({ A: { send: `127.0.0.1:${port}` } });
    rig.writer(onChannel('A', { rate: 200 }));
    await pause(100);
    const peer = await openPeer('127.0.0.1', port);
    await until(() => peer.received.length >= 3);
    expect((await rig.statistics()).A).to.include({ sendErrors: 0 });
  });

  it('names the channel and the address when a port is in use', async () => {
    const { address } = await openPeer();
    const error = await rejection(start({ A: { listen: address } }));
    expect(error)
      .to.be.instanceOf(RigError)
      .with.property('message')
      .that.includes(`Channel A cannot listen on ${address}: the port is in use`);
  });

  it('gives its ports back when it stops', async () => {
    const port = await freePort();
    await (await start({ A: { listen: `127.0.0.1:${port}` } })).environment.stop();
    expect((await openPeer('127.0.0.1', port)).port).to.equal(port);
  });

  it('says what a rig lacks for a writer or a reader', async () => {
    const rig = await start({ A: { send: (await openPeer()).address } });
    expect(() => rig.reader(A)).to.throw(
      RigError,
      'A uses the channel A, which has no listen address on the rig test',
    );
    expect(() => rig.writer(onChannel('AA'))).to.throw(
      RigError,
      'which the rig test does not have; did you mean A?',
    );
  });

  it('refuses two channels that listen on one address', async () => {
    const error = await rejection(start({ A: { listen: '127.0.0.1:9' }, B: { listen: '127.0.0.1:9' } }));
    expect(error.message).to.include("would get each other's traffic on port 9");
  });

  describeWith('Linux', 'on Linux', () => {
    it('counts a failing destination, warns once, and sends the other messages', async () => {
      const peer = await openPeer();
      // The broadcast address of loopback, which the system refuses without `broadcast`.
      const rig = await start({ A: { send: '127.255.255.255:9' }, B: { send: peer.address } });
      for (const name of ['A', 'B']) rig.writer(onChannel(name, { rate: 200 }));
      await until(() => peer.received.length >= 10);
      const statistics = await rig.statistics();
      expect(statistics.A.sent).to.equal(0);
      expect(statistics.A.sendErrors).to.be.at.least(5);
      expect(rig.warnings).to.deep.equal([
        'Channel A cannot send to 127.255.255.255:9: EACCES; a broadcast address needs broadcast: true',
      ]);
    });

    it('sets the receive buffer, reads it back, and warns when it is less than was asked', async () => {
      const port = await freePort(2);
      const listen = (offset, receiveBufferBytes) => ({
        listen: `127.0.0.1:${port + offset}`,
        receiveBufferBytes,
      });
      const rig = await start({ A: listen(0, 65_536), B: listen(1, 2 ** 30) });
      const { sockets } = await rig.environment.stop();
      expect(sockets[0]).to.deep.equal({
        channel: 'A',
        address: `127.0.0.1:${port}`,
        receiveBufferBytes: 65_536,
        countsDrops: true,
      });
      expect(rig.warnings).to.have.length(1);
      expect(rig.warnings[0]).to.include(
        `asked for a receive buffer of ${2 ** 30} bytes and got ${sockets[1].receiveBufferBytes}`,
      );
    });
  });
});
