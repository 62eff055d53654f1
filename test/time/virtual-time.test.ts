import { expect } from 'chai';
import { ethernet, RigError, uint } from 'ote-runtime';
import { pause, rejection } from '../support/async.js';
import { define } from '../support/messages.js';
import { project } from '../support/project.js';
import { onChannel, useRealRigs } from '../support/real-rig.js';
import { openPeer } from '../support/udp.js';
import { collect, virtualRig } from '../support/virtual-rig.js';

const [ASK, ANSWER] = [onChannel('ASK'), onChannel('ANSWER')];

const ECHO = {
  name: 'echo',
  run(m) {
    m.getMessageReader(ASK).N.values$.subscribe(async (n) => {
      await m.wait(25);
      m.getMessageWriter(ANSWER).N.setAndSend(n + 1);
    });
  },
};

describe('virtual time', () => {
  it("counts a model's answer at the very end of a window", async () => {
    const rig = await virtualRig({ ethernet: { ASK: {}, ANSWER: {} }, models: [ECHO] });
    const answer = rig.reader(ANSWER);
    const checks = [answer.checkForNoTransmissions(25), answer.checkForTransmission(25)];
    rig.writer(ASK).send();
    expect(await Promise.all(checks)).to.deep.equal([false, true]);
  });

  it('keeps the schedule going past a delay that is no whole number of nanoseconds', async () => {
    const [rig, message] = [await virtualRig(), define({}, { rate: 100 })];
    const reader = rig.reader(message);
    rig.inject(rig.writer(message), { kind: 'delay', ms: 100 / 3, count: 1 });
    expect(await reader.checkForTransmissions(50, 500)).to.equal(true);
  });

  it('stands still while nothing waits for it, though messages are scheduled and a model is waiting', async () => {
    const rig = await virtualRig({ models: [{ name: 'm', run: (m) => m.every(1, () => undefined) }] });
    rig.writer(define({}, { rate: 1000 }));
    await pause(30);
    expect(rig.environment.now()).to.equal(0);
    await rig.advance(3_000);
    expect(rig.environment.now()).to.equal(3000);
  });

  it('opens no socket: channels lead to their own readers, and to those that listen where they send', async () => {
    const { address } = await openPeer();
    const rig = await virtualRig({ ethernet: { ASK: { send: address }, ANSWER: { listen: address } } });
    const seen = [ASK, ANSWER].map((definition) => collect(rig.reader(definition).N.values$));
    rig.writer(ASK).N.setAndSend(4);
    await rig.advance(0);
    expect(seen).to.deep.equal([[4], [4]]);
  });

  it('does not let a script hear itself on a two-way channel', async () => {
    const both = (name) =>
      define({ N: uint({ byte: 0, bits: 8 }) }, { name, transport: ethernet({ channel: 'link' }) });
    const [UP, DOWN] = [both('UP'), both('DOWN')];
    const model = {
      name: 'm',
      run: (m) =>
        m.getMessageReader(UP).N.values$.subscribe((n) => m.getMessageWriter(DOWN).N.setAndSend(n + 1)),
    };
    const rig = await virtualRig({
      ethernet: { link: { send: '127.0.0.1:1', listen: '127.0.0.1:2' } },
      models: [model],
    });
    const seen = collect(rig.reader(DOWN).N.values$);
    rig.writer(UP).N.setAndSend(4);
    await rig.advance(1);
    expect(seen).to.deep.equal([5]);
  });

  for (const [part, rig] of Object.entries({
    'its unit box is an external process': { units: [{ name: 'box', command: 'true' }] },
    'its bus a has a bridge': { mux: { a: { bridge: '127.0.0.1:1' } } },
  })) {
    it(`is refused when ${part}`, async () => {
      expect(await rejection(virtualRig(rig)))
        .to.be.instanceOf(RigError)
        .with.property('message')
        .that.includes(`cannot run on the virtual clock: ${part}`);
    });
  }
});

