import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { read } from '../../spark/sql.js';
import { weir as cli, until } from '../support/cli.js';
import { folder, ORDERS, odcs, orders, save } from '../support/files.js';
import { column, stored } from '../support/spark.js';
import { afterBatches, arrivals, halted } from '../support/streams.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const command = (...args) => cli(args, { env: weir.env });
const STEWARD = { by: 'steward', reason: 'Known upstream fault.' };

async function waiting(request, type, onViolation) {
  const handle = await weir.start({ ...request, onViolation, review: true }, type);
  await until(async () => (await handle.query('review')) || (await handle.describe()).closeTime, 300);
  return handle;
}

test.concurrent('a load that would block waits without an activity, and lands what was validated once it is approved', async ({
  expect,
}) => {
  const { request, out, rejects, path, arrive } = arrivals({
    loadId: 'held',
    target: { locator: { use: 'static', datasetId: 'held' } },
  });
  arrive('a.csv', '1,1', '2,0');
  const handle = await waiting(request);
  expect([(await handle.describe()).raw.pendingActivities, existsSync(out)]).toEqual([[], false]);
  expect(await weir.records('held')).toMatchObject([{ status: 'waiting' }]);
  expect((await weir.load(request)).failure.message).toMatch(/waits for a steward/);
  await expect(handle.executeUpdate('approve', { args: [{ by: 'steward' }] })).rejects.toMatchObject({
    cause: { message: 'reason: is missing' },
  });
  expect(await command('approve', 'held', '--reason', 'x', '--strategy', 'block')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/would still block.* The run still waits/),
  });

  writeFileSync(join(path, 'late.csv'), 'id,qty\n9,9\n');
  const { code, stdout } = await command('approve', 'held', '--by', STEWARD.by, '--reason', STEWARD.reason, '--json');
  const review = { decision: 'approved', ...STEWARD, strategy: 'split' };
  expect([code, JSON.parse(stdout)]).toMatchObject([0, { status: 'warn', review }]);
  expect([await column(out, 'id'), await column(rejects, 'qty')]).toEqual([['1'], ['0']]);
  expect(await weir.records('held')).toMatchObject([{ status: 'warn', review }]);
  expect((await command('deny', 'held', '--reason', 'late')).code).toBe(2);
});

test.concurrent('an approved split keeps the places of the request', async ({ expect }) => {
  const { root, request, out, rejects } = orders();
  const path = join(root, 'quarantine');
  const split = { strategy: 'split', maxRejected: 0, validSuffix: 'good', rejects: { path } };
  const handle = await waiting(request, undefined, split);
  await handle.executeUpdate('approve', { args: [STEWARD] });
  await handle.result();
  expect([await column(`${out}_good`, 'id'), await column(path, 'id')]).toEqual([ORDERS.valid, ORDERS.rejects]);
  expect(existsSync(rejects)).toBe(false);
});

test.concurrent('a denial or a timeout fails the load, and a replaced file cannot be approved', async ({ expect }) => {
  const { request, out } = orders({ onViolation: { strategy: 'strict', base: 'split' } });
  const late = await weir.load({ ...request, review: { timeout: '1s' } });
  expect(late).toMatchObject({
    failure: { type: 'ContractViolation' },
    review: { decision: 'denied', reason: 'No steward decided in time.' },
  });

  const handle = await waiting(request);
  writeFileSync(request.source.path, 'id,qty\n7,7\n');
  await expect(handle.executeUpdate('approve', { args: [STEWARD] })).rejects.toMatchObject({
    cause: { type: 'IntegrityFailure' },
  });
  expect((await command('deny', handle.workflowId, '--by', STEWARD.by, '--reason', STEWARD.reason)).code).toBe(0);
  expect(await outcome(handle)).toMatchObject({ status: 'block', review: { decision: 'denied', ...STEWARD } });
  expect(existsSync(out)).toBe(false);
});

