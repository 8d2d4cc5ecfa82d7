import { sql } from 'kysely';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { findDocument, keepDocument } from '../../governance/records.js';
import { Store } from '../../governance/store.js';
import { startPostgres } from '../support/postgres.js';
import { column } from '../support/spark.js';
import { storeSuite } from '../support/store-suite.js';
import { arrivals } from '../support/streams.js';
import { certificate } from '../support/tls.js';
import { keyed, pauses } from '../support/turns.js';
import { ownWorker } from '../support/worker.js';

const tls = certificate();
const postgres = await startPostgres('p@ss word', tls);
afterAll(postgres.stop);

let databases = 0;
function newAddress() {
  postgres.query(`CREATE DATABASE store${++databases}`);
  return postgres.address(`store${databases}`);
}

storeSuite({ newAddress, explain: 'EXPLAIN', isScan: /Seq Scan/ });

test('an error names the server, and not the password', async () => {
  const opening = new Store(postgres.address('absent')).db();
  await expect(opening).rejects.toThrow(/^The governance store postgres:\/\/127.0.0.1:\d+\/absent cannot be opened/);
});

function open(address) {
  const store = new Store(address);
  onTestFinished(() => store.close());
  return store.db();
}

test('stores have a schema each, beside another application of Kysely', async () => {
  postgres.query(`CREATE SCHEMA one; CREATE SCHEMA "secondStore";
    CREATE TABLE kysely_migration (name text, timestamp text); INSERT INTO kysely_migration VALUES ('theirs', '2020')`);
  const within = (schema) =>
    open(`${postgres.address('postgres')}?options=${encodeURIComponent(`-c search_path=${schema}`)}`);
  for (const schema of ['one', '"secondStore"', 'public']) await keepDocument(await within(schema), schema);

  for (const schema of ['one', '"secondStore"', 'public'])
    expect(postgres.query(`SELECT text FROM ${schema}.documents`)).toEqual([schema]);
  expect(postgres.query('SELECT name FROM kysely_migration')).toEqual(['theirs']);
  await expect(within('absent')).rejects.toThrow(/no schema of its search_path exists/);
});

test("a server's own CA is named in the URL, and the error says so", async () => {
  const address = `${newAddress()}?sslmode=verify-full`;
  await expect(open(address)).rejects.toThrow(/self-signed certificate.*sslrootcert=PATH/);
  const db = await open(`${address}&sslrootcert=${tls.cert}`);
  expect((await sql`SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()`.execute(db)).rows).toEqual([
    { ssl: true },
  ]);
});

test('a query on a silent connection fails, and the next gets another connection', async () => {
  const db = await open(`${newAddress()}?socket_timeout=2&sslmode=no-verify`);
  const hash = await keepDocument(db, 'kept');
  const [{ pid }] = (await sql`SELECT pg_backend_pid() AS pid`.execute(db)).rows;
  process.kill(pid, 'SIGSTOP');
  onTestFinished(() => process.kill(pid, 'SIGCONT'));
  await expect(findDocument(db, hash)).rejects.toThrow(/silent for 2 s/);
  expect(await findDocument(db, hash)).toBe('kept');
});

test('two workers take turns at a target whose keys are unique across loads', async () => {
  const [store, { before, pauseAt, awaitsTurn }, { of, out }] = [newAddress(), pauses(), keyed()];
  const workers = await Promise.all([0, 1].map(() => ownWorker({ store, before }, onTestFinished)));
  const first = await pauseAt(workers[0], of('first', [1, 2]), 'valid');
  const second = await workers[1].start(of('second', [2, 3]));
  await awaitsTurn(second);
  first.resume();
  await Promise.all([first.handle.result(), second.result()]);
  expect(await column(out, 'id')).toEqual(['1', '2', '3']);
});

test('two workers share load ids and the ledger, also after their connections are cut', async ({ onTestFinished }) => {
  const store = newAddress();
  const workers = await Promise.all([ownWorker({ store }, onTestFinished), ownWorker({ store }, onTestFinished)]);
  const { request, out, arrive } = arrivals({ source: { incremental: true } });
  arrive('a.csv', '1,1', '2,0');
  const same = await Promise.all(workers.map((weir) => weir.load({ ...request, loadId: 'same' })));
  expect([same[1].outputs, same.filter(({ replayed }) => replayed).length]).toEqual([same[0].outputs, 1]);

  postgres.query("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname LIKE 'store%'");
  arrive('b.csv', '3,1');
  await Promise.all(workers.map((weir) => weir.load(request)));
  expect(
    await workers[0].stream({ ...request, target: { ...request.target, path: `${out}2` }, trigger: 'availableNow' }),
  ).toMatchObject({ batches: 1 });
  expect([await column(out, 'id'), await column(`${out}2`, 'id')]).toEqual([
    ['1', '3'],
    ['1', '3'],
  ]);
  expect(await workers[1].records()).toHaveLength(4);
});
