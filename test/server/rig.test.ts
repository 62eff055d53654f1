import { connect } from 'node:net';
import { expect } from 'chai';
import { until } from '../support/async.js';
import { isAlive, project } from '../support/project.js';
import { jobEnd, serve } from '../support/server.js';
import { freePort, openPeer } from '../support/udp.js';

const MESSAGES = `import { array, bigUint, bytes, defineMessage, ethernet, record, uint } from 'ote-runtime';
  const link = ethernet({ channel: 'link' });
  export const ORDER = defineMessage({ name: 'ORDER', transport: link, size: 13, rate: 100, elements: {
    N: uint({ byte: 0, bits: 8, max: 100 }), WIDE: bigUint({ byte: 1, bits: 64 }), KEY: bytes({ byte: 9, length: 2 }),
    LEGS: array({ byte: 11, length: 2, of: record({ elements: { X: uint({ byte: 0, bits: 8 }) } }) }) } });
  export const REPLY = defineMessage({ name: 'REPLY', transport: link, size: 1, staleAfterMs: 300, elements: { N: uint({ byte: 0, bits: 8 }) } });
  export const BULK = defineMessage({ name: 'BULK', transport: link, size: 30000, elements: { DATA: bytes({ byte: 0, length: 30000 }) } });`;

const SCRIPTS = {
  'scripts/ask.ts': `import { script, testCase } from 'ote-runtime';
    script('Ask', () => testCase('asks', async (t) => { t.verify('name', 'Ada', await t.promptText('Who?')); await t.promptPassFail('Lit?'); }));`,
  'scripts/long.ts': `import { script, teardown, testCase } from 'ote-runtime'; import { ORDER } from '../messages/all.js';
    script('Long', () => { teardown(async (t) => { await t.wait(300); t.getMessageWriter(ORDER).N.setAndSend(99); }); testCase('waits', (t) => { t.verify('x', 1, 1); return t.wait(60000); }); });`,
  'scripts/broken.ts': 'script(',
  'outside.ts': "throw new Error('it was run');",
};

