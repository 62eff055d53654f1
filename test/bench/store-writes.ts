/** The baseline puts each point, which is JSON already, into one row of one table, with the same batches and durability. */
import pg from 'pg';
import { openRepository } from '#src/results/open-store.js';
import { sqliteDriver } from '#src/store/engine/sqlite-driver.js';
import { SQLITE } from '../support/engines.js';
import { printTable, target } from './report.js';
import { BATCH, ENGINES, medianMs, pointsOf, storeRun } from './stored-runs.js';

const POINTS = pointsOf(40_000);
const RECORDS = POINTS.map((point) => [point.name, JSON.stringify(point)]);
const TABLE = 'create table bare (id text primary key, name text, record text)';

function bareSqlite(path) {
  const database = new (sqliteDriver())(`${path}.bare`).exec(
    `pragma journal_mode = wal; pragma synchronous = normal; ${TABLE}`,
  );
  const insert = database.prepare('insert into bare values (?, ?, ?)');
  return {
    insert: database.transaction((rows) => rows.forEach((row) => insert.run(row))),
    close: () => database.close(),
  };
}

async function barePostgres(url) {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(TABLE);
  const text = `insert into bare values ${Array.from({ length: BATCH }, (_, i) => `($${3 * i + 1}, $${3 * i + 2}, $${3 * i + 3})`)}`;
  return { insert: (rows) => client.query(text, rows.flat()), close: () => client.end() };
}

export async function run() {
  const rows = [];
  for (const engine of ENGINES) {
    const location = await engine.newLocation();
    const repository = await openRepository(location);
    const bare = await (engine === SQLITE ? bareSqlite : barePostgres)(location);
    let n = 0;
    const rowOf = ([name, record]) => [String(n++).padStart(23, '0'), name, record];
    const insertBare = async () => {
      for (let at = 0; at < RECORDS.length; at += BATCH)
        await bare.insert(RECORDS.slice(at, at + BATCH).map(rowOf));
    };
    const [ours, theirs] = await medianMs(15, () => storeRun(repository, POINTS), insertBare);
    const rate = (ms) => Math.round(POINTS.length / ms) * 1000;
    rows.push({
      engine: engine.name,
      'points/s': rate(ours),
      'bare rows/s': rate(theirs),
      ratio: (theirs / ours).toFixed(2),
      target: target(theirs / ours >= 0.25),
    });
    await Promise.all([bare.close(), repository.close()]);
    await engine.removeAll();
  }
  printTable('Writing test points (target: 0.25 of bare batched inserts)', rows);
}
