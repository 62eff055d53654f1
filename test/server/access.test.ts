import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { Validator } from '@seriousme/openapi-schema-validator';
import { expect } from 'chai';
import { until } from '../support/async.js';
import { describeWith } from '../support/needs.js';
import { launch, OTE, project } from '../support/project.js';
import { clientOf, jobEnd, serve } from '../support/server.js';

const SCRIPT = `script('S', () => testCase('c', async (t) => { t.getMessageWriter(LAMP).LEVEL.set(77); await t.wait(700); t.verify('zeppelin', 1, 1); }));`;

/** Written out here, so that a route cannot be opened to more by a slip in its own table. */
const FOR_ADMINS =
  /^\w+ \/api\/(user|token|activity-setting)|\/access$|^DELETE \/api\/activity$|^PUT .*\/share$/;
const FOR_VIEWERS = /^GET |\/session$|\/query$|^(POST|PATCH) \/api\/activity/;
const leastRoleOf = (route) =>
  FOR_ADMINS.test(route) ? 'admin' : FOR_VIEWERS.test(route) ? 'viewer' : 'operator';

describe('access to a server', () => {
  let lab, server, admin, viewer, operator;

  before(async () => {
    lab = project({ script: SCRIPT });
    ({ admin } = server = await serve(lab, ['--rig', 'rig.ts']));
    [viewer, operator] = [await server.user('vera', 'viewer'), await server.user('otto', 'operator')];
  });
  after(() => server.stop());

  const statusWith = (headers) =>
    new Promise((resolve) =>
      request(
        `${server.url}/api/run`,
        { headers: { authorization: `Bearer ${admin.token}`, ...headers } },
        (response) => resolve(response.resume().statusCode),
      ).end(),
    );

  it('is on loopback, and keeps no secret in the store', () => {
    expect(server.url).to.match(/^http:\/\/127\.0\.0\.1:/);
    const stored = ['store.db', 'store.db-wal'].map((name) => lab.read(`.ote/${name}`)).join();
    expect(stored).to.include('vera').and.not.to.include(admin.token.slice(4));
  });

  it('has a valid OpenAPI document, whose paths are singular and in lower case', async () => {
    const document = await admin.get('/openapi');
    expect(await new Validator().validate(document)).to.deep.equal({ valid: true });
    expect(
      Object.keys(document.paths).filter((path) => !/^(\/([a-z-]*([a-rt-z]|ss)|\{\w+\}))+$/.test(path)),
    ).to.deep.equal([]);
    expect(
      document.paths['/api/rig/job'].post.requestBody.content['application/json'].schema.properties,
    ).to.include.keys('scripts', 'grep');
  });

  it('refuses every route without a credential, and to every role below its own', async () => {
    const { paths } = await admin.get('/openapi');
    const routes = Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
    );
    const callers = Object.entries({ nobody: clientOf(server.url), viewer, operator, admin });
    expect(routes).to.have.length.above(60);
    for (const route of routes) {
      const [method, path] = route.replace(/\{\w+\}/g, 'nothing').split(' ');
      const least = callers.findIndex(([role]) => role === leastRoleOf(route));
      for (const [rank, [role, caller]] of callers.entries()) {
        // The unknown key has a request that is let in refused next, so that it changes nothing.
        const { status, body } = await caller.call(method, `${path}?unknown=1`);
        expect([status, body.error.status], `${route} as ${role}`).to.deep.equal(
          Array(2).fill(rank === 0 ? 401 : rank < least ? 403 : 400),
        );
      }
    }
  });

  it('refuses other origins and host names', async () => {
    const own = `localhost:${server.port}`;
    const tries = [
      { host: own, origin: `http://${own}` },
      { host: `elsewhere.test:${server.port}` },
      { origin: 'http://elsewhere.test' },
      { origin: 'null' },
      { origin: 'http://127.0.0.1:1' },
    ];
    expect(await Promise.all(tries.map(statusWith))).to.deep.equal([200, 403, 403, 403, 403]);
  });

  it('refuses a body or a query past its limit', async () => {
    const deep = JSON.parse('['.repeat(100) + ']'.repeat(100));
    const query = (body) => viewer.call('POST', '/branch/main/query', body);
    expect((await query({ where: { deep } })).body.error.message).to.include('nested more than 64');
    expect((await query({ follow: { relations: [], depth: 9 } })).body.error.message).to.include(
      'follow.depth',
    );
    expect(await statusWith({ 'ote-store': 'another' })).to.equal(421);
    const headers = {
      authorization: `Bearer ${viewer.token}`,
      'content-type': 'application/json',
      'content-length': 2 ** 22 + 1,
    };
    const status = await new Promise((resolve) => {
      const sending = request(
        `${server.url}/api/branch/main/query`,
        { method: 'POST', headers },
        (response) => (resolve(response.statusCode), sending.destroy()),
      );
      sending.flushHeaders();
    });
    expect(status).to.equal(413);
  });

  it('hides a closed branch and its children: runs, search, blobs, jobs, the stream and the log', async () => {
    await admin.json('POST', '/branch', { name: 'secret' });
    await admin.json('PUT', '/branch/secret/access', { grants: { otto: 'write' } });
    await operator.json('POST', '/branch', { name: 'child', parent: 'secret' });
    const [hers, his] = [await viewer.stream('?message=LAMP'), await operator.stream('?message=LAMP')];
    const job = await jobEnd(operator, await operator.json('POST', '/rig/job', { branch: 'child' }));
    [hers, his].forEach(({ close }) => close());
    const { sources } = await operator.get(`/run/${job.runId}`);
    const hidden = [
      `/run/${job.runId}`,
      '/run/latest',
      `/run/${job.runId}/report`,
      `/blob/${sources[0].sha256}`,
      `/rig/job/${job.id}`,
      `/activity/${job.id}`,
    ];
    hidden.push(
      ...['', '/search?text=zeppelin', '/bundle', '/trace', '/artifact'].map(
        (part) => `/branch/child${part}`,
      ),
      '/branch/main/diff?fromBranch=child',
    );
    for (const path of hidden)
      expect([await operator.status('GET', path), await viewer.status('GET', path)], path).to.deep.equal([
        200, 404,
      ]);
    const lists = [
      '/run',
      '/branch',
      '/case-history',
      '/activity',
      '/rig',
      '/branch/main/search?text=zeppelin',
    ];
    const seenBy = async (caller, stream) =>
      JSON.stringify([stream, await Promise.all(lists.map(caller.get))]);
    for (const word of [job.runId, 'zeppelin', '"LEVEL":77', 'secret']) {
      expect(await seenBy(operator, his)).to.include(word);
      expect(await seenBy(viewer, hers)).not.to.include(word);
    }
    expect((await viewer.call('GET', '/branch/secrat')).body.error.message).not.to.include('secret');
  });

  it('lets a reader of a branch change nothing on it, nor reach a blob by its hash', async () => {
    const olga = await server.user('olga', 'operator');
    const { sha256 } = await operator.json('POST', '/blob', Buffer.from('plans'));
    const model = { artifacts: { File: { attributes: { content: { kind: 'binary' } } } } };
    const body = {
      changes: [
        { op: 'declare', model },
        { op: 'create', type: 'File', name: 'f', attributes: { content: { sha256 } } },
      ],
    };
    await operator.json('POST', '/branch/secret/transaction', body);
    expect(await olga.status('POST', '/branch/main/transaction', body)).to.equal(404);
    await lab.json('store', 'access', 'secret', 'otto=write', 'olga=read');
    await until(async () => (await olga.status('GET', `/blob/${sha256}`)) === 200);
    const deeds = [
      ['/branch/secret/transaction', { changes: [] }],
      ['/rig/job', { branch: 'secret' }],
      ['/run-opening', { branch: 'secret', requirementIds: [] }],
      ['/branch/child/merge', {}],
    ];
    for (const [path, given] of deeds) expect(await olga.status('POST', path, given), path).to.equal(403);
  });

  it('ends the sessions and streams of a token that is revoked from outside', async () => {
    const rita = await server.user('rita', 'admin');
    const session = clientOf(server.url, (await rita.json('POST', '/session')).secret);
    expect([
      await session.status('POST', '/session'),
      await session.status('POST', '/user/rita/token', {}),
    ]).to.deep.equal([403, 403]);
    const stream = await session.stream();
    await lab.json('user', 'revoke', rita.id);
    await stream.ended;
    expect([await rita.status('GET', '/run'), await session.status('GET', '/run')]).to.deep.equal([401, 401]);
  });
});