describe('a model', () => {
  const channels = { ASK: {}, ANSWER: {} };

  it('answers through writers and readers, at exact times', async () => {
    const rig = await virtualRig({ ethernet: channels, models: [ECHO] });
    await rig.advance(7);
    const check = rig.reader(ANSWER).N.check(5, 100);
    rig.writer(ASK).N.setAndSend(4);
    await check;
    expect([rig.points[0].elapsedMs, rig.environment.now()]).to.deep.equal([25, 32]);
  });

  it('leaves no held value for a script that begins to read later', async () => {
    const rig = await virtualRig({ ethernet: channels, models: [ECHO] });
    rig.writer(ASK).N.setAndSend(4);
    expect(await rig.reader(ASK).N.check(4)).to.equal(false);
  });

  it('is a fault of the rig when it throws, in a step or in a stream', async () => {
    const boom = () => expect.fail('boom');
    for (const run of [(m) => m.every(10, boom), (m) => m.wait(10).then(boom)]) {
      const rig = await virtualRig({ models: [{ name: 'm', run }] });
      expect((await rejection(rig.advance(100))).message).to.equal('The model m failed: boom');
    }
  });

  describe('in real time', () => {
    const start = useRealRigs();

    it('works the same, on channels without addresses', async () => {
      const rig = await start(channels, { models: [ECHO] });
      const check = rig.reader(ANSWER).N.check(5, 10_000);
      rig.writer(ASK).N.setAndSend(4);
      expect(await check).to.equal(true);
    });
  });
});

describe('ote run --clock virtual', () => {
  let cases, result;

  before(async () => {
    result = await project({
      script: `
        import { execFile } from 'node:child_process';
        import { readFile } from 'node:fs/promises';
        import { promisify } from 'node:util';
        import { firstValueFrom, skip } from 'rxjs';
        const REAL = {
          'a file read': async () => { for (let i = 0; i < 20; i++) await readFile('rig.ts'); },
          'a timer': () => new Promise((resolve) => setTimeout(resolve, 50)),
          'a child process': () => promisify(execFile)(process.execPath, ['-e', '0']),
        };
        script('S', () => {
          setup((t) => { t.getMessageWriter(LAMP); t.getMessageReader(LAMP).transmissions$.subscribe(); });
          for (const [name, work] of Object.entries(REAL)) testCase(name, async (t) => {
            const [start, pending] = [t.now(), t.getMessageReader(LAMP).LEVEL.checkMaintain(0, 100)];
            await work();
            t.verify('time lost', 0, t.now() - start);
            await pending;
          });
          testCase('a stream', async (t) => {
            const start = t.now();
            await firstValueFrom(t.getMessageReader(LAMP).transmissions$.pipe(skip(9)));
            t.verify('waited', 100, t.now() - start);
          });
          testCase('an interval', async (t) => { setInterval(() => {}, 1); await t.getMessageReader(LAMP).LEVEL.checkMaintain(0, 600_000); });
          testCase('held up', { timeout: 200 }, (t) => { setTimeout(() => {}, 60_000); return t.wait(1); });
          testCase('a subscriber that throws', async (t) => {
            t.getMessageReader(LAMP).LEVEL.values$.subscribe((level) => { if (level === 9) throw new Error('nine'); });
            t.getMessageWriter(LAMP).unschedule();
            t.getMessageWriter(LAMP).LEVEL.setAndSend(9);
            await t.wait(1);
          });
        });`,
    }).run('--clock', 'virtual');
    cases = result.cases;
  });

  for (const work of ['a file read', 'a timer', 'a child process']) {
    it(`loses no time while the script awaits ${work}, even with a check pending`, () => {
      expect(cases[work]).to.include({ verdict: 'passed', durationMs: 100 });
    });
  }

  it('runs for a script that awaits a stream, or leaves an interval running', () => {
    expect([cases['a stream'].verdict, result.run.clock]).to.deep.equal(['passed', 'virtual']);
    expect(cases['an interval'].points[0]).to.include({ passed: true, transmissions: 60_000 });
  });

  it('says what held time up when a case runs out of real time', () => {
    expect(cases['held up'].errors[0].message).to.include(
      'virtual time stood still, because a setTimeout of the script was pending',
    );
  });

  it("does not outrun a subscriber's error", () =>
    expect(cases['a subscriber that throws'].errors[0].message).to.equal('nine'));
});
