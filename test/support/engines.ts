import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { openStore } from 'ote-runtime';
import pg from 'pg';
import { sqliteDriver } from '#src/store/engine/sqlite-driver.js';
import { describeWith } from './needs.js';
import { scratchFolder } from './project.js';

export const PASSWORD = 'hunter2';

async function onPostgres(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

/** Each gives new, empty locations, and runs SQL on one as an outside tool would. */
export const SQLITE = {
  name: 'SQLite',
  newLocation: async () => join(scratchFolder(), 'deep', 'store.db'),
  async sql(path, text) {
    const database = new (sqliteDriver())(path);
    try {
      return /^\s*select/.test(text) ? database.prepare(text).all() : void database.exec(text);
    } finally {
      database.close();
    }
  },
  removeAll: async () => {},
};

const schemas = [];

/** A store is a schema of the database that OTE_TEST_POSTGRES names. */
export const POSTGRES = {
  name: 'PostgreSQL',
  async newLocation() {
    const url = new URL(process.env.OTE_TEST_POSTGRES);
    schemas.push(`test_${randomBytes(6).toString('hex')}`);
    url.searchParams.set('options', `--search_path=${schemas.at(-1)}`);
    await onPostgres(url.href, `create schema ${schemas.at(-1)}`);
    url.password ||= PASSWORD;
    return url.href;
  },
  sql: onPostgres,
  async removeAll() {
    for (const schema of schemas.splice(0))
      await onPostgres(process.env.OTE_TEST_POSTGRES, `drop schema ${schema} cascade`);
  },
};

export function describeOnPostgres(title, body) {
  describeWith('OTE_TEST_POSTGRES', title, () => {
    after(POSTGRES.removeAll);
    body(POSTGRES);
  });
}

export function describeOnEachEngine(title, body) {
  describe(`${title} on SQLite`, () => body(SQLITE));
  describeOnPostgres(`${title} on PostgreSQL`, body);
}

/** Gives each test of the suite a new store with the model, as transaction 1. */
export function useStore(engine, model) {
  const used = {
    /** On the branch's latest transaction, unless the options give a base. */
    async commit(changes, options = {}) {
      const { tx } = await used.store.read({ branch: options.branch });
      return used.store.commit([changes].flat(), { base: tx, ...options });
    },
    get: async (id, point) => (await used.store.read(point)).get(id),
    ids: async (query, point) =>
      (await (await used.store.read(point)).find(query)).artifacts.map(({ id }) => id),
    sql: (text) => engine.sql(used.location, text),
  };
  beforeEach(async () => {
    used.store = await openStore((used.location = await engine.newLocation()));
    await used.commit({ op: 'declare', model });
  });
  afterEach(() => used.store.close());
  return used;
}

/** A way to the same PostgreSQL store that can be cut. */
export async function cuttableRoute(location) {
  const [url, sockets] = [new URL(location), new Set()];
  const { hostname, port } = url;
  const server = createServer((near) => {
    const far = connect(Number(port), hostname);
    for (const socket of [near, far]) sockets.add(socket.on('error', () => {}));
    near.pipe(far).pipe(near);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  url.host = `127.0.0.1:${server.address().port}`;
  const cut = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { location: url.href, cut };
}
