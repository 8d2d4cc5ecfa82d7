import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, test, vi } from 'vitest';
import { testPipeline } from '../../scripts/testing.js';
import { Spark } from '../../spark/spark.js';
import { schemaOf } from '../../workers/index.js';
import { weir as cli } from '../support/cli.js';
import { folder, ORDERS, odcs, save } from '../support/files.js';
import { column, types } from '../support/spark.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const run = async (pipeline) => outcome(await weir.start({ name: 'p', ...pipeline }, 'governedPipeline'));
const statuses = ({ assets }) => Object.fromEntries(assets.map(({ name, status }) => [name, status]));
const copyOf = (input, name, keys) => ({ name, inputs: [input], sql: `SELECT * FROM ${input}`, ...keys });
const [enabled, drop] = [true, (sql) => ({ sql, action: 'drop' })];

test.concurrent('a blocked asset stops what depends on it, and the same id resumes', async ({ expect }) => {
  const root = folder({ 'in.csv': 'id,amount\n1,5.5\n2,-1\n3,900\n' });
  const pipeline = (most) => ({
    root,
    loadId: root,
    assets: [
      {
        name: 'raw',
        kind: 'view',
        source: { path: join(root, 'in.csv') },
        output: schemaOf(['amount', 'double']),
        expectations: { positive: drop('amount > 0') },
      },
      copyOf('raw', 'small', {
        expectations: { small: { sql: `amount < ${most}`, action: 'fail' }, odd: drop('id = 1') },
      }),
      copyOf('small', 'after'),
      copyOf('raw', 'apart', { expectations: { round: 'amount % 1 = 0' } }),
    ],
  });
  const first = await run(pipeline(100));
  expect([first.failure.type, statuses(first)]).toEqual([
    'ContractViolation',
    { raw: 'warn', small: 'block', after: 'skipped', apart: 'warn' },
  ]);
  expect(first.expectations).toEqual(
    expect.arrayContaining([
      { asset: 'raw', rule: 'positive', status: 'failed', failedRows: 1, action: 'drop' },
      { asset: 'small', rule: 'small', status: 'failed', failedRows: 1, action: 'fail' },
      { asset: 'apart', rule: 'round', status: 'failed', failedRows: 1, action: 'warn' },
    ]),
  );
  expect(readdirSync(root).sort()).toEqual(['apart', 'in.csv', 'raw_reject']);

  save(root, { 'in.csv': 'id,amount\n7,7\n' });
  const second = await run(pipeline(1000));
  expect([second.status, second.assets[3]]).toEqual(['warn', first.assets[3]]);
  expect(await types(join(root, 'apart'))).toEqual({ id: 'string', amount: 'double' });
  const ids = ['after', 'small_reject', 'apart', 'raw_reject'].map((table) => column(join(root, table), 'id'));
  expect(await Promise.all(ids)).toEqual([['1'], ['3'], ['1', '3'], ['2']]);
});

test.concurrent('tables are refreshed whole, or take only what is new', async ({ expect }) => {
  const root = folder({ 'in/1.csv': ORDERS.csv, 'contract.json': odcs(ORDERS.properties) });
  const orders = {
    source: { path: join(root, 'in') },
    contract: { file: join(root, 'contract.json') },
    onViolation: 'split',
  };
  const assets = [
    { name: 'growing', ...orders, incremental: true },
    copyOf('growing', 'following', { incremental: true }),
    { name: 'whole', ...orders },
    copyOf('whole_reject', 'quarantine'),
  ];
  await run({ root, assets });
  save(root, { 'in/2.csv': 'id,qty\n6,1\n' });
  const { assets: results } = await run({ root, assets });

  expect(results.map(({ rows }) => rows.read)).toEqual([1, 1, 6, 2]);
  expect(results[0].binding).toEqual({
    id: 't',
    version: '1.0.0',
    predicates: { 'id.required': '`id` IS NOT NULL', 'qty.minimum': expect.stringContaining('>= 1') },
  });
  for (const table of ['following', 'whole'])
    expect(await column(join(root, table), 'id')).toEqual([...ORDERS.valid, '6']);
  expect(await column(join(root, 'quarantine'), 'id')).toEqual(ORDERS.rejects);
  expect(statuses(await run({ root, assets, select: 'following' }))).toEqual({ growing: 'ok', following: 'ok' });
  expect(await column(join(root, 'following'), 'id')).toHaveLength(4);
});

