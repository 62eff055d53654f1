/** In real time, with peers that follow docs/mil-std-1553.md. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { RigError } from 'ote-runtime';
import { block, rejection, until } from '../../support/async.js';
import { onBus, spell, words } from '../../support/mux.js';
import { scratchFolder } from '../../support/project.js';
import { useRealRigs } from '../../support/real-rig.js';
import { freePort, openPeer } from '../../support/udp.js';
import { collect } from '../../support/virtual-rig.js';

const TO = onBus('TO', {});
const FROM = onBus('FROM', { subaddress: 2, direction: 'transmit' }, { rate: 50 });

describe('a 1553 bus in real time', () => {
  const start = useRealRigs();

  it('keeps its frames, and their exact stamps, while the script blocks', async () => {
    const rig = await start({}, { mux: { bus: { terminals: [5] } } });
    const stamps = collect(
      rig.reader(FROM).transmissions$,
      ({ timeMs }) => Math.round(timeMs * 1000) % 20_000,
    );
    const check = rig.reader(FROM).N.checkMaintain(0, 300);
    rig.writer(FROM);
    block(500);
    expect(await check).to.equal(true);
    expect(stamps.filter((us) => us === 66).length).to.be.above(8);
  });

  describe('the bridge', () => {
    async function bridged(bus = {}) {
      const [port, peer] = [await freePort(), await openPeer()];
      const rig = await start(
        {},
        { mux: { bus: { bridge: `127.0.0.1:${port}`, bridgeTimeoutMs: 5000, ...bus } } },
      );
      const send = (text) => peer.send(Buffer.from(spell(words(text)).replaceAll(' ', ''), 'hex'), port);
      let taken = 0;
      const next = async () => {
        await until(() => peer.received.length > taken);
        return peer.received[taken++].hex.match(/..../g).join(' ');
      };
      return {
        rig,
        port,
        send,
        next,
        ask: (text) => send(text).then(next),
        sendBytes: (bytes) => peer.send(bytes, port),
      };
    }

    it('lets a terminal join, hear its commands and answer them', async () => {
      const { rig, send, next, ask } = await bridged({ terminals: [6] });
      expect(await ask('0100 0077 0005 0006')).to.equal('0200 0077 0005');
      const check = rig.reader(TO).MUX_STATUS.SERVICE_REQUEST.check(true, 10_000);
      rig.writer(TO).N.setAndSend(0x8000);
      expect(await next()).to.equal('0328 0001 2821 8000');
      await send('0400 0001 2900');
      expect(await check).to.equal(true);

      const reader = rig.reader(FROM);
      expect(await next()).to.equal('0328 0002 2c41');
      expect(await ask('0400 0002')).to.equal('0329 0003 2c41');
      await send('0400 0003 2800 0042');
      expect([await reader.N.check(0x42, 10_000), reader.MUX_BUS.get()]).to.deep.equal([true, 'B']);
      rig.requestor.release();
    });

    it('keeps an address from a second program while the first goes on joining', async () => {
      const [{ ask, port }, other] = [await bridged(), await openPeer()];
      const joins = [ask('0100 0001 0005'), other.send(Buffer.from('0100000200050007', 'hex'), port)];
      await until(() => other.received.length > 0);
      expect([await joins[0], other.received[0].hex]).to.deep.equal(['0200 0001 0005', '020000020007']);
    });

    it('reads no data from a reply with the wrong length or address', async () => {
      const { rig, send, next, ask } = await bridged({ retry: false });
      await ask('0100 0000 0005');
      const polled = onBus('POLLED', { subaddress: 2, direction: 'transmit' });
      const [results, values] = [
        collect(rig.reader(polled).MUX_RESULT.values$),
        collect(rig.reader(polled).N.values$),
      ];
      for (const reply of ['2800', '2800 0001 0002', '3000 0001']) {
        rig.writer(polled).send();
        await send(`0400 ${(await next()).split(' ')[1]} ${reply}`);
      }
      await until(() => results.length === 3);
      expect([results, values]).to.deep.equal([['WRONG_WORD_COUNT', 'WRONG_WORD_COUNT', 'FORMAT_ERROR'], []]);
    });

    it('takes a terminal that does not reply for absent, and says so', async () => {
      const { rig, ask } = await bridged({ bridgeTimeoutMs: 20 });
      await ask('0100 0000 0005');
      expect(await rig.reader(FROM).MUX_RESULT.check('NO_RESPONSE', 10_000)).to.equal(true);
      await until(() => rig.warnings.length > 0);
      expect(rig.warnings[0]).to.include('no reply from terminal 5 within 20 ms');
    });

    it('lets a controller drive the terminals that the runtime plays', async () => {
      const { rig, ask } = await bridged({ controller: 'external', terminals: [5] });
      const heard = rig.reader(TO).N.check(0x1234, 10_000);
      expect(() => rig.writer(TO)).to.throw(
        RigError,
        'TO is sent by the controller of the bus bus, which is external',
      );
      rig.writer(FROM).N.set(0xbeef);
      await rig.environment.wait(100);
      expect(await ask('0500 0001 2821 1234')).to.equal('0600 0001 2821 1234 2800');
      expect(await ask('0501 0002 2c41')).to.equal('0601 0002 2c41 2800 beef');
      expect(await ask('0502 0003 3021 2c41')).to.equal('060a 0003 3021 2c41 2800 beef');
      expect(await heard).to.equal(true);
    });

    it('warns of datagrams that make no sense, and goes on', async () => {
      const { rig, send, ask, sendBytes } = await bridged();
      await Promise.all([
        sendBytes([]),
        sendBytes([1, 0, 0]),
        sendBytes(Buffer.alloc(9000)),
        send('0900 0000'),
        send('0500 0000 2821'),
        send('0400 0009'),
      ]);
      expect(await ask('0100 0001 001f 0007')).to.equal('0200 0001 0007');
      await until(() => rig.warnings.length === 4);
    });
  });

  describe("a lab's own card", () => {
    function cardOf(source) {
      const module = join(scratchFolder(), 'card.mjs');
      writeFileSync(module, source);
      return { mux: { bus: { card: { module, options: { word: 0x77 } } } } };
    }

    it('takes orders, and what it reports reaches readers, its losses too', async () => {
      const rig = await start(
        {},
        cardOf(`export default (host, { word }) => ({
        async transfer({ line, commands: [command], data }, startNs) {
          if (data[0] === 0xdead) host.lose(2);
          const words = data.length > 0 ? [command, ...data, 0x2800] : [command, 0x2800, word];
          return { line, startNs, endNs: startNs + 66_000, words, isTerminalToTerminal: false, errors: [] };
        },
      });`),
      );
      const reader = rig.reader(FROM);
      expect(await reader.N.check(0x77, 10_000)).to.equal(true);
      const check = reader.N.checkMaintain(0x77, 10_000);
      rig.writer(TO).N.setAndSend(0xdead);
      expect([await check, rig.points[1].reason]).to.deep.equal([
        false,
        'data was lost: the bus lost 2 transfers',
      ]);
      expect(() => rig.requestor.inject('bus', { kind: 'busy' })).to.throw(RigError, 'needs a simulated bus');
    });

    it('fails the start if it cannot open, and the environment if it throws later', async () => {
      expect(
        (await rejection(start({}, cardOf("export default () => { throw new Error('no device'); };"))))
          .message,
      ).to.match(/cannot open its card .*: no device/);
      const rig = await start(
        {},
        cardOf("export default () => ({ transfer: () => Promise.reject(new Error('unplugged')) });"),
      );
      expect((await rejection(rig.reader(FROM).N.checkMaintainNot(1, 10_000))).message).to.equal(
        'The bus thread died: unplugged',
      );
      expect(await rejection(rig.environment.stop())).to.be.instanceOf(RigError);
    });
  });
});
