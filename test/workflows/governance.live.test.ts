import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { parse } from 'yaml';
import { weir as cli } from '../support/cli.js';
import { folder, ORDERS, odcs, orders, PROJECT, save } from '../support/files.js';
import { column } from '../support/spark.js';
import { arrivals } from '../support/streams.js';
import { sharedWorker } from '../support/worker.js';

const weir = sharedWorker({
  pipelineContext: { site: 'eu', team: 'platform' },
  strategies: {
    lenient: ({ role, rows }, most = 2) =>
      rows.rejected > most
        ? { blocked: 'Too many.' }
        : role === 'source'
          ? 'noop'
          : { strategy: 'split', rejectSuffix: 'bad' },
    never: ({ options }) => ({ blocked: options.why }),
    wrong: () => 'splat',
  },
});

const catalogue = (files) => save(join(weir.root, 'contracts'), files);
const activate = (file) => writeFileSync(file, readFileSync(file, 'utf8').replace('status: draft', 'status: active'));

/** Saves the contract `id` in two versions and, if it `isKnown`, a product whose port `orders` has the first. */
function ported(id, { isKnown = true } = {}) {
  const output = { product: `dp.${id}`, port: 'orders' };
  const outputPorts = [{ name: 'orders', contractId: id, version: '1.0.0' }];
  catalogue({
    [`${id}.json`]: odcs(ORDERS.properties, { id }),
    [`${id}2.json`]: odcs(ORDERS.properties, { id, version: '2.0.0' }),
    ...(isKnown && {
      [`dp.${id}.json`]: {
        apiVersion: 'v1.0.0',
        kind: 'DataProduct',
        id: output.product,
        version: '0.1.0',
        status: 'active',
        outputPorts,
      },
    }),
  });
  return { output, ...orders({ target: { contract: `${id}@1`, output } }) };
}

describe.concurrent('the port of a product', () => {
  test('that is new makes one draft product and stops the run, which goes on once that is active', async ({
    expect,
  }) => {
    const { output, request, out, rejects } = ported('shop', { isKnown: false });
    const [first, second] = [await weir.load(request), await weir.load(request)];
    expect(first).toMatchObject({
      failure: { type: 'ContractViolation' },
      draft: { kind: 'product', id: 'dp.shop', version: expect.stringMatching(/^0.1.0-draft/) },
    });
    expect([second.draft, existsSync(out), existsSync(rejects)]).toEqual([first.draft, false, false]);

    activate(first.draft.location);
    expect(await weir.load({ ...request, target: { output, path: out } })).toMatchObject({
      contract: { version: '1.0.0' },
      output: { ...output, version: first.draft.version },
    });
    expect(await column(out, 'id')).toEqual(ORDERS.valid);
  });

  test('gives a read its contract', async ({ expect }) => {
    const { output, request, out } = ported('readable');
    await weir.load(request);
    expect(await weir.read({ source: { input: output, path: out } })).toMatchObject({
      status: 'ok',
      rows: { read: 3 },
      contract: { id: 'readable', version: '1.0.0' },
    });
  });

  test('under another contract makes a draft with the bump that is asked for, and nothing lands', async ({
    expect,
  }) => {
    const { request, out } = ported('changing');
    const { draft } = await weir.stream({
      ...arrivals().request,
      target: { ...request.target, contract: 'changing@2' },
      bump: 'major',
    });
    expect(draft).toMatchObject({
      version: expect.stringMatching(/^1.0.0-draft/),
      changes: ['outputPorts.orders: changed to changing@2.0.0'],
    });
    expect(existsSync(out)).toBe(false);
  });

  test("becomes an input port in its consumer's draft", async ({ expect }) => {
    const { output, request } = ported('consumed');
    const { draft } = await weir.read({
      source: { ...request.source, input: { product: 'dp.bi', port: 'feed', from: output } },
    });
    expect(parse(readFileSync(draft.location, 'utf8')).inputPorts).toMatchObject([
      { name: 'feed', contractId: 'consumed', version: '1.0.0' },
    ]);
  });

  test('that is misspelt gets a suggestion', async ({ expect }) => {
    const { output, request } = ported('misspelt');
    const { failure } = await weir.read({ source: { ...request.source, input: { ...output, port: 'order' } } });
    expect(failure.message).toMatch(/did you mean "orders"/);
  });
});

test.concurrent('a read fails on the stored verdict of its version, unless that is downgraded', async ({ expect }) => {
  const { request, out } = orders({ onViolation: { strategy: 'strict', base: 'split' }, loadId: 'strictly' });
  const source = { path: out, contract: request.target.contract };
  await weir.load(request);
  const read = await weir.read({ source });
  expect(read).toMatchObject({
    status: 'block',
    rows: { rejected: 0 },
    reason: expect.stringMatching(/version "0".*"strictly"/),
  });
  expect(await weir.stream({ source, target: { path: `${out}2` }, trigger: 'availableNow' })).toMatchObject({
    status: 'block',
    reason: read.reason,
  });
  expect(await weir.read({ source, downgrade: ['storedVerdict'] })).toMatchObject({ status: 'warn' });
  await weir.load({ ...request, loadId: 'leniently', onViolation: 'split' });
  expect(await weir.read({ source })).toMatchObject({ status: 'ok', datasetVersion: '1' });
});

