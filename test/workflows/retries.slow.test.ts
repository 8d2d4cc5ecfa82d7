import { join } from 'node:path';
import { describe, test } from 'vitest';
import { readHistory } from '../../engine/tables/delta/history.js';
import { read } from '../../spark/sql.js';
import { folder, ORDERS, odcs, orders, save } from '../support/files.js';
import { first, isLast, startProxy } from '../support/proxy.js';
import { column, connect, spark } from '../support/spark.js';
import { ownWorker } from '../support/worker.js';

/** A worker whose write succeeds once, at which point Spark forgets the session and the reply is lost. */
async function forgetful(isWrite, onTestFinished) {
  const isFirst = first();
  const proxy = await startProxy((call) => {
    if (call.method !== 'ExecutePlan' || !isWrite(call.body)) return;
    const id = /[\da-f-]{36}/.exec(call.body.toString('latin1'))[0];
    call.onReply = (bytes) => isLast(bytes) && isFirst() && connect(undefined, { id }).session.release().then(call.cut);
  }, onTestFinished);
  const weir = await ownWorker({ spark: proxy.address }, onTestFinished);
  return { ...weir, wasDisturbed: () => !isFirst() };
}

describe.concurrent('a write whose outcome is lost', () => {
  test('is found in the history of a Delta table that it merged into', async ({ expect, onTestFinished }) => {
    const weir = await forgetful((body) => body.includes('MERGE WITH'), onTestFinished);
    const { root, request, out } = orders({ target: { mode: 'merge' } });
    save(root, { 'contract.json': odcs([{ ...ORDERS.properties[0], primaryKey: true }, ORDERS.properties[1]]) });

    expect((await weir.load(request)).outputs).toMatchObject([{ rows: 2 }, { rows: 3 }]);
    expect(await column(out, 'id')).toEqual(ORDERS.valid);
    expect((await readHistory(spark, { path: out }, 10)).filter(({ operation }) => operation === 'MERGE')).toHaveLength(
      1,
    );
    expect(weir.wasDisturbed()).toBe(true);
  });

  test.for([
    ['append', { delivery: 'at-least-once', repeated: true }, 10],
    ['overwrite', {}, 5],
  ])('is never repeated in silence by a Parquet %s', async ([mode, said, stored], { expect, onTestFinished }) => {
    const weir = await forgetful((body) => body.includes('written'), onTestFinished);
    const { request, out } = orders({ target: { format: 'parquet', mode }, onViolation: 'noop' });

    expect((await weir.load(request)).outputs).toEqual([{ role: 'all', path: out, rows: 5, ...said }]);
    expect(await column(read({ format: 'parquet', paths: [out] }), 'id')).toHaveLength(stored);
    expect(weir.wasDisturbed()).toBe(true);
  });
});

test('eight loads append to one new table at once', async ({ expect, onTestFinished }) => {
  const weir = await ownWorker({}, onTestFinished);
  const { request, out, rejects } = orders();
  const loads = [1, 2, 3, 4, 5, 6, 7, 8];
  const sourceOf = (n) => ({ path: join(folder({ 'a.csv': `id,qty,a b\n${n},1,\n-${n},0,\n` }), 'a.csv') });

  const results = await Promise.all(loads.map((n) => weir.load({ ...request, source: sourceOf(n) })));
  expect(results.map(({ outputs, failure }) => failure ?? outputs.map(({ rows }) => rows))).toEqual(
    Array(8).fill([1, 1]),
  );
  expect([await column(out, 'id'), await column(rejects, 'id')]).toEqual([
    loads.map(String),
    loads.map((n) => `-${n}`),
  ]);
  expect([(await weir.records()).length, weir.scratch()]).toEqual([8, []]);
});
