/** 500 clients, each on a connection of its own, that ask again as soon as they are answered. */
import { Agent, request } from 'node:http';
import { POSTGRES, SQLITE } from '../support/engines.js';
import { launch, project, ROOT } from '../support/project.js';
import { serve } from '../support/server.js';
import { median, percentile, printTable, target } from './report.js';
import { ENGINES } from './stored-runs.js';

const [CLIENTS, SECONDS, ROUNDS, RUNS] = [500, 5, 3, 10];
const QUERY = 'select * from artifact_version where artifact_id = ? limit 1';

const BARE = `const [store, query] = process.argv.slice(1), app = require('fastify')();
  const pool = store.startsWith('postgres') && new (require('pg').Pool)({ connectionString: store, max: 4 });
  const statement = !pool && require('#src/store/engine/sqlite-driver.js').sqliteDriver()(store).prepare(query);
  app.get('/:id', async ({ params: { id } }) => pool ? (await pool.query(query.replace('?', '$1'), [id])).rows[0] : statement.get(id));
  app.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }).then((url) => console.log('listening', url));`;

async function crowd(url, headers, callOf) {
  const [agent, { hostname, port }] = [new Agent({ keepAlive: true, maxFreeSockets: CLIENTS }), new URL(url)];
  const [tally, times, startMs] = [{ errors: 0, written: 0 }, [], performance.now()];
  const ask = ({ path, body }) =>
    new Promise((resolve) => {
      const options = {
        agent,
        hostname,
        port,
        path,
        method: body ? 'POST' : 'GET',
        headers: { ...headers, ...(body && { 'content-type': 'application/json' }) },
      };
      request(options, (response) => response.resume().on('end', () => resolve(response.statusCode < 300)))
        .on('error', () => resolve(false))
        .end(body);
    });
  const client = async (_, first) => {
    for (let n = first; performance.now() - startMs < SECONDS * 1000; n++) {
      const [call, askedMs] = [callOf(n), performance.now()];
      if (!(await ask(call))) tally.errors++;
      else if (call.body) tally.written++;
      times.push(performance.now() - askedMs);
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  agent.destroy();
  return {
    ...tally,
    rate: (times.length * 1000) / (performance.now() - startMs),
    p99: percentile(times, 0.99),
  };
}

export async function run() {
  const rows = [];
  for (const engine of ENGINES) {
    const script =
      "script('S', () => testCase('c', (t) => { for (let i = 0; i < 20; i++) t.verify('n', i, i); }));";
    const [lab, ids] = [project({ script, store: await engine.newLocation() }), []];
    for (let i = 0; i < RUNS; i++) ids.push((await lab.run()).run.id);
    const [server, bare] = [
      await serve(lab),
      launch(process.execPath, ['--input-type=commonjs', '-e', BARE, lab.store, QUERY], { cwd: ROOT }),
    ];
    const headers = { authorization: `Bearer ${(await server.user('crowd', 'operator')).token}` };
    const body = JSON.stringify({
      type: 'bench',
      source: 'crowd',
      message: 'The chamber has reached 85 °C',
      durationMs: 12,
    });
    const mix = (n) =>
      n % 2 === 1
        ? { path: '/api/activity', body }
        : { path: n % 4 === 0 ? '/api/run?limit=10' : `/api/run/${ids[(n >> 2) % RUNS]}` };
    await bare.printed('listening');
    const [theirs, ours] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      theirs.push(
        await crowd(/listening (\S+)/.exec(bare.output.stdout)[1], {}, (n) => ({
          path: `/${ids[n % RUNS]}`,
        })),
      );
      ours.push(await crowd(server.url, headers, mix));
    }
    bare.child.kill();
    await server.stop('SIGKILL');
    const sum = (key) => ours.reduce((total, round) => total + round[key], 0);
    const [{ count }] = await engine.sql(
      lab.store,
      "select count(*) as count from activity where type = 'bench'",
    );
    const [rate, baseline, lost] = [
      median(ours.map((round) => round.rate)),
      median(theirs.map((round) => round.rate)),
      sum('written') - count,
    ];
    rows.push({
      ...{
        engine: engine.name,
        'requests a second': rate.toFixed(0),
        bare: baseline.toFixed(0),
        ratio: (rate / baseline).toFixed(2),
      },
      ...{
        p99: `${median(ours.map((round) => round.p99)).toFixed(0)} ms`,
        errors: sum('errors'),
        'entries lost': `${lost} of ${sum('written')}`,
      },
      target: target(rate >= baseline / 3 && sum('errors') === 0 && lost === 0),
    });
  }
  await Promise.all([SQLITE, POSTGRES].map(({ removeAll }) => removeAll()));
  printTable(
    'Half of the requests read runs, and half write log entries (target: a third of Fastify with one indexed query)',
    rows,
  );
}
