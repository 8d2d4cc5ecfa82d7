import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, describe, inject, test } from 'vitest';
import { freePort } from '../../scripts/stack/ports.js';
import { until } from '../support/cli.js';
import { folder, ORDERS, odcs, orders } from '../support/files.js';
import { startPostgres } from '../support/postgres.js';
import { column } from '../support/spark.js';
import { logged, outcome, sharedWorker } from '../support/worker.js';

const MARK = 'Zq7hush';
const postgres = await startPostgres(`${MARK}-right`);
afterAll(postgres.stop);

const weir = sharedWorker({
  secrets: {
    PASSWORD: `${MARK}-right`,
    WRONG_PASSWORD: `${MARK}-wrong`,
    ODD_URL: `jdbc:nothing://127.0.0.1/db?password=${MARK}-odd`,
    DEAD_URL: `jdbc:postgresql://127.0.0.1:${await freePort()}/db?password=${MARK}-dead`,
  },
});
const options = { url: postgres.url, user: 'weir', password: { secret: 'PASSWORD' } };

async function expectNoSecret(expect, handle) {
  const history = Buffer.concat(
    (await handle.fetchHistory()).events.map((event) => event.constructor.encode(event).finish()),
  );
  const state = dirname(weir.store);
  const files = [
    ...readdirSync(state)
      .filter((name) => name.includes('.db'))
      .map((name) => join(state, name)),
    join(inject('servers').state, 'spark.log'),
  ];
  const places = {
    history,
    logs: logged.join(),
    ...Object.fromEntries(files.filter(existsSync).map((file) => [file, readFileSync(file)])),
  };
  expect(Object.keys(places).filter((place) => places[place].includes(MARK))).toEqual([]);
}

describe.concurrent('PostgreSQL', () => {
  test('is a source that is read once, so later changes are not loaded', async ({ expect }) => {
    postgres.query('CREATE TABLE incoming (id int, qty numeric(4,1)); INSERT INTO incoming VALUES (1, 5), (2, 1.5)');
    const { request, out, rejects } = orders({ source: { format: 'jdbc', sql: 'SELECT * FROM incoming', options } });
    const handle = await weir.start(request);
    await until(() => existsSync(rejects));
    postgres.query('UPDATE incoming SET id = 9');

    expect((await outcome(handle)).rows).toMatchObject({ read: 2, rejected: 1 });
    expect([await column(out, 'id'), await column(rejects, 'qty')]).toEqual([['1'], ['1.5']]);
    await expectNoSecret(expect, handle);
  });

  test('is sent no value that it would round or refuse', async ({ expect }) => {
    postgres.query('CREATE TABLE narrow (id smallint, price numeric(4,2), note varchar(3))');
    const root = folder({
      'in.csv': 'id,price,note\n1,1.25,abc\n2,1.239,a\n70000,1,a\n4,1,abcd\n5,1,a\0\n',
      'c.json': odcs([
        { name: 'id', logicalType: 'integer' },
        { name: 'price', logicalType: 'number' },
        { name: 'note', logicalType: 'string' },
      ]),
    });
    const { findings } = await weir.load({
      source: { path: join(root, 'in.csv') },
      target: { format: 'jdbc', table: 'narrow', options, contract: { file: join(root, 'c.json') } },
      onViolation: { strategy: 'split', rejects: { path: join(root, 'rejects') } },
    });
    expect(findings.map(({ column, failedRows }) => `${column} ${failedRows}`)).toEqual([
      'id 1',
      'price 1',
      'note 1',
      'note 1',
    ]);
    expect(postgres.query('SELECT * FROM narrow')).toEqual(['1|1.25|abc']);
  });

  test('is a target for valid rows and rejects, and says what it cannot promise', async ({ expect }) => {
    const { request } = orders({
      loadId: 'to-postgres',
      target: { path: undefined, format: 'jdbc', table: 'orders', options },
    });
    const outputs = [
      { table: 'orders_reject', rows: 2, delivery: 'at-least-once' },
      { table: 'orders', rows: 3, delivery: 'at-least-once' },
    ];
    expect([await weir.load(request), await weir.load(request)]).toMatchObject([{ outputs }, { outputs }]);
    expect(postgres.query('SELECT id FROM orders ORDER BY id')).toEqual(ORDERS.valid);
    expect(postgres.query("SELECT qty, _errors::json->0->>'name' FROM orders_reject ORDER BY id")).toEqual([
      '0|qty.minimum',
      'many|qty.type',
    ]);

    postgres.query('CREATE INDEX kept ON orders (id)');
    await weir.load({ ...request, loadId: 'again', target: { ...request.target, mode: 'overwrite' } });
    expect([postgres.query('SELECT id FROM orders ORDER BY id'), postgres.query("SELECT to_regclass('kept')")]).toEqual(
      [ORDERS.valid, ['kept']],
    );
  });

  test('is read through a cursor', async ({ expect }) => {
    const sql = "SELECT 1 AS id, count(*) AS qty FROM pg_cursors WHERE name <> ''";
    const { request, out } = orders({ source: { format: 'jdbc', sql, options } });
    await weir.load(request);
    expect(await column(out, 'qty')).toEqual(['1']);
  });

  test('has a partitioned table overwritten, which keeps its partitions', async ({ expect }) => {
    postgres.query(`CREATE TABLE parted (id bigint, qty bigint) PARTITION BY RANGE (id);
      CREATE TABLE parted_all PARTITION OF parted DEFAULT; INSERT INTO parted VALUES (9, 9)`);
    const target = { path: undefined, format: 'jdbc', table: 'parted', mode: 'overwrite', options };
    expect((await weir.load(orders({ target }).request)).failure).toBeUndefined();
    expect(postgres.query('SELECT id FROM parted_all ORDER BY id')).toEqual(ORDERS.valid);
  });

  test('keeps none of the rows when it refuses one', async ({ expect }) => {
    postgres.query('CREATE TABLE picky (id bigint CHECK (id < 99), qty bigint)');
    const source = { sql: 'SELECT id, 1 AS qty FROM range(0, 100, 1, 4)' };
    const { failure } = await weir.load(
      orders({ source, target: { path: undefined, format: 'jdbc', table: 'picky', options } }).request,
    );
    expect([failure.type, postgres.query('SELECT count(*) FROM picky')]).toEqual(['BadRequest', ['0']]);
  });

  test.for([
    ['a wrong password', { password: { secret: 'WRONG_PASSWORD' } }, /password authentication failed/],
    ['a URL without a driver', { url: { secret: 'ODD_URL' } }, /driver/],
  ])('%s fails at once and shows no secret', async ([, given, message], { expect }) => {
    const handle = await weir.start(
      orders({ source: { format: 'jdbc', table: 't', options: { ...options, ...given } } }).request,
    );
    expect((await outcome(handle)).failure).toMatchObject({
      type: 'BadRequest',
      message: expect.stringMatching(message),
    });
    await expectNoSecret(expect, handle);
  });

  test('a refused connection is retried and shows no secret', async ({ expect }) => {
    const handle = await weir.start(
      orders({ source: { format: 'jdbc', table: 't', options: { url: { secret: 'DEAD_URL' } } } }).request,
    );
    const { message } = await until(async () => (await handle.describe()).raw.pendingActivities[0]?.lastFailure);
    await handle.cancel();
    await outcome(handle);
    expect(message).toMatch(new RegExp(`^(?!.*${MARK}).*refused`, 's'));
    await expectNoSecret(expect, handle);
  });
});