test.concurrent('an incremental table waits for its first file, and is rebuilt only once it is removed', async ({
  expect,
}) => {
  const root = folder({ 'in/_keep': '' });
  const assets = (incremental) => [{ name: 'a', source: { path: join(root, 'in') }, incremental }, copyOf('a', 'b')];
  expect(statuses(await run({ root, assets: assets(true) }))).toEqual({ a: 'ok', b: 'warn' });

  save(root, { 'in/1.csv': 'id\n1\n' });
  await run({ root, assets: assets(true), select: 'a' });
  await run({ root, assets: assets(false), select: 'a' });
  expect((await run({ root, assets: assets(true) })).failure.message).toMatch(
    /refreshed whole, so its rows would land twice/,
  );

  rmSync(join(root, 'a'), { recursive: true });
  save(root, { 'in/2.csv': 'id\n2\n' });
  const {
    assets: [rebuilt],
  } = await run({ root, assets: assets(true), select: 'a' });
  expect([rebuilt.findings[0].rule, await column(join(root, 'a'), 'id')]).toEqual(['target.removed', ['1', '2']]);
});

test.concurrent('a load id resumes only the same pipeline, from what it has landed', async ({ expect }) => {
  const [root, loadId] = [folder(), folder()];
  const of = (name, ...more) => ({
    name,
    root: join(root, name),
    loadId,
    assets: [{ name: 'a', sql: `SELECT '${name}' AS id` }, ...more],
  });
  await run(of('eu'));
  await run(of('us'));
  expect(await column(join(root, 'us/a'), 'id')).toEqual(['us']);
  expect((await run({ ...of('eu'), root })).failure.message).toMatch(/has landed in \S+eu.a\. Choose another id/);

  const id = schemaOf(['id', 'int']);
  const assets = [{ name: 'a', sql: 'SELECT 1 AS id', output: id }, copyOf('a', 'b', { inputs: { a: id } })];
  const edited = await run({ ...of('eu'), schemaValidation: { enabled }, assets });
  expect(edited.failure.message).toMatch(/from "a" to "b": "id" is string; expected int/);
  rmSync(join(root, 'eu/a'), { recursive: true });
  expect((await run(of('eu', copyOf('a', 'b')))).failure.message).toMatch(/those rows are gone/);
});

test.concurrent('a dry run takes few or no rows, and gives numbers back whole', async ({ expect }) => {
  const root = folder({
    'c.json': odcs([
      { name: 'id', logicalType: 'integer' },
      { name: 'day', logicalType: 'date' },
    ]),
  });
  const given = { source: { path: 'absent.csv' }, output: { file: join(root, 'c.json') } };
  const sql =
    'SELECT id + 12345678901234566 AS big, 0.1D + 0.2D AS sum, 1.5 * 1.000000000000000000 AS plain, day FROM few';
  const { assets } = await run({
    root,
    dryRun: true,
    schemaValidation: { enabled },
    rows: { none: [], few: [{ id: '1' }] },
    assets: [{ name: 'none', ...given }, { name: 'few', ...given }, copyOf('few', 'sums', { sql })],
  });
  expect(assets.map(({ data }) => data)).toEqual([
    [],
    [{ id: 1, day: null }],
    [{ big: '12345678901234567', sum: 0.1 + 0.2, plain: 1.5, day: null }],
  ]);
});

test.concurrent('all that Spark finds wrong is told at once, before anything runs', async ({ expect }) => {
  const root = folder();
  const { failure } = await run({
    root,
    schemaValidation: { enabled },
    assets: [
      { name: 'raw', source: { sql: "SELECT 1 AS id, 'a' AS tag" }, output: schemaOf(['id', 'bigint']) },
      { name: 'typo', inputs: ['raw'], sql: 'SELECT tga FROM raw' },
      copyOf('raw', 'unsure', { expectations: { known: 'idd > 0' } }),
      copyOf('raw', 'silent', { sql: "SELECT * FROM raw WHERE tag != '; --'; -- the end" }),
      copyOf('silent', 'needy', { inputs: { silent: schemaOf(['day', 'date']) } }),
      copyOf('raw', 'twice', { sql: 'SELECT * FROM raw a JOIN raw b ON a.id = b.id' }),
      { name: 'unlisted', sql: 'SELECT * FROM raw' },
    ],
  });
  expect([failure.type, readdirSync(root), ...failure.message.split('\n')]).toEqual([
    'BadRequest',
    [],
    expect.stringMatching(/^assets\[1\]: sql: .*`tga`/),
    expect.stringMatching(/^assets\[2\]: The rule "known" cannot run.*`idd`/),
    'assets[5]: sql: gives two columns named "id". Rename one. (in "twice")',
    expect.stringMatching(/^assets\[6\]: sql: .*listed under inputs/),
    'assets[0].output: in the output of "raw": "id" is int; expected bigint',
    'assets[4].inputs: from "silent" to "needy": "day" is missing; expected date',
  ]);
  expect(failure.details[0][1]).toMatchObject({
    producer: 'silent',
    consumer: 'needy',
    field: 'day',
    expected: 'date',
  });
});