describe('a server that is started again', () => {
  it('prints no token, lets sessions expire, and shuts out guessing but not its users', async () => {
    const lab = project({});
    const first = await serve(lab);
    expect((await first.stop()).status).to.equal(143);
    const server = await serve(lab, ['--session-minutes', '0.01'], first.admin.token);
    try {
      expect(server.output.stdout).not.to.include('token=');
      const session = clientOf(server.url, (await server.admin.json('POST', '/session')).secret);
      const unused = await server.user('new', 'viewer');
      await until(async () => (await session.status('GET', '/run')) === 401);
      const statuses = [];
      for (let guess = 0; guess < 10; guess++)
        statuses.push(await clientOf(server.url, `ote_${guess}`).status('GET', '/run'));
      expect(statuses).to.deep.equal([...Array(9).fill(401), 429]);
      expect([await unused.status('GET', '/run'), await server.admin.status('GET', '/run')]).to.deep.equal([
        429, 200,
      ]);
      expect(await server.admin.get('/activity?type=ote.access&status=failed')).to.have.length(10);
      expect((await lab.ote('serve', '--port', server.port)).stderr).to.include('the port is in use');
    } finally {
      await server.stop();
    }
  });
});

describeWith('openssl', 'a server with TLS', () => {
  it('takes a run from a rig that trusts its certificate, and from no other', async () => {
    const lab = project({ script: "script('S', () => testCase('c', (t) => t.verify('x', 1, 1)));" });
    const making =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=lab -addext subjectAltName=IP:127.0.0.1';
    execFileSync('openssl', making.split(' '), { cwd: lab.folder, stdio: 'ignore' });
    const server = await serve(lab, ['--tls-cert', 'cert.pem', '--tls-key', 'key.pem']);
    const run = (env) =>
      launch(process.execPath, [OTE, 'run', '--rig', 'rig.ts', '--store', server.url], {
        cwd: lab.folder,
        env: { OTE_TOKEN: server.admin.token, ...env },
      }).done;
    const [trusting, wary] = await Promise.all([
      run({ NODE_EXTRA_CA_CERTS: join(lab.folder, 'cert.pem') }),
      run({}),
    ]).finally(() => server.stop());
    expect([server.url.split(':')[0], trusting.status, wary.status]).to.deep.equal(['https', 0, 2]);
    expect(wary.stderr).to.include('NODE_EXTRA_CA_CERTS');
    expect(readFileSync(join(lab.folder, '.ote/store.db'), 'latin1')).to.include('scripts/a.ts');
  });
});
