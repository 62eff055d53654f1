/** Run by network.test.ts, inside a new network namespace. The unit is in a second, at the other end of one link. */
import { execFileSync } from 'node:child_process';
import { networkInterfaces } from 'node:os';
import { expect } from 'chai';
import { uint } from 'ote-runtime';
import { launch } from '../support/project.js';
import { onChannel, useRealRigs } from '../support/real-rig.js';

if (Object.keys(networkInterfaces()).length > 0)
  throw new Error('This suite must run in an empty network namespace');

const ADDRESSES = { unicast: '192.0.2.1', multicast: '239.1.1.1' };
const UNIT = `console.log('up'); let n = 0; const socket = dgram.createSocket('udp4');
  setInterval(() => { n++; ${JSON.stringify(Object.values(ADDRESSES))}.forEach((to, i) => socket.send(Buffer.of(7, n & 255), 5000 + i, to, () => {})); }, 10);`;
const elements = {
  N: uint({ byte: 0, bits: 8 }),
  COUNT: uint({ byte: 1, bits: 8, fill: { kind: 'sequence' } }),
};
const MESSAGES = Object.keys(ADDRESSES).map((name) =>
  onChannel(name, { size: 2, rate: 100, staleAfterMs: 500, elements }),
);

describe('a unit across a link', () => {
  const start = useRealRigs();
  let unit, rig, readers;
  const near = (line) => execFileSync('ip', line.split(' '));
  const far = (line) => execFileSync('nsenter', [`--net=/proc/${unit.child.pid}/ns/net`, ...line.split(' ')]);
  const both = (check) => Promise.all(readers.map(check));

  before(async () => {
    unit = launch('unshare', ['--net', process.execPath, '-e', UNIT]);
    await unit.printed('up');
    [
      `link add near type veth peer name far netns ${unit.child.pid}`,
      'address add 192.0.2.1/24 dev near',
      'link set near up',
    ].forEach(near);
    ['ip address add 192.0.2.2/24 dev far', 'ip link set far up', 'ip route add 239.0.0.0/8 dev far'].forEach(
      far,
    );
  });
  after(() => unit.child.kill());
  beforeEach(async () => {
    rig = await start({
      unicast: { listen: `${ADDRESSES.unicast}:5000` },
      multicast: { listen: `${ADDRESSES.multicast}:5001`, interface: '192.0.2.1' },
    });
    readers = MESSAGES.map(rig.reader);
    expect(await both((reader) => reader.N.check(7, 5000))).to.deep.equal([true, true]);
  });

  it('has its lost datagrams counted, noted, and fail a strict check', async () => {
    const checks = [false, true].map((strict) =>
      both((reader) => reader.N.checkMaintain(7, { timeout: 1500, strict })),
    );
    far('ip route add blackhole 192.0.2.1/32');
    far('ip route add blackhole 239.1.1.1/32');
    await rig.environment.wait(40);
    ['192.0.2.1', '239.1.1.1'].forEach((address) => far(`ip route del blackhole ${address}/32`));
    expect(await Promise.all(checks)).to.deep.equal([
      [true, true],
      [false, false],
    ]);
    expect(
      rig.points.filter(({ passed, notes }) => passed && notes?.join().includes('sequence counter')),
    ).to.have.length(2);
    for (const { sequenceMissing } of Object.values(await rig.statistics()))
      expect(sequenceMissing).to.be.above(0);
  });

  it('fails every check during a partition, and is heard again after it', async () => {
    const holding = both((reader) => reader.N.checkMaintain(7, 1000));
    near('link set near down');
    expect(
      [
        await holding,
        await both((reader) => reader.N.check(7)),
        await both((reader) => reader.N.checkNot(1, 50)),
      ].flat(),
    ).not.to.include(true);
    near('link set near up');
    expect(await both((reader) => reader.N.check(7, 8000))).to.deep.equal([true, true]);
  });
});
