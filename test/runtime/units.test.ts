import { expect } from 'chai';
import { ethernet, RigError, startEnvironment, StoppedError } from 'ote-runtime';
import { rejection, until } from '../support/async.js';
import { define } from '../support/messages.js';
import { isAlive } from '../support/project.js';
import { freePort } from '../support/udp.js';

const FOREVER = 'setInterval(() => {}, 1000);';
const unit = (code, options = {}) => ({
  name: 'u',
  command: process.execPath,
  args: ['-e', code],
  ready: { output: 'up' },
  ...options,
});

describe('a unit under test', () => {
  let events, warnings;
  beforeEach(() => ([events, warnings] = [[], []]));

  const start = (units, rig = {}) =>
    startEnvironment(
      { name: 'lab', units, ...rig },
      { onUnitEvent: (event) => events.push(event), onWarning: (text) => warnings.push(text) },
    );
  const output = () => events.map(({ text }) => text ?? '').join('');
  const pids = () => output().match(/\d+/g).map(Number);

  it('is ready when it prints its word, gets its variables, and is stopped with the environment', async () => {
    const environment = await start([
      unit(`setTimeout(() => console.error(process.pid, process.env.WORD), 100); ${FOREVER}`, {
        env: { WORD: 'up' },
      }),
    ]);
    expect(isAlive(pids()[0])).to.equal(true);
    await environment.stop();
    expect(isAlive(pids()[0])).to.equal(false);
    expect(events.at(-1)).to.deep.equal({ unit: 'u', kind: 'exited', exitCode: null, signal: 'SIGTERM' });
  });

  it('is ready when its message arrives', async () => {
    const port = await freePort();
    const message = define({}, { size: 1, transport: ethernet({ channel: 'in' }) });
    const code = `setTimeout(() => require('dgram').createSocket('udp4').send('x', ${port}, '127.0.0.1'), 200)`;
    const environment = await start([unit(code, { ready: { message } })], {
      ethernet: { in: { listen: `127.0.0.1:${port}` } },
    });
    expect((await environment.stop()).messages[0]).to.include({ received: 1 });
  });

  it('is killed, with its children, if it ignores SIGTERM', async () => {
    const stubborn = `process.on('SIGTERM', () => {}); ${FOREVER}`;
    const code = `${stubborn} console.log(process.pid, require('child_process').spawn(process.execPath, ['-e', ${JSON.stringify(stubborn)}]).pid, 'up')`;
    await (await start([unit(code, { stopTimeoutMs: 100 })])).stop();
    await until(() => !pids().some(isAlive));
    expect(warnings).to.deep.equal(['Unit u did not stop within 100 ms of SIGTERM, and was killed']);
  });

  it('fails the environment by a bad exit as it is stopped, unless its status is listed', async () => {
    const code = `process.on('SIGTERM', () => process.exit(7)); console.log('up'); ${FOREVER}`;
    expect((await rejection((await start([unit(code)])).stop())).message).to.include(
      'Unit u exited with status 7 at the end of the run',
    );
    await (await start([unit(code, { stopExitCodes: [7] })])).stop();
  });

  const failures = {
    'Unit b cannot start: no-such-program was not found': { command: 'no-such-program' },
    'Unit b cannot start: its cwd': { cwd: 'no-such-folder' },
    'Unit b exited with status 4 before it was ready\nIts last output:\n  | no licence': unit(
      "console.log('no licence'); process.exit(4)",
    ),
    'Unit b was not ready within 200 ms: it did not print /never/': unit(FOREVER, {
      ready: { output: /never/, timeoutMs: 200 },
    }),
  };
  for (const [text, options] of Object.entries(failures)) {
    it(`fails the start, and earlier units are stopped: ${text.split('\n')[0]}`, async () => {
      const error = await rejection(
        start([unit(`console.log(process.pid, 'up'); ${FOREVER}`), { ...unit(''), ...options, name: 'b' }]),
      );
      expect(error).to.be.instanceOf(RigError).with.property('message').that.includes(text);
      expect(isAlive(pids()[0])).to.equal(false);
    });
  }

  it('cuts waits short if it dies, even with status 0, and stop then rejects', async () => {
    const environment = await start([unit("console.log('up'); setTimeout(() => {}, 100)")]);
    expect(await rejection(environment.wait(20_000))).to.be.instanceOf(StoppedError);
    expect((await rejection(environment.stop())).message).to.include(
      'Unit u exited with status 0 during the run',
    );
  });
});
