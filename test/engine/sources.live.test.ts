import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, test } from 'vitest';
import { raw, sql } from '../../spark/sql.js';
import { folder, ORDERS, odcs, orders, save } from '../support/files.js';
import { column, delta, query, spark } from '../support/spark.js';
import { sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const contract = { file: join(folder({ 'contract.json': odcs(ORDERS.properties) }), 'contract.json') };
const TYPED = 'SELECT * FROM VALUES (1, 5), (2, 0) AS v(id, qty)';
const write = (place) => spark.run(randomUUID(), { rows: raw(TYPED), mode: 'append', ...place });
const newName = () => `t${randomUUID().replaceAll('-', '')}`;

describe.concurrent('files', () => {
  test.for([
    ['a JSON array', { 'a.json': '[\n{"id": 1, "qty": 5},\n{"id": 2, "qty": 0}\n]' }],
    ['JSON objects a line', { 'a.json': '{"id":1,"qty":5}\n{"qty":0,"id":2}\n' }],
    ['gzip under a name like a glob', { 'a [1] ü%20.CSV.gz': gzipSync('id,qty\n1,5\n2,0\n') }],
    ['a folder', { 'in/a.csv': 'id,qty\n1,5\n', 'in/deeper/b.csv': 'ID,qty\n2,0\n', 'in/_SUCCESS': 'x' }, 'in'],
    ['a glob', { 'a.csv': 'id,qty\n1,5\n', 'b.csv': 'id,qty\n2,0\n', 'c.json': '{}' }, '*.csv'],
    ['folders that are columns', { 'in/qty=5/a.csv': 'id\n1\n', 'in/qty=0/a.csv': 'id\n2\n' }, 'in'],
  ])('%s', async ([, files, path = Object.keys(files)[0]], { expect }) => {
    const result = await weir.read({ source: { path: join(folder(files), path), contract } });
    expect(result, result.failure?.message).toMatchObject({
      rows: { read: 2, rejected: 1 },
      findings: [{ rule: 'qty.minimum', samples: [{ qty: '0' }] }],
    });
  });

  test.for([
    ['a missing file', {}, /a\.csv does not exist/],
    ['a name that Spark skips', { '_a.csv': ORDERS.csv }, /Rename it/],
    ['text under the name of Parquet', { 'a.parquet': ORDERS.csv }, /a\.parquet/],
  ])('%s is a bad request', async ([, files, message, path = Object.keys(files)[0] ?? 'a.csv'], { expect }) => {
    const { failure } = await weir.read({ source: { path: join(folder(files), path), contract } });
    expect(failure).toMatchObject({ type: 'BadRequest', message: expect.stringMatching(message) });
  });
});

describe.concurrent('typed sources', () => {
  test.for(['parquet', 'orc', 'delta'])('%s keeps its types', async (format, { expect }) => {
    const { root, request, out } = orders({ onViolation: 'noop' });
    await write({ format, path: join(root, 'in') });

    expect(await weir.load({ ...request, source: { path: join(root, 'in') } })).toMatchObject({
      rows: { read: 2, rejected: 1 },
    });
    expect(await spark.rows(sql`SELECT * FROM ${delta(out)} ORDER BY id`)).toEqual([
      { id: 1, qty: 5 },
      { id: 2, qty: 0 },
    ]);
  });

  test('catalog tables are sources and targets', async ({ expect }) => {
    const [from, to] = [newName(), newName()];
    await write({ format: 'delta', table: from });
    const request = { source: { table: from }, target: { contract, table: `default.${to}` }, onViolation: 'split' };

    expect((await weir.load(request)).outputs).toMatchObject([
      { table: `default.${to}_reject`, rows: 1 },
      { table: `default.${to}`, rows: 1 },
    ]);
    expect((await weir.load({ ...request, target: { ...request.target, mode: 'overwrite' } })).status).toBe('warn');
    expect(await query(`SELECT (SELECT count(1) FROM ${to}_reject) AS rejects, * FROM ${to}`)).toEqual([
      { rejects: 2n, id: 1, qty: 5 },
    ]);
  });

  test('without a contract, CSV stays text and JSON keeps its types', async ({ expect }) => {
    const root = folder({ 'a.csv': 'n,s\n007,"x""y\nz"\n', 'a.jsonl': '{"n":7,"o":{"l":[1.5]}}\n' });
    for (const name of ['a.csv', 'a.jsonl'])
      await weir.load({ source: { path: join(root, name) }, target: { path: join(root, `${name}-out`) } });

    expect(await spark.rows(sql`SELECT * FROM ${delta(join(root, 'a.csv-out'))}`)).toEqual([{ n: '007', s: 'x"y\nz' }]);
    expect(await spark.rows(sql`SELECT * FROM ${delta(join(root, 'a.jsonl-out'))}`)).toEqual([
      { n: 7n, o: { l: [1.5] } },
    ]);
  });
});

describe.concurrent('transforms and reads', () => {
  test('a random transform is validated and written as the same rows, and malformed records go around it', async ({
    expect,
  }) => {
    const transform =
      'SELECT CAST(id AS int) * 100 + n AS id, CAST(rand() * 2 AS int) AS qty FROM source, range(100) AS r(n); ';
    const { root, request, out, rejects } = orders({ transform });
    save(root, { 'orders.csv': 'id,qty\n0,1\n1,1\n2,1,ragged\n' });

    const { rows } = await weir.load(request);
    expect(rows.read).toBe(201);
    const published = await spark.rows(sql`SELECT id, qty FROM ${delta(out)}`);
    expect(published.map(({ qty }) => qty)).toEqual(Array(rows.valid).fill(1));
    const ids = [...published.map(({ id }) => String(id)), ...(await column(rejects, 'id'))];
    expect(ids.sort()).toEqual([...Array.from({ length: 200 }, (_, id) => String(id)), null].sort());
  });

  test("a source's contract blocks the read as a whole, or gives the transform its types", async ({ expect }) => {
    const { root, request, out } = orders({
      transform: 'SELECT id, qty * 2 AS qty, typeof(qty) AS was FROM source',
      extraColumns: 'keep',
    });
    request.source.contract = contract;

    expect(await weir.load(request)).toMatchObject({
      status: 'block',
      source: { status: 'block', rows: { rejected: 2 } },
      outputs: [],
    });
    expect(existsSync(out)).toBe(false);
    save(root, { 'orders.csv': 'id,qty\n1,5\n' });
    expect(await weir.load(request)).toMatchObject({ status: 'ok', source: { status: 'ok' } });
    expect(await spark.rows(sql`SELECT * FROM ${delta(out)}`)).toEqual([{ id: 1n, qty: 10n, was: 'bigint' }]);
  });

  test.for([
    [{ transform: 'SELECT idd FROM source' }, /^transform: .*idd/],
    [{ transform: 'SELECT abs(id) AS id FROM source' }, /^transform: makes a double of the text in "id"/],
    [{ source: { sql: 'DROP TABLE x' } }, /^source: /],
    [{ source: { table: 'nowhere' } }, /^source: .*nowhere/],
  ])('%j is a bad request', async ([keys, message], { expect }) => {
    const { request, out } = orders(keys);
    expect((await weir.load(request)).failure).toMatchObject({
      type: 'BadRequest',
      message: expect.stringMatching(message),
    });
    expect(existsSync(out)).toBe(false);
  });

  test('a pattern that only Java refuses is named by its rule', async ({ expect }) => {
    const { root, request } = orders();
    save(root, { 'contract.json': odcs([{ name: 'id', logicalTypeOptions: { pattern: '\\y' } }]) });
    expect((await weir.load(request)).failure).toMatchObject({
      type: 'BadRequest',
      message: expect.stringContaining('"id.pattern"'),
    });
  });
});
