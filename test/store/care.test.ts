import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect } from 'chai';
import { openStore } from 'ote-runtime';
import { liveLeases } from '#src/store/leases.js';
import { openRepository } from '#src/results/open-store.js';
import { rejection } from '../support/async.js';
import {
  cuttableRoute,
  describeOnEachEngine,
  describeOnPostgres,
  PASSWORD,
  SQLITE,
  useStore,
} from '../support/engines.js';
import { scratchFolder } from '../support/project.js';
import { create, expectRefusal, MODEL, needs, remove, update } from '../support/store-model.js';

const CONTENT = Buffer.alloc(5.5 * 2 ** 20, 'abc');

describeOnEachEngine('the care of a store', (engine) => {
  const the = useStore(engine, MODEL);

  async function fill() {
    await the.commit([
      create('a', { count: 1, drawing: CONTENT.subarray(0, 2 ** 19) }),
      create('b'),
      create('c'),
      needs('a', 'b'),
    ]);
    await the.store.createBranch('side');
    await the.commit([
      update('a', { count: 2, note: '\0' }),
      remove('c'),
      { op: 'add-tuple', type: 't', elements: [1, 'x'] },
    ]);
    await the.commit(update('b', { mass: [0.1, NaN] }), { branch: 'side' });
  }

  it('keeps content once under its hash, however it came', async () => {
    const streamed = await the.store.writeBlob([CONTENT.subarray(0, 7), CONTENT.subarray(7)]);
    await the.commit([
      create('a', { drawing: CONTENT }),
      create('b', { drawing: await the.store.writeBlob(CONTENT) }),
    ]);
    expect(streamed).to.deep.equal({ sha256: createHash('sha256').update(CONTENT).digest('hex') });
    expect(
      (await buffer(the.store.readBlob((await the.get('a')).attributes.drawing))).equals(CONTENT),
    ).to.equal(true);
    expect(await the.sql('select position from blob_chunk')).to.have.length(22);
  });

  it('leaves nothing of a stream that breaks, and does not hand out damaged content whole', async () => {
    const broken = async function* () {
      yield CONTENT;
      throw new Error('unplugged');
    };
    expect((await rejection(the.store.writeBlob(broken()))).message).to.include('unplugged');
    expect(await the.sql('select position from blob_chunk')).to.deep.equal([]);
    const reference = await the.store.writeBlob(CONTENT);
    await the.sql('update blob_chunk set data = substr(data, 2) where position = 21');
    await expectRefusal(buffer(the.store.readBlob(reference)), 'missing or damaged');
  });

  const tamperings = {
    "update attribute_version set number_value = 9 where type = 'count' and tx = 2":
      'attribute a count 0 of transaction 2 is damaged or altered',
    "update artifact_version set name = 'x' where artifact_id = 'b'":
      'artifact b of transaction 2 is damaged',
    'delete from artifact_version where deleted = 1':
      'Transaction 3 of main has had records added, removed or altered',
    'update relation_version set until_tx = 3': 'does not end where its next version begins',
    "update tuple_version set elements = '[]'": 'tuple',
    "update branch_transaction set author = 'nobody'": 'Transaction 1 of main',
    'delete from branch_transaction where number = 2': 'transaction 2, which is missing',
    "update branch set head_tx = 2 where name = 'main'":
      'The branch main should have 2 transactions, and has 3',
    "update branch set base_tx = 1 where name = 'side'": 'Transaction 3 of side',
    'update blob_chunk set data = substr(data, 2)': 'missing or damaged',
    "update branch set name = 'other' where name = 'side'": 'Transaction 3 of other',
    'delete from blob': 'missing or damaged',
  };
  for (const [statement, text] of Object.entries(tamperings)) {
    it(`finds: ${statement}`, async () => {
      await fill();
      expect((await the.store.verify()).problems).to.deep.equal([]);
      await the.sql(statement);
      expect((await the.store.verify()).problems.join('\n')).to.include(text);
    });
  }

  it('copies to SQLite and back, with all its history, while it is being written', async () => {
    await fill();
    const [there, back, writer] = [
      await SQLITE.newLocation(),
      await engine.newLocation(),
      await openStore(the.location),
    ];
    let isCopying = true;
    const writing = (async () => {
      while (isCopying)
        await writer
          .commit([create(undefined, { count: 5 }, { name: 'meanwhile' })])
          .then(() => new Promise(setImmediate));
    })();
    await the.store.copyTo(there).finally(() => (isCopying = false));
    await writing.finally(() => writer.close());
    const backup = await openStore(there);
    await backup.copyTo(back).finally(() => backup.close());
    const copy = await openStore(back);
    const story = async (store) => [
      await store.diff({ tx: 0 }, { branch: 'side' }),
      await (await store.read()).history('a'),
    ];
    expect(await story(copy)).to.deep.equal(await story(the.store));
    expect([(await copy.verify()).problems, (await (await copy.read()).search('b')).length]).to.deep.equal([
      [],
      1,
    ]);
    await copy.close();
    await expectRefusal(the.store.copyTo(back), 'already holds a store');
  });

  it('keeps no password of a URL in a name, a value or a comment', async () => {
    const url = 'ftp://me@corp:hunter2@127.0.0.1/x';
    await the.commit(create('a', { note: url }, { name: url }), { comment: url });
    expect(JSON.stringify(await (await the.store.read()).history('a')))
      .to.include('me@corp:***@127')
      .and.not.to.include('hunter2');
  });

  it('takes a lease for alive while another machine keeps renewing it', async () => {
    for (const age of [0, 60_000])
      await the.sql(
        `insert into lease values ('${age} ms old', '{"processSpace":"elsewhere","pid":1}', '${new Date(Date.now() - age).toISOString()}')`,
      );
    const repository = await openRepository(the.location);
    expect(await liveLeases(repository.engine.db).finally(() => repository.close())).to.deep.equal([
      '0 ms old',
    ]);
  });

  it('refuses a newer format, and a database that is no store', async () => {
    await the.sql("update store_info set value = '99' where key = 'format'");
    await expectRefusal(openStore(the.location), 'has format 99, which is newer');
    await the.sql('drop table store_info');
    await expectRefusal(openStore(the.location), 'not a store of ote-runtime');
  });
});

