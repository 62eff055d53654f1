import { expect } from 'chai';
import { defineMessage, ethernet, local, mux, uint, UsageError } from 'ote-runtime';
import { until } from '../support/async.js';
import { project } from '../support/project.js';
import { useRealRigs } from '../support/real-rig.js';
import { openPeer } from '../support/udp.js';
import { collect, virtualRig } from '../support/virtual-rig.js';

const elements = {
  N: uint({ byte: 0, bits: 16 }),
  COUNT: uint({ byte: 2, bits: 8, fill: { kind: 'sequence' } }),
  SUM: uint({ byte: 3, bits: 8, fill: { kind: 'checksum', algorithm: 'sum' } }),
};
const on = (transport, options) => defineMessage({ name: 'M', transport, size: 4, elements, ...options });
const TRANSPORTS = {
  Ethernet: ethernet({ channel: 'in' }),
  local: local(),
  '1553, to a terminal': mux({ bus: 'bus', rt: 5, subaddress: 1, direction: 'receive' }),
  '1553, from a terminal': mux({ bus: 'bus', rt: 5, subaddress: 1, direction: 'transmit' }),
};

describe('an injected fault', () => {
  /** Sends N = 1, 2, … 20 ms apart, with the fault in force from the second on. */
  async function play(definition, role, fault, frames = 5) {
    const rig = await virtualRig({ mux: { bus: { terminals: [5] } } });
    const seen = collect(rig.reader(definition).transmissions$, ({ values }) => values);
    let injection;
    for (let n = 1; n <= frames; n++) {
      if (n === 2) injection = rig.inject(rig[role](definition), fault);
      rig.writer(definition).N.setAndSend(n);
      await rig.advance(n === 1 ? 19 : 20);
    }
    await rig.advance(200);
    return {
      rig,
      injection,
      values: seen.map(({ N }) => N).join(' '),
      counts: seen.map(({ COUNT }) => COUNT).join(' '),
    };
  }

  const faults = [
    [{ kind: 'drop', count: 2 }, '1 4 5', '0 3 4'],
    [{ kind: 'drop', durationMs: 50 }, '1 5', '0 4'],
    [{ kind: 'delay', ms: 50, count: 1 }, /^1 3 4 (2 5|5 2)$/],
    [{ kind: 'duplicate', count: 1 }, '1 2 2 3 4 5', '0 1 1 2 3 4'],
    [{ kind: 'reorder', count: 1 }, '1 3 2 4 5', '0 2 1 3 4'],
    [{ kind: 'flip-bits', bits: [15], count: 1 }, '1 3 4 5'],
    [{ kind: 'flip-bits', count: 2 }, '1 4 5'],
    [{ kind: 'truncate', count: 1 }, '1 3 4 5'],
    [{ kind: 'bad-checksum', count: 3 }, '1 5'],
    [{ kind: 'frozen-counter', count: 2 }, '1 2 3 4 5', '0 1 1 1 4'],
  ];
  for (const [link, transport] of Object.entries(TRANSPORTS)) {
    for (const role of ['writer', 'reader']) {
      it(`does what it says on a ${role}, on ${link}`, async () => {
        for (const [fault, values, counts] of faults) {
          const seen = await play(on(transport), role, fault);
          expect(seen.values, JSON.stringify(fault)).to.match(
            typeof values === 'string' ? new RegExp(`^${values}$`) : values,
          );
          if (counts) expect(seen.counts, JSON.stringify(fault)).to.equal(counts);
        }
      });
    }
  }

  const PLAIN = on(local(), { elements: { N: elements.N } });

  it('flips exactly the bits that it is given', async () => {
    expect((await play(PLAIN, 'writer', { kind: 'flip-bits', bits: [7, 15], count: 1 }, 3)).values).to.equal(
      '1 259 3',
    );
  });

  for (const role of ['writer', 'reader']) {
    it(`delays by exactly its time on a ${role}, and checks go by the later arrival`, async () => {
      const rig = await virtualRig();
      const { N } = rig.reader(PLAIN);
      rig.inject(rig[role](PLAIN), { kind: 'delay', ms: 30 });
      const checks = [N.check(1, 29.999), N.check(1, 30)];
      rig.writer(PLAIN).N.setAndSend(1);
      expect(await Promise.all(checks)).to.deep.equal([false, true]);
    });
  }

  it('hits the same frames for the same seed, at about its probability', async () => {
    const survivors = async (seed) =>
      (await play(PLAIN, 'writer', { kind: 'drop', probability: 0.25, seed }, 401)).values;
    const [first, again, other] = [await survivors(7), await survivors(7), await survivors(8)];
    expect(first).to.equal(again).and.not.to.equal(other);
    expect(first.split(' ').length).to.be.within(270, 330);
  });

  it('gives up what it holds when lifted, and is logged with its seed and its hits', async () => {
    const { rig, injection, values } = await play(
      PLAIN,
      'writer',
      { kind: 'delay', ms: 9000, probability: 1 },
      3,
    );
    expect([values, injection.hits]).to.deep.equal(['1', 2]);
    injection.lift();
    expect(rig.reader(PLAIN).N.get()).to.equal(3);
    expect(rig.log.filter(({ kind }) => kind === 'fault').map(({ text }) => text)).to.deep.equal([
      'injected delay on the writer of M (ms 9000, probability 1, seed 1)',
      'lifted delay on the writer of M after 2 hits',
    ]);
  });

  it('is warned of if it hit nothing', async () => {
    const rig = await virtualRig();
    rig.inject(rig.writer(PLAIN), { kind: 'drop' }).lift();
    await rig.environment.stop();
    expect(rig.warnings).to.deep.equal(['The fault drop on the writer of M hit nothing']);
  });

  const mistakes = {
    'did you mean drop?': { kind: 'dorp' },
    'unknown option duration; did you mean durationMs?': { kind: 'drop', duration: 5 },
    'probability must be above 0 and at most 1, not 50': { kind: 'drop', probability: 50 },
    'ms must be a number above 0': { kind: 'delay' },
    'it has no checksum element': { kind: 'bad-checksum' },
    'it has no sequence element': { kind: 'frozen-counter' },
    'it has only 32 bits': { kind: 'flip-bits', bits: [32] },
    'it has only 4 bytes': { kind: 'truncate', bytes: 4 },
    'The fault busy is for 1553': { kind: 'busy' },
  };
  for (const [text, fault] of Object.entries(mistakes)) {
    it(`is refused with: ${text}`, async () => {
      const rig = await virtualRig();
      expect(() => rig.inject(rig.writer(PLAIN), fault)).to.throw(UsageError, text);
    });
  }

  describe('in real time', () => {
    const start = useRealRigs();

    it('reaches the datagrams on the wire', async () => {
      const peer = await openPeer();
      const rig = await start({ in: { send: peer.address } });
      const writer = rig.writer(on(TRANSPORTS.Ethernet));
      for (const [n, fault] of [
        { kind: 'delay', ms: 300 },
        { kind: 'truncate' },
        { kind: 'drop' },
        { kind: 'bad-checksum' },
        { kind: 'duplicate' },
      ].entries()) {
        rig.requestor.inject(writer, { ...fault, count: 1 });
        writer.N.setAndSend(n + 1);
        await rig.environment.wait(5);
      }
      await until(() => peer.received.length === 5);
      expect(peer.received.map(({ hex }) => hex)).to.have.members([
        '00010001',
        '000201',
        '00040306',
        '00050409',
        '00050409',
      ]);
    });
  });

  it("is lifted before its case's teardown, or with its script if setup injected it, and is kept with the run", async () => {
    const lab = project({
      script: `const flows = (t) => t.getMessageReader(LAMP).checkForTransmission(100);
        script('Case', () => {
          teardownEach(flows);
          testCase('injects', (t) => { t.inject(t.getMessageWriter(LAMP), { kind: 'drop' }); return t.getMessageReader(LAMP).checkForNoTransmissions(100); });
          testCase('is clear', flows);
        });
        script('Setup', () => {
          setup((t) => t.inject(t.getMessageWriter(LAMP), { kind: 'drop' }));
          for (const name of ['one', 'two']) testCase(name, (t) => t.getMessageReader(LAMP).checkForNoTransmissions(100));
          teardown(flows);
        });`,
    });
    expect((await lab.run('--clock', 'virtual')).run.totals.points).to.deep.equal({ passed: 7, failed: 0 });
    const [{ log }] = (await lab.stored()).scripts[0].cases;
    expect(log.map(({ text }) => text)).to.deep.equal([
      'injected drop on the writer of LAMP',
      'lifted drop on the writer of LAMP after 11 hits',
    ]);
  });
});
