import { expect } from 'chai';
import { until } from '../support/async.js';
import { frame, pcapAt } from '../support/captures.js';
import { project } from '../support/project.js';
import { openPeer } from '../support/udp.js';

describe('ote play', () => {
  /** The capture has five datagrams 100 ms apart, addressed to `other`, or to the port of the rig's unit. */
  async function bench({ isToUnit = true } = {}) {
    const [unit, other] = [await openPeer(), await openPeer()];
    const port = isToUnit ? unit.port : other.port;
    const lab = project({
      'rig.ts': `export default { name: 'lab', ethernet: { out: { send: '${unit.address}' } } }`,
      'a.pcap': pcapAt([0, 1, 2, 3, 4].map((i) => [100 * i, frame(`0${i}`, port, { dst: '127.0.0.1' })])),
    });
    const start = (...flags) => lab.start('play', 'a.pcap', '--rig', 'rig.ts', ...flags);
    const heard = async (count) => (
      await until(() => unit.received.length >= count),
      unit.received.map(({ bytes }) => bytes[0]).join('')
    );
    return { unit, other, start, heard };
  }

  it('sends each datagram in order, and takes as long as the speed says', async () => {
    const { unit, start, heard } = await bench();
    const times = [];
    unit.socket.on('message', () => times.push(performance.now()));
    const { status, stdout } = await start('--speed', '0.25').done;
    expect([status, await heard(5)]).to.deep.equal([0, '01234']);
    expect(stdout).to.include('Played 5 datagrams');
    expect(times[4] - times[0]).to.be.above(1000);
  });

  it('loops over a range', async () => {
    const { start, heard } = await bench();
    await start('--from', '0.1', '--to', '0.3', '--loop', '3', '--speed', '10').done;
    expect(await heard(9)).to.equal('123123123');
  });

  it('loops until it is stopped', async () => {
    const { start, heard } = await bench();
    const playing = start('--speed', '20', '--loop');
    await heard(12);
    playing.child.kill('SIGINT');
    expect((await playing.done).status).to.equal(130);
  });

  it("sends to the rig's address and never to the capture's", async () => {
    const { other, start, heard } = await bench({ isToUnit: false });
    const refused = await start().done;
    expect([refused.status, refused.stderr.includes(`port ${other.port} of 127.0.0.1 (5)`)]).to.deep.equal([
      2,
      true,
    ]);
    await start('--map', `${other.port}=out`, '--speed', '100').done;
    expect([await heard(5), other.received]).to.deep.equal(['01234', []]);
  });

  const MISTAKES = {
    'holds nothing to send between': ['--from', '9'],
    'is not after --from': ['--from', '2', '--to', '1'],
    'did you mean out?': ['--map', '1=outt'],
    'a factor above 0': ['--speed', '0'],
  };
  for (const [words, flags] of Object.entries(MISTAKES)) {
    it(`refuses ${flags.join(' ')}`, async () => {
      const { status, stderr } = await (await bench()).start(...flags).done;
      expect([status, stderr.includes(words)], stderr).to.deep.equal([2, true]);
    });
  }
});
