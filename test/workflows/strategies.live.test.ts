import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { sql } from '../../spark/sql.js';
import { ORDERS, odcs, orders, save } from '../support/files.js';
import { column, delta, spark, types } from '../support/spark.js';
import { sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const recordOf = async ({ loadId }) => (await weir.records()).find((record) => record.loadId === loadId);

describe.concurrent('with faulty rows', () => {
  test('block is the default: nothing lands, and the verdict is recorded', async ({ expect }) => {
    const { request, out, rejects } = orders({ onViolation: undefined });
    const result = await weir.load(request);

    expect(result.failure).toMatchObject({
      type: 'ContractViolation',
      nonRetryable: true,
      message: expect.stringMatching(/^2 of 5 rows broke the contract.\nqty.type: In 1 row/),
    });
    expect(result).toMatchObject({ status: 'block', rows: { read: 5, valid: 3, rejected: 2, warned: 0 }, outputs: [] });
    expect(result.findings).toEqual([
      {
        rule: 'qty.type',
        column: 'qty',
        severity: 'error',
        failedRows: 1,
        message: 'In 1 row, "qty" is not a whole number.',
        samples: [{ qty: 'many' }],
      },
      {
        rule: 'qty.minimum',
        column: 'qty',
        severity: 'error',
        failedRows: 1,
        message: 'In 1 row, "qty" is below 1.',
        samples: [{ qty: '0' }],
      },
    ]);
    expect([existsSync(out), existsSync(rejects)]).toEqual([false, false]);
    expect(await recordOf(result)).toMatchObject({ status: 'block', rows: result.rows, findings: result.findings });
  });

  test('strict over split lands and records both tables, then fails', async ({ expect }) => {
    const { root, request, out, rejects } = orders({
      onViolation: { strategy: 'strict', base: 'split', failureMessage: 'Call the shop.' },
    });
    const result = await weir.load(request);

    expect(result.failure).toMatchObject({ type: 'ContractViolation', message: 'Call the shop.' });
    expect(result.outputs).toEqual([
      { role: 'reject', path: rejects, rows: 2, version: 0 },
      { role: 'valid', path: out, rows: 3, version: 0 },
    ]);
    expect(await column(out, 'id')).toEqual(ORDERS.valid);
    const [zero, many] = await spark.rows(sql`SELECT * FROM ${delta(rejects)} ORDER BY id`);
    expect(many).toEqual({
      id: '4',
      qty: 'many',
      _source_file: `file:${join(root, 'orders.csv')}`,
      _malformed_record: null,
      _load_id: result.loadId,
      _reject_id: `${result.loadId}:3`,
      _warnings: null,
      _errors: [
        {
          ...{
            name: 'qty.type',
            message: '"qty" is not a whole number',
            columns: ['qty'],
            filter: null,
            function: 'type',
          },
          ...{ run_time: expect.any(Date), run_id: result.loadId, user_metadata: {}, skipped: null },
          ...{
            rule_fingerprint: expect.stringMatching(/^[\da-f]{64}$/),
            rule_set_fingerprint: zero._errors[0].rule_set_fingerprint,
          },
        },
      ],
    });
    expect(await recordOf(result)).toMatchObject({ status: 'block', outputs: result.outputs });
  });

  test('annotate writes every row with its reasons, and NULL for what cannot be cast', async ({ expect }) => {
    const { root, request, out } = orders({ onViolation: 'annotate' });
    const [id, qty] = ORDERS.properties;
    save(root, {
      'contract.json': odcs([
        id,
        { ...qty, quality: [{ id: 'known', metric: 'nullValues', mustBe: 0, severity: 'warning' }] },
      ]),
    });

    expect(await weir.load(request)).toMatchObject({
      status: 'warn',
      rows: { valid: 3, rejected: 2, warned: 1 },
      outputs: [{ role: 'all', rows: 5 }],
    });
    const rows = await spark.rows(
      sql`SELECT qty, _errors.name AS errors, _warnings.name AS warnings FROM ${delta(out)} ORDER BY id`,
    );
    expect(rows.map(Object.values)).toEqual([
      [5n, null, null],
      [0n, ['qty.minimum'], null],
      [7n, null, null],
      [null, ['qty.type'], null],
      [null, null, ['known']],
    ]);
  });

  test('noop writes every row, and extra columns when they are kept', async ({ expect }) => {
    const { root, request, out } = orders({ onViolation: 'noop', extraColumns: 'keep' });
    save(root, { 'orders.csv': ' QTY ,note,Id\n0,a,1\nmany,b,2\n' });

    expect(await weir.load(request)).toMatchObject({ status: 'warn', rows: { read: 2, rejected: 2 } });
    expect(await spark.rows(sql`SELECT * FROM ${delta(out)} ORDER BY id`)).toEqual([
      { id: 1n, qty: 0n, note: 'a' },
      { id: 2n, qty: null, note: 'b' },
    ]);
  });

  test('a new optional column widens both tables, and an overwrite keeps earlier rejects', async ({ expect }) => {
    const { root, request, out, rejects } = orders({ target: { mode: 'overwrite' } });
    await weir.load(request);
    save(root, {
      'contract.json': odcs([...ORDERS.properties, { name: 'net (kg)', logicalType: 'number' }], { version: '1.1.0' }),
      'orders.csv': 'id,qty,net (kg),extra\n6,1,1.5,x\n7,1,heavy,y\n8,1,2,z,ragged\n',
    });

    const options = { 'delta.columnMapping.mode': 'name' };
    const onViolation = { strategy: 'split', rejects: { path: rejects, options } };
    const result = await weir.load({ ...request, target: { ...request.target, options }, onViolation });
    expect(result.findings.map(({ rule }) => rule)).toEqual(['wellFormed', 'net (kg).type', 'extra.extra']);
    expect(await spark.rows(sql`SELECT * FROM ${delta(out)}`)).toEqual([{ id: 6n, qty: 1n, 'net (kg)': 1.5 }]);
    const rows = await spark.rows(
      sql`SELECT id, \`net (kg)\`, extra, _malformed_record FROM ${delta(rejects)} ORDER BY id`,
    );
    expect(rows.map(Object.values)).toEqual([
      ['2', null, null, null],
      ['4', null, null, null],
      ['7', 'heavy', 'y', null],
      ['8', '2', 'z', '8,1,2,z,ragged'],
    ]);
  });
});

test('an empty source makes an empty table and no rejects, and no scratch data is left', async ({ expect }) => {
  const { root, request, out, rejects } = orders();
  save(root, { 'orders.csv': 'id,qty\n' });

  expect(await weir.load(request)).toMatchObject({
    status: 'ok',
    rows: { read: 0 },
    outputs: [{ role: 'valid', rows: 0 }],
  });
  expect(await types(out)).toEqual({ id: 'bigint', qty: 'bigint' });
  expect(existsSync(rejects)).toBe(false);
  expect(weir.scratch()).toEqual([]);
});
