import { existsSync, readdirSync } from 'node:fs';
import { describe, test } from 'vitest';
import { read, sql } from '../../spark/sql.js';
import { schemaText } from '../../spark/types.js';
import { ORDERS, odcs, orders, save } from '../support/files.js';
import { column, delta, query, spark, stored } from '../support/spark.js';
import { sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const [ID, QTY] = ORDERS.properties;
const pairs = async (path) =>
  (await spark.rows(sql`SELECT id, qty FROM ${delta(path)} ORDER BY id`)).map(({ id, qty }) => `${id}:${qty}`);

describe.concurrent('Delta targets', () => {
  test('merge upserts by the primary key, and refuses faulty keys', async ({ expect }) => {
    const { root, request, out } = orders({ target: { mode: 'merge' }, onViolation: 'noop' });
    save(root, { 'contract.json': odcs([{ ...ID, primaryKey: true }, QTY]), 'orders.csv': 'id,qty\n1,1\n2,2\n' });
    expect((await weir.load(request)).outputs).toMatchObject([{ rows: 2 }]);
    save(root, { 'orders.csv': 'id,qty\n2,20\n3,30\n' });
    expect((await weir.load(request)).outputs).toMatchObject([{ rows: 2 }]);
    save(root, { 'orders.csv': 'id,qty\n1,5\n1,6\n' });
    expect(await weir.load(request)).toMatchObject({
      status: 'block',
      reason: expect.stringContaining('t.primaryKey'),
      outputs: [],
    });
    expect(await pairs(out)).toEqual(['1:1', '2:20', '3:30']);
  });

  test('an overwrite is limited by its predicate, and partitioned as the contract says', async ({ expect }) => {
    const { root, request, out } = orders({ onViolation: 'block' });
    const overwrite = {
      ...request,
      target: { ...request.target, mode: 'overwrite', options: { replaceWhere: 'id >= 2' } },
    };
    save(root, { 'contract.json': odcs([ID, { ...QTY, partitioned: true }]), 'orders.csv': 'id,qty\n1,1\n2,1\n3,2\n' });
    await weir.load(request);
    expect(readdirSync(out)).toEqual(expect.arrayContaining(['qty=1', 'qty=2']));
    expect((await weir.load(overwrite)).failure.message).toContain('1 row would break replaceWhere');
    save(root, { 'orders.csv': 'id,qty\n4,2\n' });
    expect((await weir.load(overwrite)).outputs).toMatchObject([{ rows: 1, version: 1 }]);
    expect(await pairs(out)).toEqual(['1:1', '4:2']);
  });

  test.for([
    ['id bigint, qty date', '"qty" is date, not bigint'],
    ['qty bigint', 'no column "id"'],
    ['id bigint, qty bigint, shop string NOT NULL', 'needs a column "shop"'],
    ['id bigint, qty bigint NOT NULL', '1 row would break NOT NULL on "qty"'],
  ])('a table of (%s) is found out before the rejects are committed', async ([columns, message], { expect }) => {
    const { request, out, rejects } = orders();
    await query(`CREATE TABLE delta.\`${out}\` (${columns}) USING delta`);
    expect((await weir.load(request)).failure).toMatchObject({
      type: 'BadRequest',
      message: expect.stringContaining(message),
    });
    expect(existsSync(rejects)).toBe(false);
  });

  test("narrower values take the table's types", async ({ expect }) => {
    const { request, out } = orders({ source: { sql: 'SELECT 1 AS id, 2S AS qty' } });
    await query(`CREATE TABLE delta.\`${out}\` (id bigint, qty decimal(9,2)) USING delta`);
    await weir.load(request);
    expect(await pairs(out)).toEqual(['1:2.00']);
  });
});

test.concurrent.for(['parquet', 'csv', 'json'])(
  'a %s target says what it cannot promise',
  async (format, { expect }) => {
    const { request, out, rejects } = orders({ target: { format } });
    const files = (path) => read({ format, paths: [path], options: { header: 'true', escape: '"' } });

    expect((await weir.load(request)).outputs).toEqual([
      { role: 'reject', path: rejects, rows: 2, delivery: 'at-least-once' },
      { role: 'valid', path: out, rows: 3, delivery: 'at-least-once' },
    ]);
    expect((await weir.load({ ...request, target: { ...request.target, mode: 'overwrite' } })).outputs[1]).toEqual({
      role: 'valid',
      path: out,
      rows: 3,
    });
    expect(await column(files(out), 'id')).toEqual(ORDERS.valid);
    expect(await column(files(rejects), 'qty')).toEqual(['0', '0', 'many', 'many']);
  },
);

test.concurrent.for(['csv', 'json'])(
  'a %s target is written in the formats of its contract',
  async (format, { expect }) => {
    const { root, request, out } = orders({ target: { format } });
    const typed = (name, logicalType, format, keys) => ({ name, logicalType, logicalTypeOptions: { format, ...keys } });
    const row = {
      day: '15/03/2026',
      local: '01.07.2026 10:00',
      zoned: '2026-01-01T10:00Z',
      clock: '23.05',
      days: '[{"day":"16/03/2026"}]',
    };
    const day = typed('day', 'date', 'dd/mm/yyyy');
    save(root, {
      'orders.csv': `${Object.keys(row).join(';')}\n${Object.values(row).join(';')}\n`,
      'contract.json': odcs([
        day,
        typed('local', 'timestamp', 'dd.MM.yyyy HH:mm', { defaultTimezone: 'Europe/Paris' }),
        typed('zoned', 'timestamp', 'yyyy-MM-ddTHH:mmZ'),
        typed('clock', 'time', 'HH.mm'),
        { name: 'days', logicalType: 'array', items: { properties: [day] } },
      ]),
    });
    expect(await weir.load(request)).toMatchObject({ status: 'ok' });
    const schema = schemaText(Object.keys(row).map((name) => ({ name, type: 'string' })));
    const files = read({ format, paths: [out], schema, options: { header: 'true', escape: '"' } });
    expect(await stored(files, Object.keys(row))).toEqual([row]);
  },
);
