import { expect } from 'chai';
import * as ote from 'ote-runtime';
import { COCKPIT_CONTROLS, COCKPIT_MUX } from '../../messages/cockpit.js';
import { rejection, until } from '../support/async.js';
import { define, hex } from '../support/messages.js';
import { onBus } from '../support/mux.js';
import { useRealRigs } from '../support/real-rig.js';
import { freePort, openPeer } from '../support/udp.js';
import { collect, virtualRig } from '../support/virtual-rig.js';

const { bool, defineLogicalMessage, ethernet, fixed, float32, RigError, uint } = ote;
const byte = (at, options) => uint({ byte: at, bits: 8, ...options });

const ETH = define(
  { SPEED: float32({ byte: 0 }), GEAR: byte(4), DEBUG: bool({ byte: 5 }) },
  { name: 'ETH', rate: 50, transport: ethernet({ channel: 'in' }) },
);
const MUX1 = onBus(
  'MUX1',
  {},
  {
    rate: 50,
    elements: { SPD: fixed({ byte: 0, bits: 12, resolution: 0.5 }), SPARE: bool({ byte: 1, msb: 7 }) },
  },
);
const MUX2 = onBus(
  'MUX2',
  { subaddress: 2 },
  { rate: 25, elements: { GEAR: uint({ byte: 1, bits: 4 }), SPARE: bool({ byte: 0 }) } },
);
const LOCAL = define({ GEAR: byte(0) }, { name: 'LOCAL' });
const CAR = defineLogicalMessage({
  name: 'CAR',
  associated: [LOCAL, ETH, { message: MUX1, rename: { SPD: 'SPEED' } }, MUX2],
});
const BUS = { mux: { bus: { terminals: [5] } } };

