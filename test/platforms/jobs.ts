// Jobs whose rows and results are the same on every platform. Each takes a worker and `expect`.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { raw, read } from '../../spark/sql.js';
import { entry } from '../support/checks.js';
import { folder, ORDERS, odcs, orders, save } from '../support/files.js';
import { column, spark, stored } from '../support/spark.js';
import { arrivals } from '../support/streams.js';
import { dataset, submit } from '../support/submissions.js';
import { outcome } from '../support/worker.js';

const [ID, QTY] = ORDERS.properties;

/** The stored rows, each as its values with bars between them, sorted. */
export const linesOf = async (from, ...names) =>
  (await stored(from, names)).map((row) => names.map((name) => row[name]).join('|')).sort();

/** A result in brief: the rows read, valid and rejected, and the rows of each finding and output. */
export const brief = ({ failure, status, rows, findings = [], outputs = [] }) => ({
  ...(failure && status !== 'block' && { failure: failure.message }),
  status,
  rows: rows && [rows.read, rows.valid, rows.rejected],
  findings: Object.fromEntries(findings.map(({ rule, failedRows }) => [rule, failedRows])),
  outputs: Object.fromEntries(outputs.map(({ role, rows }) => [role, rows])),
});

/** Three orders, of which the second breaks a rule. */
export const THREE = 'SELECT * FROM VALUES (1L, 5L), (2L, 0L), (3L, 7L) AS given(id, qty)';

export async function expectSplitOfThree(expect, result, out, rejects) {
  expect(brief(result)).toEqual({
    status: 'warn',
    rows: [3, 2, 1],
    findings: { 'qty.minimum': 1 },
    outputs: { reject: 1, valid: 2 },
  });
  expect([await linesOf(out, 'id', 'qty'), await linesOf(rejects, 'id', 'qty')]).toEqual([['1|5', '3|7'], ['2|0']]);
}

export const write = (query, place) => spark.run(randomUUID(), { rows: raw(query), mode: 'append', ...place });

const parquet = (path) => read({ format: 'parquet', paths: [path] });

/** A load of ORDERS' contract from one file. */
export function fromFile(name, content, keys) {
  const load = orders(keys);
  save(load.root, { [name]: content });
  return { ...load, request: { ...load.request, source: { path: join(load.root, name) } } };
}