test.concurrent('a read and a batch wait too, and a halt drops a batch that waits', async ({ expect }) => {
  const { request, out, arrive } = arrivals();
  arrive('a.csv', '1,1', '2,0');
  const read = await waiting({ source: { ...request.source, contract: request.target.contract } }, 'governedRead');
  await read.executeUpdate('approve', { args: [STEWARD] });
  expect(await outcome(read)).toMatchObject({ status: 'warn', review: { strategy: 'noop' } });

  const stream = await waiting(request, 'governedStream');
  await stream.executeUpdate('approve', { args: [{ ...STEWARD, strategy: 'annotate' }] });
  await afterBatches(stream, 1);
  arrive('b.csv', '3,0');
  await until(() => stream.query('review'), 300);
  expect(await halted(stream)).toMatchObject({ haltedBy: 'signal', batches: 1 });
  expect(await column(out, 'id')).toEqual(['1', '2']);
});

test.concurrent('rejects that pass a newer contract or a transform land once, however often they are reprocessed', async ({
  expect,
}) => {
  const day = { name: 'day', logicalType: 'date' };
  const contract = (minimum) =>
    odcs([
      { ...ORDERS.properties[0], unique: true },
      { name: 'qty', logicalType: 'integer', logicalTypeOptions: { minimum } },
      day,
    ]);
  const root = folder({
    'in.csv':
      'id,qty,day\n1,5,30/01/2026\n2,0,03/04/2026\n3,-4,25/04/2026\n4,-20,26/04/2026\n5,5,04/13/2026\n6,ragged\n',
    'old.json': contract(1),
    'new.json': contract(0),
  });
  const out = join(root, 'out');
  await weir.load({
    source: { path: join(root, 'in.csv') },
    target: { contract: { file: join(root, 'old.json') }, path: out },
    onViolation: 'split',
    loadId: 'again',
  });
  const again = async (keys) => outcome(await weir.start({ loadId: 'again', ...keys }, 'reprocessRejects'));

  const { code, stdout, output } = await command('reprocess', 'again', '--contract', join(root, 'new.json'), '--json');
  expect(code, output).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ status: 'warn', rows: { read: 5, valid: 1, rejected: 4 } });
  const transform = 'SELECT id, qty + 10 AS qty, day FROM source';
  const twice = await Promise.all([again({ transform }), again({ transform })]);
  expect(twice.map(({ rows, failure }) => rows?.valid ?? failure.message).sort()).toEqual([0, 1]);
  expect(await again({ transform: 'SELECT * EXCEPT (id, qty), 1 AS id, 1 AS qty FROM source' })).toMatchObject({
    rows: { valid: 0 },
    outputs: [],
  });
  expect((await again({ transform: 'SELECT * FROM source UNION ALL SELECT * FROM source' })).failure.message).toMatch(
    /at most one row/,
  );
  expect((await again({ transform: 'SELECT id, abs(qty) AS qty, day FROM source' })).failure.message).toMatch(
    /makes a double of the text in "qty"/,
  );
  expect((await again({ loadId: 'never' })).failure).toMatchObject({ type: 'BadRequest' });

  expect((await stored(out, ['id', 'qty', 'day'])).map(Object.values).sort()).toEqual([
    ['1', '5', '2026-01-30'],
    ['2', '0', '2026-04-03'],
    ['3', '6', '2026-04-25'],
  ]);
  expect([
    (await column(`${out}_reject`, 'id')).length,
    (await column(`${out}_reject_released`, '_reject_id')).length,
  ]).toEqual([5, 2]);
});

test.concurrent('rejects of a typed source land as a direct load has them, in the types of the target', async ({
  expect,
}) => {
  const moment = "TIMESTAMP'2026-01-01 10:00:00.123456Z'";
  const values = {
    ts: moment,
    bytes: "X'FF0061'",
    digits: "CAST('FF0061' AS binary)",
    f: '0.1F',
    s: `named_struct('t', ${moment}, 'n', CAST(${moment} AS timestamp_ntz), 'x', 1.10BD, 'b', X'FF', 'd', double('NaN'))`,
    m: "map(DATE'2026-01-02', 1)",
    extra: 'array(1, NULL)',
    v: `parse_json('{"a":"1"}')`,
  };
  const root = folder({
    'c.json': odcs([
      ...ORDERS.properties,
      { name: 'ts', logicalType: 'timestamp', logicalTypeOptions: { defaultTimezone: 'Europe/Paris' } },
      { name: 'bytes', physicalType: 'binary' },
      { name: 'f', logicalType: 'number' },
      { name: 's', properties: [{ name: 't', logicalType: 'timestamp' }] },
    ]),
  });
  const out = join(root, 'out');
  const columns = Object.entries(values).map(([name, value]) => `${value} AS ${name}`);
  const { failure } = await weir.load({
    source: { sql: `SELECT *, ${columns} FROM VALUES (1, 1), (2, -1), (3, -3) AS given(id, qty)` },
    target: { contract: { file: join(root, 'c.json') }, path: out },
    extraColumns: 'keep',
    onViolation: 'split',
    loadId: 'typed',
  });
  expect(failure).toBeUndefined();
  const transform = 'SELECT * EXCEPT (qty), qty * -1000000000L AS qty FROM source';
  const again = await outcome(await weir.start({ loadId: 'typed', transform }, 'reprocessRejects'));
  expect(again.rows, again.failure?.message).toMatchObject({ valid: 1, rejected: 1 });

  const [direct, mended] = await stored(out, Object.keys(values));
  expect(mended).toEqual(direct);
  expect(await column(out, 'qty')).toEqual(['1', '1000000000']);
});