test.concurrent('rules can be downgraded, and strategies of reads and writes registered', async ({ expect }) => {
  const { request, out } = orders();
  const source = { ...request.source, contract: request.target.contract };
  expect(await weir.read({ source, downgrade: ['qty.minimum', 'qty.type'] })).toMatchObject({
    status: 'warn',
    rows: { rejected: 0, warned: 2 },
  });
  expect((await weir.read({ source, downgrade: ['qty.minimun'] })).failure.message).toMatch(
    /did you mean "qty.minimum"/,
  );
  expect(
    await weir.read({ source: { ...source, onViolation: { use: 'never', options: { why: 'Closed.' } } } }),
  ).toMatchObject({ status: 'block', reason: 'Closed.' });
  expect((await weir.load({ ...request, onViolation: { use: 'lenint' } })).failure.message).toMatch(
    /did you mean "lenient"/,
  );
  expect((await weir.load({ ...request, onViolation: { use: 'wrong' } })).failure).toMatchObject({
    type: 'BadRequest',
  });

  const onViolation = { use: 'lenient' };
  expect(await weir.load({ ...request, source: { ...source, onViolation }, onViolation })).toMatchObject({
    status: 'warn',
    source: { status: 'warn' },
  });
  expect([await column(out, 'id'), await column(`${out}_bad`, 'id')]).toEqual([ORDERS.valid, ORDERS.rejects]);
});

test.concurrent('a draft accepts the data with the least loosening, and the same violation makes no second one', async ({
  expect,
}) => {
  const properties = [
    { name: 'id', logicalType: 'integer', primaryKey: true },
    { name: 'qty', logicalType: 'integer', logicalTypeOptions: { exclusiveMinimum: 0, maximum: 100 } },
    { name: 'price', logicalType: 'integer', quality: [{ mustBeBetween: [0, 50] }] },
    {
      name: 'code',
      physicalType: 'varchar(2)',
      logicalTypeOptions: { pattern: '^[A-Z]+$' },
      enum: [{ value: 'A' }, { value: 'b' }],
    },
    { name: 'day', logicalType: 'date', required: true, logicalTypeOptions: { minimum: '2026-01-01' } },
    { name: 'mail', classification: 'pii', enum: [{ value: 'a' }] },
    { name: 'gone', required: true },
  ];
  const head = 'id,qty,price,code,day,mail,more\n';
  const root = folder({
    'a.csv': `${head}1,-5,1.5,A,2025-12-24,a,x\n1,7,60,b,,secret,x\n2,9,3,NEW,2026-02-01,a,x\n3,9,3,A,2026-02-01,a,x\n`,
    'b.csv': `${head}1,-9,1.5,A,2025-12-24,a,x\n1,7,60,b,,secret,x\n2,9,3,NEW,2026-02-01,a,x\n3,9,3,A,2026-02-01,a,x\n`,
  });
  catalogue({
    'drafted.json': odcs(properties, { id: 'drafted' }, { quality: [{ metric: 'rowCount', mustBeGreaterThan: 10 }] }),
  });
  const check = (file, keys) => weir.read({ source: { path: join(root, file), contract: 'drafted' }, ...keys });
  const { draft, failure } = await check('a.csv', { draftOnViolation: true, bump: 'patch' });

  expect(draft, failure.message).toMatchObject({
    kind: 'contract',
    id: 'drafted',
    version: expect.stringMatching(/^1.0.1-draft-/),
  });
  const stored = parse(readFileSync(draft.location, 'utf8'));
  const tolerating = (metric, percent) => [{ metric, mustBeLessOrEqualTo: percent, unit: 'percent' }];
  expect(stored.schema).toMatchObject([
    {
      quality: [{ metric: 'rowCount', mustBeGreaterOrEqualTo: 4 }],
      properties: [
        { required: true, quality: tolerating('duplicateValues', 50) },
        { logicalTypeOptions: { minimum: -5, maximum: 100 } },
        { logicalType: 'number', quality: [{ mustBeGreaterThan: 0, mustBeLessOrEqualTo: 60 }] },
        {
          physicalType: 'varchar(3)',
          enum: [{ value: 'A' }, { value: 'b' }, { value: 'NEW' }],
          quality: tolerating('invalidValues', 25),
        },
        { required: false, logicalTypeOptions: { minimum: '2025-12-24' }, quality: tolerating('nullValues', 25) },
        { quality: tolerating('invalidValues', 25) },
        { required: false },
        { name: 'more' },
      ],
    },
  ]);
  expect(JSON.stringify(stored)).not.toContain('secret');
  expect(stored.customProperties).toContainEqual({ property: 'draft_change_log', value: draft.changes });

  expect((await check('b.csv', { draftOnViolation: true, bump: 'patch' })).draft.version).toBe(draft.version);
  expect(readdirSync(join(weir.root, 'contracts/drafted'))).toHaveLength(1);
  expect(await check('a.csv', { allowedStatuses: ['draft'] })).toMatchObject({
    status: 'warn',
    contract: { version: draft.version },
    rows: { rejected: 0 },
  });
  expect(await check('b.csv', { allowedStatuses: ['draft'] })).toMatchObject({ rows: { rejected: 0 } });

  const history = async (...flags) => (await cli(['history', 'drafted', ...flags], { env: weir.env })).stdout;
  expect(JSON.parse(await history('--json'))).toMatchObject({
    drafts: [{ version: draft.version }],
    rules: expect.arrayContaining([
      { rule: 'code.enum', failedRows: [1, 1, 0, 0], broken: [true, true, false, false] },
    ]),
  });
  expect(await history()).toMatch(/t.rowCount +x +x +0 +0\n[\s\S]*Draft contract drafted@1.0.1-draft/);
});