describe('the rig of a server', () => {
  let lab, server, otto, peer, port;
  const latest = async (name) => (await otto.get(`/rig/message/${name}`)).latest;
  const unitPid = () => Number(lab.read('unit.pid'));

  before(async () => {
    [peer, port] = [await openPeer(), await freePort()];
    const unit = {
      name: 'box',
      command: process.execPath,
      args: [
        '-e',
        "fs.writeFileSync('unit.pid', `${process.pid}`); console.log('up'); setInterval(() => {}, 1000)",
      ],
      ready: { output: 'up' },
    };
    const rig = {
      name: 'bench',
      ethernet: { link: { send: peer.address, listen: `127.0.0.1:${port}` } },
      units: [unit],
    };
    lab = project({
      'rig.ts': `export default ${JSON.stringify(rig)};`,
      'messages/all.ts': MESSAGES,
      ...SCRIPTS,
    });
    server = await serve(lab, ['--rig', 'rig.ts']);
    otto = await server.user('otto', 'operator');
  });
  after(() => server.stop());

  it('lists its messages and scripts, and names a file that does not load', async () => {
    const [order] = await otto.get('/rig/message');
    expect(order.elements.map(({ path, max }) => [path, max])).to.deep.equal([
      ['N', 100],
      ['WIDE', '18446744073709551615'],
      ['KEY', undefined],
      ['LEGS[0].X', 255],
      ['LEGS[1].X', 255],
    ]);
    expect((await otto.get('/rig/script')).map(({ file }) => file)).to.deep.equal([
      'scripts/ask.ts',
      'scripts/long.ts',
    ]);
    expect((await otto.get('/rig')).warnings[0]).to.include('scripts/broken.ts:1');
  });

  it('sends nothing for an order that it refuses, and exactly what is set for one that it takes', async () => {
    for (const values of [{ N: 1, KEY: 'xy' }, { N: 101 }, { WIDE: 2 ** 60 }, { M: 1 }])
      expect(await otto.status('PATCH', '/rig/message/ORDER/value', values)).to.equal(400);
    expect([await latest('ORDER'), peer.received]).to.deep.equal([null, []]);
    await otto.json('PATCH', '/rig/message/ORDER/value', {
      N: 7,
      WIDE: '18446744073709551613',
      KEY: 'beef',
      'LEGS[1].X': 9,
    });
    await until(() => peer.received.length > 3);
    expect(peer.received.at(-1).hex).to.equal('07fffffffffffffffdbeef0009');
    expect((await latest('ORDER')).values).to.include({ WIDE: '18446744073709551613' });
    expect(
      await otto.json('PATCH', '/rig/message/ORDER/schedule', { isScheduled: false, rateHz: 5 }),
    ).to.include({ isScheduled: false, rateHz: 5 });
    await otto.json('PATCH', '/rig/message/ORDER/value', { N: 8 });
    await otto.json('POST', '/rig/message/ORDER/transmission');
    await until(() => peer.received.at(-1).bytes[0] === 8);
    expect((await otto.get('/activity?type=ote.rig&status=completed&user=otto')).at(-1).message).to.include(
      '"N":7',
    );
  });

  it('streams every sample of an element, and tells live from stale', async () => {
    const stream = await otto.stream('?message=REPLY&element=REPLY.N');
    await until(() => stream.values.length > 0);
    const sent = Array.from({ length: 200 }, (_, i) => (i === 123 ? 200 : 1));
    for (const value of sent) await peer.send([value], port);
    await until(() => stream.overview.at(-1).messages.REPLY?.isStale);
    stream.close();
    expect(
      stream.values.flatMap(({ samples }) => samples['REPLY.N'].map(([, value]) => value)),
    ).to.deep.equal(sent);
    expect(await latest('REPLY')).to.deep.include({ count: 200, direction: 'received', hex: '01' });
  });

  it('drops events for a client that does not read, tells it so, and goes on for the others', async () => {
    const socket = connect(server.port, '127.0.0.1').pause();
    socket.write(
      `GET /api/rig/stream?message=BULK&element=BULK.DATA HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${otto.token}\r\n\r\n`,
    );
    await otto.json('PATCH', '/rig/message/BULK/schedule', { isScheduled: true, rateHz: 100 });
    await until(async () => (await latest('BULK'))?.count > 250);
    await otto.json('DELETE', '/rig/message/BULK/writer');
    let hasGap = false;
    socket.on('data', (chunk) => (hasGap ||= chunk.includes('event: gap'))).resume();
    await until(() => hasGap);
    socket.destroy();
  });

  it('runs only the scripts that it lists', async () => {
    for (const scripts of [['outside.ts'], ['scripts/../outside.ts'], ['scripts'], ['scripts/broken.ts']])
      expect(await otto.status('POST', '/rig/job', { scripts })).to.equal(400);
  });

  it('takes "all" for what the project has when the run begins', async () => {
    const job = await jobEnd(otto, await otto.json('POST', '/rig/job', {}));
    expect([job.verdict, job.problem]).to.deep.equal([undefined, (await otto.get('/rig')).warnings[0]]);
  });

  it('relays prompts and streams test points', async () => {
    const stream = await otto.stream();
    const job = await otto.json('POST', '/rig/job', { scripts: ['scripts/ask.ts'] });
    const answer = async (text, given) => {
      await until(() => stream.rig.at(-1).jobs.at(-1)?.prompt?.text === text);
      return otto.status('POST', `/rig/job/${job.id}/answer`, {
        promptId: stream.rig.at(-1).jobs.at(-1).prompt.id,
        ...given,
      });
    };
    expect(await answer('Who?', { answer: 'Ada' })).to.equal(204);
    expect([
      await answer('Lit?', { promptId: 1, answer: 'pass' }),
      await answer('Lit?', { answer: '' }),
      await answer('Lit?', { answer: 'fail' }),
    ]).to.deep.equal([409, 400, 204]);
    const { verdict, runId } = await jobEnd(otto, job);
    stream.close();
    expect([verdict, (await otto.get(`/run/${runId}`)).user]).to.deep.equal(['failed', 'otto']);
    expect(
      stream.progress.flatMap(({ events }) => events.flatMap(({ point }) => point?.passed ?? [])),
    ).to.deep.equal([true, false]);
    expect((await otto.get(`/activity?parentId=${job.id}&status=completed`))[0].message).to.include(
      'Lit? → fail',
    );
  });

  it('gives itself to one run at a time, which an abort ends with its teardown', async () => {
    const queue = () => otto.json('POST', '/rig/job', { scripts: ['scripts/long.ts'] });
    const [first, second] = [await queue(), await queue()];
    await until(() =>
      otto
        .get('/run/latest')
        .then(({ verdict, totals }) => verdict === 'running' && totals.points.passed === 1),
    );
    expect([
      await otto.status('PATCH', '/rig/message/ORDER/value', { N: 1 }),
      await otto.status('POST', '/rig/restart'),
    ]).to.deep.equal([409, 409]);
    expect((await otto.json('POST', second.links.abort)).state).to.equal('cancelled');
    for (let click = 0; click < 2; click++) await otto.json('POST', first.links.abort);
    expect((await jobEnd(otto, first)).verdict).to.equal('aborted');
    expect(peer.received.at(-1).bytes[0]).to.equal(99);
  });

  it('says that a unit has died, and can be started again', async () => {
    process.kill(unitPid(), 'SIGKILL');
    await until(async () => (await otto.get('/rig')).state === 'failed');
    expect((await otto.call('POST', '/rig/message/ORDER/transmission')).body.error.message).to.include(
      'Unit box',
    );
    await otto.json('POST', '/rig/restart');
    await until(async () => (await otto.get('/rig')).state === 'idle');
  });

  it('leaves no unit behind when its server is killed', async () => {
    expect(isAlive(unitPid())).to.equal(true);
    await server.stop('SIGKILL');
    expect(isAlive(unitPid())).to.equal(false);
  });
});