export const JOBS = {
  async 'a split of CSV in Windows-1252'(weir, expect) {
    const [heading, variable] = [`note \${x}`, `\${x} \${spark.sql.ansi.enabled}`];
    const csv = `id,qty,${heading}\n1,5,caf\xe9 \x80\n2,0,${variable}\n3,7,${variable}\n4,1,a\x81b\n`;
    const { root, request, out, rejects } = orders({ extraColumns: 'keep' });
    save(root, { 'in/code=007/a.csv': Buffer.from(csv, 'latin1') });

    const result = await weir.load({ ...request, source: { path: join(root, 'in') } });
    expect(brief(result)).toEqual({
      status: 'warn',
      rows: [4, 2, 2],
      findings: { encoding: 1, 'qty.minimum': 1 },
      outputs: { reject: 2, valid: 2 },
    });
    expect(result.detected.layouts).toMatchObject([{ encoding: 'windows-1252' }]);
    expect(await linesOf(out, 'id', heading, 'code')).toEqual(['1|café €|007', `3|${variable}|007`]);
    expect(await linesOf(rejects, 'id', heading, 'code')).toEqual([`2|${variable}|007`, '4|a\uFFFDb|007']);
  },

  async 'a split of Parquet to Parquet'(weir, expect) {
    const { root, request, out, rejects } = orders({ target: { format: 'parquet' }, extraColumns: 'keep' });
    await write(THREE, { format: 'parquet', path: join(root, 'in/code=007') });

    const result = await weir.load({ ...request, source: { path: join(root, 'in') } });
    await expectSplitOfThree(expect, result, parquet(out), parquet(rejects));
    expect(await column(parquet(out), 'code')).toEqual(['007', '007']);
  },

  async 'a split of XML'(weir, expect) {
    const order = (id, qty) => `<order id="${id}"><qty>${qty}</qty></order>`;
    const { request, out, rejects } = fromFile('a.xml', `<orders>${order(1, 5)}${order(2, 0)}${order(3, 7)}</orders>`);
    await expectSplitOfThree(expect, await weir.load(request), out, rejects);
  },

  async 'a split of JSON'(weir, expect) {
    const { request, out, rejects } = fromFile('a.json', '[{"id":1,"qty":5},{"qty":0,"id":2},{"id":"3","qty":7}]');
    await expectSplitOfThree(expect, await weir.load(request), out, rejects);
  },

  async 'an append from Delta, and an overwrite of every partition'(weir, expect) {
    const { root, request, out, rejects } = orders();
    save(root, { 'contract.json': odcs([ID, { ...QTY, partitioned: true }]), 'orders.csv': 'id,qty\n8,5\n' });
    await write(THREE, { format: 'delta', path: join(root, 'in') });
    await expectSplitOfThree(expect, await weir.load({ ...request, source: { path: join(root, 'in') } }), out, rejects);

    const result = await weir.load({ ...request, target: { ...request.target, mode: 'overwrite' } });
    expect(result).toMatchObject({ status: 'ok', outputs: [{ role: 'valid', rows: 1, version: 1 }] });
    expect(await linesOf(out, 'id', 'qty')).toEqual(['8|5']);
  },

  async 'a merge with keys, foreign keys and a check of the dataset'(weir, expect) {
    const { root, request, out, rejects } = orders({
      target: { mode: 'merge' },
      references: { known: { sql: 'SELECT id FROM range(6)' } },
      checks: [entry('is_unique', { columns: ['qty'] }, { name: 'apart' })],
    });
    save(root, {
      'contract.json': odcs([{ ...ID, primaryKey: true, relationships: [{ id: 'known', to: 'known.id' }] }, QTY]),
      'orders.csv': 'id,qty\n1,10\n2,20\n2,21\n3,30\n4,30\n5,50\n9,90\n',
    });
    await write('SELECT * FROM VALUES (0L, 1L), (1L, 1L) AS given(id, qty)', { format: 'delta', path: out });

    expect(brief(await weir.load(request))).toEqual({
      status: 'warn',
      rows: [7, 2, 5],
      findings: { 't.primaryKey': 2, known: 1, apart: 2 },
      outputs: { reject: 5, valid: 2 },
    });
    expect(await linesOf(out, 'id', 'qty')).toEqual(['0|1', '1|10', '5|50']);
    expect(await column(rejects, 'id')).toEqual(['2', '2', '3', '4', '9']);
  },

  async 'a read with rules for the dataset'(weir, expect) {
    const level = (id, property, value) => ({ id, property, value, unit: 'h', element: 't.at' });
    const ago = (hours) => new Date(Date.now() - hours * 3600_000).toISOString();
    const slaProperties = [
      level('fresh', 'latency', 24),
      level('stale', 'latency', 1),
      level('kept', 'retention', 99),
      level('overdue', 'retention', 30),
    ];
    const quality = [
      { id: 'three', metric: 'rowCount', mustBe: 3 },
      { id: 'light', type: 'sql', query: 'SELECT sum(qty) FROM {object}', mustBeLessThan: 12 },
    ];
    const root = folder({
      'contract.json': odcs([ID, QTY, { name: 'at', logicalType: 'timestamp' }], { slaProperties }, { quality }),
      'a.csv': `id,qty,at\n1,5,${ago(2)}\n2,0,${ago(3)}\n3,7,${ago(50)}\n`,
    });

    const result = await weir.read({
      source: { path: join(root, 'a.csv'), contract: { file: join(root, 'contract.json') } },
    });
    expect(brief(result)).toEqual({
      status: 'block',
      rows: [3, 2, 1],
      findings: { 'qty.minimum': 1, light: 0, stale: 0, overdue: 0 },
      outputs: {},
    });
    expect(result.passed).toEqual(expect.arrayContaining(['fresh', 'kept', 'three']));
  },

  async 'a stream from a folder'(weir, expect) {
    const source = { options: { maxFilesPerTrigger: 1 } };
    const { request, out, rejects, arrive } = arrivals({ source, trigger: 'availableNow' });
    arrive('a.csv', '1,5', '2,0');
    arrive('b.csv', '3,7');

    const result = await weir.stream(request);
    await expectSplitOfThree(expect, result, out, rejects);
    expect(result.batches).toBe(2);
  },

  async 'a stream from Delta'(weir, expect) {
    const { root, request, out, rejects } = orders({ trigger: 'availableNow', loadId: randomUUID() });
    const path = join(root, 'in');
    const drain = async (where) => {
      await write(`${THREE} WHERE ${where}`, { format: 'delta', path });
      return brief(await weir.stream({ ...request, source: { path } }));
    };
    expect(await drain('id = 1')).toMatchObject({ status: 'ok', rows: [1, 1, 0] });
    expect(await drain('id > 1')).toMatchObject({ status: 'warn', rows: [2, 1, 1] });
    expect([await linesOf(out, 'id', 'qty'), await column(rejects, 'id')]).toEqual([['1|5', '3|7'], ['2']]);
  },

  async 'a pipeline'(weir, expect) {
    const root = folder({ 'in.csv': 'id,amount\n1,5.5\n2,-1\n3,2\n' });
    const assets = [
      {
        name: 'raw',
        kind: 'view',
        source: { path: join(root, 'in.csv') },
        output: [{ name: 'amount', type: 'double' }],
        expectations: { positive: { sql: 'amount > 0', action: 'drop' } },
      },
      { name: 'total', inputs: ['raw'], sql: 'SELECT sum(amount) AS amount FROM raw' },
    ];
    const result = await outcome(await weir.start({ name: 'p', root, assets }, 'governedPipeline'));
    expect(result.failure).toBeUndefined();
    expect(result).toMatchObject({
      status: 'warn',
      assets: [{ rows: { read: 3, rejected: 1 } }, { rows: { read: 1, valid: 1 } }],
      expectations: expect.arrayContaining([expect.objectContaining({ rule: 'positive', failedRows: 1 })]),
    });
    expect(await column(join(root, 'total'), 'amount')).toEqual(['7.5']);
    expect(await column(join(root, 'raw_reject'), 'id')).toEqual(['2']);
  },
};

/** Apart from JOBS, since the worker has to reach the files that Spark writes. */
export async function submission(weir, expect) {
  const dischema = {
    contract: { datasets: { t: dataset({ id: 'int' }) } },
    transformations: { filters: [{ entity: 't', expression: 'id < 100', failure_message: 'Too large' }] },
  };
  const result = await submit(weir, dischema, { 'a.csv': 'id\n1\nmany\n300\n4\n' });
  expect(result.failure).toBeUndefined();
  expect(result).toMatchObject({ status: 'warn', entities: { t: 2 }, statistics: { records: 4, recordRejections: 2 } });
  expect(result.messages.map(({ RecordIndex }) => RecordIndex).sort()).toEqual([2, 3]);
  expect((await result.left('t')).map(({ id }) => id)).toEqual([1, 4]);
}
