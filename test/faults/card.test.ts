import { expect } from 'chai';
import { project } from '../support/project.js';
import { openPeer } from '../support/udp.js';

const SCRIPT = `import { defineMessage, ethernet, mux, uint } from 'ote-runtime';
  const on = (name, transport, rate) => defineMessage({ name, transport, rate, size: 2, elements: { N: uint({ byte: 0, bits: 16 }) } });
  const POWER = on('POWER', ethernet({ channel: 'power' }));
  const WORD = on('WORD', mux({ bus: 'bus', rt: 5, subaddress: 1, direction: 'transmit' }), 50);
  script('S', () => {
    teardown(async (t) => { await t.getMessageReader(WORD).checkForNoTransmissions(50); t.getMessageWriter(POWER).N.setAndSend(7); });
    testCase('c', (t) => t.getMessageReader(WORD).N.check(1, 60000));
  });`;

const CARDS = {
  unplugged: "throw new Error('unplugged');",
  'did not finish transfer() within 5 s': 'return new Promise(() => {});',
  'blocked it for 5 s': 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);',
};

describe('a card that throws, never answers or blocks its thread', () => {
  it('fails a check whose window was over before that was noticed', async () => {
    const { run } = await project({
      script: SCRIPT.replace(
        /teardown.*/,
        'teardown((t) => t.getMessageReader(WORD).checkForNoTransmissions(200));',
      ).replace('N.check(1, 60000)', 'definition'),
      'rig.ts': "export default { name: 'lab', mux: { bus: { card: { module: './card.mjs' } } } };",
      'card.mjs': `export default () => ({ transfer() { ${CARDS['blocked it for 5 s']} } });`,
    }).run();
    expect(run.scripts[0].teardown.points[0]).to.include({ passed: false });
  });

  it('fails the run and all checks on its bus, and teardown can still use the other links', async () => {
    const failing = async ([words, body]) => {
      const peer = await openPeer();
      const rig = {
        name: 'lab',
        ethernet: { power: { send: peer.address } },
        mux: { bus: { card: { module: './card.mjs' } } },
      };
      const { status, run } = await project({
        script: SCRIPT,
        'rig.ts': `export default ${JSON.stringify(rig)};`,
        'card.mjs': `export default () => ({ transfer() { ${body} } });`,
      }).run();
      expect(run.errors[0].message).to.include(words);
      expect([status, run.totals.points, peer.received.length]).to.deep.equal([
        1,
        { passed: 0, failed: 2 },
        1,
      ]);
    };
    await Promise.all(Object.entries(CARDS).map(failing));
  });
});
