import { expect } from 'chai';
import { bool, DefinitionError, uint, UsageError } from 'ote-runtime';
import { define } from '../support/messages.js';
import { virtualRig } from '../support/virtual-rig.js';

const elements = {
  A: uint({ byte: 0, bits: 8, default: 7 }),
  ON: bool({ byte: 1 }),
  COUNT: uint({ byte: 2, bits: 8, fill: { kind: 'sequence' } }),
};
const PERIODIC = define(elements, { rate: 50, size: 3 });
const ON_DEMAND = define(elements, { size: 3 });

describe('a writer', () => {
  let rig;
  beforeEach(async () => (rig = await virtualRig()));

  /** What a reader of another requestor sees. */
  function watch(definition, pick = ({ timeMs }) => timeMs) {
    const seen = [];
    const reader = rig.environment.messageManager
      .createMessageRequestor('watcher')
      .getMessageReader(definition);
    reader.transmissions$.subscribe((transmission) => seen.push(pick(transmission)));
    return async (ms) => {
      await rig.advance(ms);
      return seen.splice(0);
    };
  }

  it('starts a scheduled message as soon as it is obtained, and not before', async () => {
    const during = watch(PERIODIC);
    expect(await during(100)).to.deep.equal([]);
    rig.writer(PERIODIC);
    expect(await during(50)).to.deep.equal([100, 120, 140]);
  });

  it('keeps a message with scheduled: false silent until schedule', async () => {
    const definition = define(elements, { rate: 50, scheduled: false, phaseMs: 5 });
    const [during, writer] = [watch(definition), rig.writer(definition)];
    expect(await during(50)).to.deep.equal([]);
    writer.schedule();
    expect(await during(40)).to.deep.equal([65, 85]);
  });

  it('does not schedule on changeRate', async () => {
    const [during, writer] = [watch(ON_DEMAND), rig.writer(ON_DEMAND)];
    writer.changeRate(12.5);
    expect(await during(200)).to.deep.equal([]);
    writer.schedule();
    expect(await during(100)).to.deep.equal([200, 280]);
  });

  it('sends nothing when scheduled without a rate, until it has one', async () => {
    const [during, writer] = [watch(ON_DEMAND), rig.writer(ON_DEMAND)];
    writer.schedule();
    expect(await during(100)).to.deep.equal([]);
    writer.changeRate(100);
    expect(await during(15)).to.deep.equal([100, 110]);
    writer.changeRateToDefault();
    expect(await during(100)).to.deep.equal([]);
  });

  it('changes its rate, and changes it back', async () => {
    const [during, writer] = [watch(PERIODIC), rig.writer(PERIODIC)];
    await during(0);
    writer.changeRate(400);
    expect(await during(5)).to.deep.equal([2.5, 5]);
    writer.changeRateToDefault();
    expect(await during(40)).to.deep.equal([25, 45]);
    expect(() => writer.changeRate(0)).to.throw(UsageError, 'M: the rate must be above 0');
  });

  it('still sends after unschedule', async () => {
    const [during, writer] = [watch(PERIODIC), rig.writer(PERIODIC)];
    await during(10);
    writer.unschedule();
    writer.send();
    expect(await during(100)).to.deep.equal([10]);
  });

  it('counts periodic and single transmissions in one sequence', async () => {
    const [during, writer] = [watch(PERIODIC, ({ values }) => values.COUNT), rig.writer(PERIODIC)];
    rig.at(10, () => writer.send());
    expect(await during(40)).to.deep.equal([0, 1, 2, 3]);
  });

  it('logs set, update and setRaw, but not setNoLog', () => {
    const writer = rig.writer(ON_DEMAND);
    writer.A.set(1);
    writer.A.setNoLog(2);
    expect(writer.A.get()).to.equal(2);
    writer.update({ ON: true });
    writer.A.setRaw(3);
    expect(rig.log.map(({ text }) => text)).to.deep.equal(['M.A = 1', 'M.ON = true', 'M.A = raw 3']);
  });

  it('toggles a bool, between two values, and for a time', async () => {
    const { A, ON } = rig.writer(ON_DEMAND);
    ON.toggle();
    A.toggle(7, 9);
    expect([ON.get(), A.get()]).to.deep.equal([true, 9]);
    await rig.settle(A.toggle(1, 2, 30));
    expect(rig.log.slice(2).map(({ timeMs, value }) => [timeMs, value])).to.deep.equal([
      [0, 1],
      [30, 2],
    ]);
  });

  it('is shared by all requestors, and stops with the last release', async () => {
    const during = watch(PERIODIC, ({ values }) => values.A);
    const other = rig.environment.messageManager.createMessageRequestor('other');
    expect(rig.writer(PERIODIC)).to.equal(rig.writer(PERIODIC));
    rig.writer(PERIODIC).A.set(1);
    expect(other.getMessageWriter(PERIODIC).A.get()).to.equal(1);
    rig.requestor.release();
    expect(await during(30)).to.deep.equal([1, 1]);
    other.release(PERIODIC);
    expect(await during(100)).to.deep.equal([]);
  });

  it('starts from defaults when obtained again, and the released one refuses to work', () => {
    const old = rig.writer(PERIODIC);
    old.A.set(1);
    old.changeRate(1);
    rig.requestor.release();
    expect([rig.writer(PERIODIC).A.get(), rig.writer(PERIODIC).getRate()]).to.deep.equal([7, 50]);
    for (const use of [() => old.A.set(1), () => old.A.setNoLog(1), () => old.send()])
      expect(use).to.throw(UsageError, 'was released');
  });

  it('refuses a second definition with the name of one in use', () => {
    rig.writer(PERIODIC);
    expect(() => rig.writer(ON_DEMAND)).to.throw(DefinitionError, 'Two definitions named M');
  });
});
