/** Run by multicast.test.ts, inside a new network namespace. It refuses to run anywhere else. */
import { execFileSync } from 'node:child_process';
import { networkInterfaces } from 'node:os';
import { expect } from 'chai';
import { rejection, until } from '../support/async.js';
import { onChannel, useRealRigs } from '../support/real-rig.js';

if (Object.keys(networkInterfaces()).length > 0)
  throw new Error('This suite must run in an empty network namespace');

const [A, B] = [onChannel('A'), onChannel('B')];

describe('a network of two links', () => {
  const start = useRealRigs();

  before(async () => {
    const links = [0, 1].flatMap((n) => [
      `link add net${n} type veth peer name far${n}`,
      `link set net${n} up`,
      `link set far${n} up`,
      `address add 192.0.2.${n * 128 + 1}/25 brd + dev net${n}`,
      `address add 2001:db8:${n}::1/64 dev net${n} nodad`,
    ]);
    execFileSync('ip', ['-batch', '-'], { input: ['link set lo up', ...links].join('\n') });
    await until(() => networkInterfaces().net0 && networkInterfaces().net1);
  });

  /** Sends 1 on A and 2 on B from one rig, and gives what the readers of another saw. */
  async function exchange(sending, listening) {
    const [sender, listener] = [await start(sending), await start(listening)];
    const seen = [A, B].map((definition) => {
      const values = [];
      listener.reader(definition).N.values$.subscribe((value) => values.push(value));
      return values;
    });
    sender.writer(A).N.setAndSend(1);
    sender.writer(B).N.setAndSend(2);
    await sender.environment.stop();
    await listener.environment.wait(200);
    await listener.environment.stop();
    return seen;
  }

  const groups = {
    IPv4: ['239.1.1.1:5000', '239.1.1.2:5000'],
    IPv6: ['[ff15::1:1]:5000', '[ff02::1:2]:5000'],
  };
  for (const [family, [a, b]] of Object.entries(groups)) {
    it(`keeps ${family} groups on one port apart`, async () => {
      const channels = (role) => ({
        A: { [role]: a, interface: 'net0' },
        B: { [role]: b, interface: 'net0' },
      });
      expect(await exchange(channels('send'), channels('listen'))).to.deep.equal([[1], [2]]);
    });
  }

  it('joins on the interface that it is given, whatever it binds to', async () => {
    const sending = {
      A: { send: '239.1.1.1:5000', interface: 'net1' },
      B: { send: '239.1.1.2:5001', interface: 'net1' },
    };
    const listening = {
      A: { listen: '239.1.1.1:5000', bind: '0.0.0.0', interface: '192.0.2.129' },
      B: { listen: '239.1.1.2:5001', bind: '0.0.0.0', interface: '192.0.2.1' },
    };
    expect(await exchange(sending, listening)).to.deep.equal([[1], []]);
  });

  it('does not hear its own machine when loopback is off', async () => {
    const channels = (role) => ({
      A: { [role]: '239.1.1.1:5000', interface: 'net0', loopback: false },
      B: { [role]: '239.1.1.2:5000', interface: 'net0', ttl: 4 },
    });
    expect(await exchange(channels('send'), channels('listen'))).to.deep.equal([[], [2]]);
  });

  it('sends and hears broadcasts', async () => {
    const sending = {
      A: { send: '192.0.2.127:5000', broadcast: true },
      B: { send: '255.255.255.255:5001', source: '192.0.2.1:5002' },
    };
    expect(
      await exchange(sending, { A: { listen: '192.0.2.127:5000' }, B: { listen: '0.0.0.0:5001' } }),
    ).to.deep.equal([[1], [2]]);
  });

  it('refuses bindings that would mix groups or hear nothing, and an interface that is not there', async () => {
    const group = (n, options) => ({ listen: `239.1.1.${n}:5000`, interface: 'net0', ...options });
    const errorOf = async (channels) => (await rejection(start(channels))).message;
    expect(await errorOf({ A: group(1, { bind: '0.0.0.0' }), B: group(2) })).to.include(
      "each other's traffic",
    );
    expect(await errorOf({ A: group(1, { bind: '192.0.2.1' }) })).to.include('gets no multicast');
    expect(await errorOf({ A: group(1, { interface: 'net7' }) })).to.include('no IPv4 interface net7');
  });
});