test.concurrent('non-null is held against the data, and a failed asset stops no other', async ({ expect }) => {
  const [root, sql, id] = [folder(), 'SELECT * FROM VALUES (1), (NULL) AS v(id)', schemaOf(['id', 'int', false])];
  const assets = [
    { name: 'claims', source: { sql }, output: id },
    { name: 'silent', source: { sql } },
    copyOf('silent', 'needs', { inputs: { silent: id } }),
    { name: 'broken', sql: 'SELECT 1 / id AS ratio FROM range(2)' },
  ];
  const cwd = folder({ 'p.json': { name: 'p', root, schemaValidation: { enabled }, assets, concurrency: 1 } });
  const { code, stdout } = await cli(['pipeline', 'p.json', '--json'], { cwd, env: weir.env });
  expect([code, statuses(JSON.parse(stdout)), readdirSync(root)]).toEqual([
    2,
    { claims: 'block', silent: 'ok', needs: 'block', broken: 'failed' },
    ['silent'],
  ]);
});

test('the harness runs assets on inline rows, and stores and records nothing', async ({ expect }) => {
  for (const [name, value] of Object.entries(weir.env)) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
  const root = folder({ 'contract.json': odcs(ORDERS.properties, { id: 'tried' }) });
  const assets = [
    {
      name: 'orders',
      source: { path: 'absent.csv' },
      contract: { file: join(root, 'contract.json') },
      onViolation: 'split',
    },
    { name: 'total', inputs: ['orders'], sql: 'SELECT sum(qty) AS qty FROM orders', expectations: { some: 'qty > 0' } },
  ];
  const rows = {
    orders: [
      { id: 1, qty: 2 },
      { id: 2, qty: 0 },
      { id: 3, qty: 5 },
    ],
  };
  const result = await testPipeline({ name: 'p', root, assets }, { rows });

  expect(result.assets).toMatchObject([{ rejects: [{ id: '2' }] }, { data: [{ qty: 7 }] }]);
  expect(result.expectations).toContainEqual({
    asset: 'total',
    rule: 'some',
    status: 'passed',
    failedRows: 0,
    action: 'warn',
  });
  expect([existsSync(join(root, 'orders')), (await weir.records('tried')).length]).toEqual([false, 0]);
});

test('200 assets are checked with one analysis each', async ({ expect }) => {
  const output = schemaOf(...Array.from({ length: 20 }, (_, at) => [`c${at}`, 'int']));
  const chain = Array.from({ length: 199 }, (_, at) =>
    copyOf(`a${at}`, `a${at + 1}`, { inputs: { [`a${at}`]: output }, output, expectations: { positive: 'c0 > 0' } }),
  );
  const head = { name: 'a0', sql: `SELECT ${output.map(({ name }) => `0 AS ${name}`)}`, output };
  const assets = [{ ...head, expectations: { positive: { sql: 'c0 > 0', action: 'fail' } } }, ...chain];
  const calls = vi.spyOn(Spark.prototype, 'fields');
  onTestFinished(() => calls.mockRestore());
  const handle = await weir.start(
    { name: 'p', root: folder(), schemaValidation: { enabled, strict: true }, assets },
    'governedPipeline',
  );
  const result = await outcome(handle);

  expect(result.assets.map(({ status }) => status)).toEqual(['block', ...chain.map(() => 'skipped')]);
  expect(calls.mock.contexts.filter((spark) => spark === calls.mock.contexts[0])).toHaveLength(200);
  expect((await handle.describe()).historySize).toBeLessThan(1_000_000);
});