test.concurrent('a dry run gives the verdict and the plan, and leaves nothing behind', async ({ expect }) => {
  const locator = { use: 'static', datasetId: 'dry' };
  const { request, out, rejects, arrive } = arrivals({
    source: { incremental: true },
    target: { locator },
    loadId: 'dry',
    pipelineContext: { team: 'sales' },
  });
  arrive('a.csv', '1,1', '2,0');
  const planned = {
    status: 'warn',
    loadId: 'dry',
    dryRun: true,
    outputs: [
      { role: 'reject', path: rejects, rows: 1 },
      { role: 'valid', path: out, rows: 1 },
    ],
  };
  const dry = await weir.load({ ...request, dryRun: true, draftOnViolation: true });
  expect(dry).toMatchObject({ ...planned, draft: { id: 't' } });
  expect(await weir.stream({ ...request, dryRun: true })).toMatchObject({ ...planned, batches: 1 });
  expect([
    existsSync(out),
    existsSync(rejects),
    existsSync(join(weir.root, 'contracts/t')),
    await weir.records('dry'),
  ]).toEqual([false, false, false, []]);

  const handle = await weir.start(request);
  await handle.result();
  expect(await column(out, 'id')).toEqual(['1']);
  expect(await weir.records('dry')).toMatchObject([
    {
      workflowId: handle.workflowId,
      runId: handle.firstExecutionRunId,
      pipelineContext: { site: 'eu', team: 'sales' },
    },
  ]);
  expect(await weir.load({ ...request, pipelineContext: 'another try' })).toMatchObject({ rows: { read: 2 } });
});

test.concurrent('the example of governance runs', async ({ expect }) => {
  cpSync(join(PROJECT, 'examples/governance'), weir.root, { recursive: true });
  const { code, stdout } = await cli(['load', 'write.yaml'], { cwd: weir.root, env: weir.env });
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/Draft contract sales.orders@1.1.0-draft[\s\S]*The orders had rejects/),
  ]);
  expect(await column(join(weir.root, 'lake/orders__violations'), 'id')).toEqual(['2']);
  const read = await weir.read(JSON.parse(readFileSync(join(weir.root, 'read.json'))));
  expect(read).toMatchObject({ status: 'warn', rows: { valid: 2 }, findings: [{ rule: 'storedVerdict' }] });
});

test.concurrent('a draft widens types by steps, keeps secrets, and still finds the files that it names', async ({
  expect,
}) => {
  const properties = [
    { name: 'id', relationships: [{ to: 'parent.json#t.id' }] },
    { name: 'day', logicalType: 'date', logicalTypeOptions: { format: 'dd/MM/yyyy' } },
    { name: 'odd', logicalType: 'date', logicalTypeOptions: { format: 'yyyy-MM-dd' } },
    { name: 'price', physicalType: 'decimal(5,2)' },
    { name: 'pay', logicalType: 'integer', classification: 'pii' },
  ];
  const root = folder({
    'a.csv': 'id,day,odd,price,pay\n1,2/3/2025,02/03/2025,1234.50,987654\n',
    'ids.csv': 'id\n1\n',
  });
  const quality = [{ type: 'sql', query: 'SELECT max(pay) FROM {object}', mustBeLessThan: 5 }];
  catalogue({
    'child.json': odcs(properties, { id: 'child' }, { quality }),
    'parent.json': odcs([{ name: 'id' }], { id: 'parent', servers: [{ server: 's', path: join(root, 'ids.csv') }] }),
  });
  const check = (keys) => weir.read({ source: { path: join(root, 'a.csv'), contract: 'child' }, ...keys });
  const { draft, findings } = await check({ draftOnViolation: true });

  const text = readFileSync(draft.location, 'utf8');
  expect(text + JSON.stringify(findings)).not.toContain('987654');
  expect(parse(text).schema[0].properties.slice(1, 4)).toMatchObject([
    { logicalTypeOptions: { format: 'd/M/yyyy' } },
    { logicalType: 'string' },
    { physicalType: 'decimal(38,2)' },
  ]);
  expect(await check({ allowedStatuses: ['draft'] })).toMatchObject({
    status: 'ok',
    passed: expect.arrayContaining(['id.foreignKey']),
  });
});