test.concurrent('reprocessing into CSV says that keys are not held against the target', async ({ expect }) => {
  const { root, request, out } = orders({ loadId: 'flat', target: { format: 'csv' } });
  save(root, { 'contract.json': odcs([{ ...ORDERS.properties[0], primaryKey: true }, ORDERS.properties[1]]) });
  await weir.load(request);
  const again = await outcome(await weir.start({ loadId: 'flat', downgrade: ['qty.minimum'] }, 'reprocessRejects'));
  expect(again.notEnforced).toMatchObject([{ rule: 't.primaryKey' }]);
  const files = read({ format: 'csv', paths: [out], options: { header: 'true' } });
  expect(await column(files, 'id')).toEqual(['1', '2', '3', '5']);
});

test.concurrent('an approval holds keys against what has landed meanwhile', async ({ expect }) => {
  const { root, request, out } = orders({ target: { uniqueAcrossLoads: true } });
  save(root, { 'contract.json': odcs([{ ...ORDERS.properties[0], primaryKey: true }, ORDERS.properties[1]]) });
  const handle = await waiting(request);
  await weir.load({ ...request, source: { sql: 'SELECT 1L AS id, 1L AS qty' } });
  await handle.executeUpdate('approve', { args: [STEWARD] });
  await handle.result();
  expect(await column(out, 'id')).toEqual(ORDERS.valid);
});

test.concurrent("reprocessing keeps to its load's server and port", async ({ expect }) => {
  const sale = { name: 'sale', properties: [{ name: 'cid', relationships: [{ to: 'cust.id' }] }] };
  const contract = (version) => ({
    ...odcs([], { id: 'shop', version }),
    servers: ['dev', 'prod'].map((server) => ({
      server,
      type: 'local',
      path: join(root, server, '{object}'),
      format: 'csv',
    })),
    schema: [{ name: 'cust', properties: [{ name: 'id' }] }, sale],
  });
  const root = folder({ 'dev/cust/1.csv': 'id\n1\n99\n', 'prod/cust/1.csv': 'id\n1\n', 'in.csv': 'cid\n1\n99\n' });
  const outputPorts = [{ name: 'main', contractId: 'shop', version: '1.0.0' }];
  save(weir.root, {
    'contracts/shop.json': contract('1.0.0'),
    'contracts/till.json': { kind: 'DataProduct', id: 'till', version: '1.0.0', outputPorts },
  });
  const target = { contract: 'shop', object: 'sale', server: 'prod', output: { product: 'till', port: 'main' } };
  await weir.load({ source: { path: join(root, 'in.csv') }, target, onViolation: 'split', loadId: 'served' });
  const again = async (keys) => outcome(await weir.start({ loadId: 'served', ...keys }, 'reprocessRejects'));
  expect(await again()).toMatchObject({ rows: { read: 1, valid: 0 } });

  save(weir.root, { 'contracts/shop2.json': contract('2.0.0') });
  expect(await again({ downgrade: ['cid.foreignKey'] })).toMatchObject({ status: 'block', draft: { id: 'till' } });
  expect(
    await column(read({ format: 'csv', paths: [join(root, 'prod/sale')], options: { header: 'true' } }), 'cid'),
  ).toEqual(['1']);
});