describe('a logical message', () => {
  const rigs = [
    ['the bus, as the most external', BUS, undefined, 'MUX2'],
    ['Ethernet, without a bus', {}, undefined, 'ETH'],
    ['local, with neither', { ethernet: {} }, undefined, 'LOCAL'],
    ['what the rig prefers', { ...BUS, prefer: ['ethernet'] }, undefined, 'ETH'],
    ['what the script asks for', BUS, { via: 'local' }, 'LOCAL'],
  ];
  for (const [what, options, choice, physical] of rigs) {
    it(`resolves to ${what}, and its test point says so`, async () => {
      const rig = await virtualRig(options);
      const check = rig.reader(CAR, choice).GEAR.check(3, 100);
      rig.writer(CAR, choice).GEAR.setAndSend(3);
      await check;
      expect(rig.points[0]).to.include({ name: 'CAR.GEAR', passed: true, message: physical });
    });
  }

  it('spreads over its parts, across positions, widths, scalings and names', async () => {
    const rig = await virtualRig(BUS);
    const seen = collect(rig.reader(CAR).transmissions$, ({ message, values }) => [message, { ...values }]);
    rig.writer(CAR).update({ SPEED: 100.4, GEAR: 9 });
    expect(await rig.reader(CAR).checkForTransmission(20)).to.equal(true);
    expect(hex(rig.reader(CAR).getData())).to.equal('0c90' + '0090');
    expect(seen).to.deep.equal([['MUX2', { GEAR: 9, SPEED: 100.5 }]]);
    expect(rig.log.map(({ text }) => text)).to.deep.equal(['CAR.SPEED = 100.4', 'CAR.GEAR = 9']);
  });

  it('passes a check on the whole only if every part passes', async () => {
    const rig = await virtualRig(BUS);
    rig.writer(MUX1);
    await rig.reader(CAR).checkForTransmission(100);
    expect(rig.points).to.have.length(1);
    expect(rig.points[0]).to.include({ passed: false, message: 'MUX1 + MUX2', actual: '1 of 2 passed' });
  });

  it('says nothing of the whole on a rig that lacks a part', async () => {
    const elsewhere = onBus('FAR', { bus: 'other' }, { elements: { FLAPS: byte(0) } });
    const reader = (await virtualRig(BUS)).reader(
      defineLogicalMessage({ name: 'ALL', associated: [MUX2, elsewhere] }),
    );
    expect((await rejection(reader.checkForNoTransmissions(10))).message).to.include(
      'ALL is not whole on the rig test',
    );
    expect(() => reader.getData()).to.throw(RigError, 'is not whole');
  });

  it('changes no part when one refuses a value or a rate', async () => {
    const fat = (n) =>
      onBus(`FAT${n}`, { subaddress: 10 + n }, { size: 64, rate: 500, elements: { [`N${n}`]: byte(0) } });
    const rig = await virtualRig({ mux: { bus: { minorFrameHz: 1000, terminals: [5] } } });
    const parts = [fat(0), fat(1)];
    const writer = rig.writer(defineLogicalMessage({ name: 'WIDE', associated: parts }));
    expect(() => writer.update({ N0: 1, N1: 256 })).to.throw(ote.ValueError);
    expect(() => writer.changeRate(1000)).to.throw(RigError, 'cannot carry FAT0');
    expect([writer.N0.get(), ...parts.map((part) => rig.writer(part).getRate())]).to.deep.equal([
      0, 500, 500,
    ]);
  });

  it('shares its bytes with the physical message, and each holds it until released', async () => {
    const rig = await virtualRig();
    const physical = rig.writer(ETH);
    rig.writer(CAR).GEAR.set(4);
    expect(rig.writer(CAR, { via: 'ethernet' })).to.equal(rig.writer(CAR));
    rig.requestor.release(CAR);
    expect([physical.GEAR.get(), await rig.reader(ETH).checkForTransmissions(2, 100)]).to.deep.equal([
      4,
      true,
    ]);
  });

  it('names the element, the message and the rig when an element has no counterpart', async () => {
    const rig = await virtualRig(BUS);
    const [writer, reader] = [rig.writer(CAR), rig.reader(CAR)];
    const transmissions = collect(reader.transmissions$);
    await rig.advance(50);
    const uses = [
      () => writer.DEBUG.set(true),
      () => writer.update({ DEBUG: true }),
      () => reader.elements.DEBUG.checkNot(true),
      () => transmissions[0].values.DEBUG,
    ];
    for (const use of uses)
      expect(use).to.throw(
        RigError,
        'CAR.DEBUG has no counterpart on the rig test, where CAR is MUX1 and MUX2',
      );
    expect(() => reader.SPARE.get()).to.throw(
      RigError,
      'CAR.SPARE is ambiguous on the rig test: it is MUX1.SPARE and MUX2.SPARE',
    );
  });

  it('says what the rig lacks when nothing resolves', async () => {
    const rig = await virtualRig();
    expect(() => rig.writer(CAR, { via: 'mux' })).to.throw(
      RigError,
      /CAR cannot be used on the rig test:\n {2}MUX1 uses the bus bus, which the rig test does not have/,
    );
    expect(() => rig.writer(ETH, { via: 'mux' })).to.throw(ote.UsageError, 'cannot go via mux');
  });

  it("matches elements by the definition's own rule", async () => {
    const lower = onBus('LOWER', {}, { elements: { b_gear: byte(1) } });
    const rig = await virtualRig(BUS);
    rig
      .writer(
        defineLogicalMessage({
          name: 'L',
          associated: [ETH, lower],
          match: (name, other) => other === `b_${name.toLowerCase()}`,
        }),
      )
      .GEAR.set(7);
    expect(hex(rig.writer(lower).getData())).to.equal('0007');
  });

  const mistakes = {
    'one is uint and the other bool': [LOCAL, onBus('M', {}, { elements: { GEAR: bool({ byte: 0 }) } })],
    'one is in ft and the other in m': ['ft', 'm'].map((units, i) =>
      i ? onBus('B', {}, { elements: { H: byte(0, { units }) } }) : define({ H: byte(0, { units }) }),
    ),
    'rename names SPEED, which MUX1 does not have': [{ message: MUX1, rename: { SPEED: 'SPD' } }],
    'ETH is associated twice': [ETH, ETH],
    'associated takes messages from defineMessage': [CAR],
    'one or more messages': [],
  };
  for (const [text, associated] of Object.entries(mistakes)) {
    it(`is refused with: ${text}`, () =>
      expect(() => defineLogicalMessage({ name: 'L', associated })).to.throw(ote.DefinitionError, text));
  }

  describe('on the wire', () => {
    const start = useRealRigs();

    it('BLINK is 40 00 00 00 on Ethernet', async () => {
      const peer = await openPeer();
      (await start({ commands: { send: peer.address } }))
        .writer(COCKPIT_CONTROLS)
        .WARNING_LIGHT.setAndSend('BLINK');
      await until(() => peer.received.some((datagram) => datagram.hex === '40000000'));
    });

    it('BLINK is 00 00 80 00 on the bus, and nothing goes on Ethernet', async () => {
      const [peer, terminal, port] = [await openPeer(), await openPeer(), await freePort()];
      const rig = await start(
        { commands: { send: peer.address } },
        { mux: { avionics: { bridge: `127.0.0.1:${port}` } } },
      );
      terminal.socket.on('message', (bytes) => terminal.send([4, 0, bytes[2], bytes[3], 0x28, 0], port));
      await terminal.send([1, 0, 0, 0, 0, 5], port);
      await until(() => terminal.received.length > 0);
      rig.writer(COCKPIT_CONTROLS).WARNING_LIGHT.set('BLINK');
      await until(() => terminal.received.some((datagram) => datagram.hex.slice(8) === '2822' + '00008000'));
      expect([peer.received, hex(rig.writer(COCKPIT_MUX).getData())]).to.deep.equal([[], '00008000']);
    });
  });
});