describeOnPostgres('a PostgreSQL store', (engine) => {
  const the = useStore(engine, MODEL);

  it('is named without its password when it is lost', async () => {
    const { location, cut } = await cuttableRoute(the.location);
    const store = await openStore(location);
    cut();
    for (const error of [await rejection(store.read()), await rejection(openStore(location))])
      expect(error.message).to.include(':***@127.0.0.1').and.not.to.include(PASSWORD);
    await store.close();
  });

  it('can be searched by someone who may only read', async () => {
    await the.commit(create('valve'));
    const url = new URL(the.location);
    url.searchParams.set('options', `${url.searchParams.get('options')} --default_transaction_read_only=on`);
    const store = await openStore(url.href);
    expect(await (await store.read()).search('valve').finally(() => store.close())).to.have.length(1);
  });
});

describe('opening a store', () => {
  it('leaves a file that is no database untouched', async () => {
    const [path, content] = [join(scratchFolder(), 'a.csv'), 'name,value\n'.repeat(100)];
    writeFileSync(path, content);
    await expectRefusal(openStore(path), `${path} cannot be used: it is not a database`);
    expect(readFileSync(path, 'utf8')).to.equal(content);
  });

  for (const location of [
    'mysql://ote:hunter2@127.0.0.1/x',
    'postgres:/ote:hunter2@127.0.0.1/x',
    'redis://127.0.0.1/x?password=hunter2',
    'mysql://me@corp:hunter2@127.0.0.1/x',
    'jdbc:postgresql://127.0.0.1/x?password=hunter2',
    'host=127.0.0.1 password=hunter2',
    'ote:hunter2@127.0.0.1/x',
  ]) {
    it(`does not repeat the password of ${location}`, async () => {
      expect((await rejection(openStore(location))).message)
        .to.include('not supported')
        .and.not.to.include('hunter2');
    });
  }
});
