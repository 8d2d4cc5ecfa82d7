import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sql } from '../../spark/sql.js';
import { folder, odcs, orders } from '../support/files.js';
import { delta, spark } from '../support/spark.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();

/** Temporal warns of a payload above 512 KiB. */
async function runWithinLimits(request, type) {
  const handle = await weir.start(request, type);
  const result = await outcome(handle);
  const sizes = (await handle.fetchHistory()).events.map((event) => event.constructor.encode(event).finish().length);
  expect(Math.max(...sizes)).toBeLessThan(512 * 1024);
  return result;
}

test('a contract of 5,000 columns, each at fault', async () => {
  const names = Array.from({ length: 5000 }, (_, index) => `column_number_${index}`);
  // A row without any content would be passed over.
  const line = (cell) => `x,${names.map(() => cell).join()}\n`;
  const root = folder({
    'contract.json': odcs(
      [{ name: 'mark' }, ...names.map((name) => ({ name, logicalType: 'string', required: true }))],
      { id: 'wide' },
    ),
    'wide.csv': `mark,${names.join()}\n${line(1)}${line('')}${line('')}`,
  });
  const out = join(root, 'out');
  const result = await runWithinLimits({
    source: { path: join(root, 'wide.csv') },
    target: { contract: { file: join(root, 'contract.json') }, path: out },
    onViolation: 'split',
  });

  expect(result.failure).toBeUndefined();
  expect(result.rows).toEqual({ read: 3, valid: 1, rejected: 2, warned: 0 });
  expect(result.findings.length + result.omittedFindings).toBe(5000);
  expect((await weir.records('wide'))[0].findings.map(({ failedRows }) => failedRows)).toEqual(Array(5000).fill(2));
  expect(await spark.rows(sql`SELECT column_number_4999 AS last FROM ${delta(out)}`)).toEqual([{ last: '1' }]);
  expect(await spark.rows(sql`SELECT size(_errors) AS n FROM ${delta(`${out}_reject`)}`)).toEqual([
    { n: 5000 },
    { n: 5000 },
  ]);
});

test('a load in which every row fails, some with values of a megabyte', async () => {
  const { request, rejects } = orders({
    source: { sql: "SELECT id, IF(id < 3, repeat('x', 1000000), '0') AS qty FROM range(100000)" },
  });
  const result = await runWithinLimits(request);

  expect(result).toMatchObject({
    rows: { read: 100_000, valid: 0 },
    findings: [{ failedRows: 3 }, { failedRows: 99_997 }],
  });
  expect(result.findings.map(({ samples }) => samples.map(({ qty }) => qty.length))).toEqual([
    [200, 200, 200],
    [1, 1, 1],
  ]);
  expect(
    await spark.rows(sql`SELECT count(DISTINCT _reject_id) AS n, max(length(qty)) AS longest FROM ${delta(rejects)}`),
  ).toEqual([{ n: 100_000n, longest: 1_000_000 }]);
});

test('a Spark error of several megabytes', async () => {
  const { failure } = await runWithinLimits(
    orders({ transform: "SELECT string(raise_error(repeat('y', 5000000) || id)) AS id FROM source" }).request,
  );
  expect(failure).toMatchObject({ type: 'BadRequest', message: expect.stringMatching(/^transform: .{1000,3000}…$/) });
});
