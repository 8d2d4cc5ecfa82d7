import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { until } from '../support/cli.js';
import { busy, fakeWorker, refusal, refuses, resultOf } from '../support/fakes.js';
import { IS_SOAK } from '../support/soak.js';

const start = fakeWorker({
  checkPipeline() {},
  openAsset: (_, name) => ({ request: { loadId: name }, isStored: true }),
  closePipeline: () => ({}),
});

/** `graph` has the inputs of each asset, whose load id is its name. */
function pipeline(graph, fakes, concurrency = 4) {
  const schedule = {
    name: 'p',
    loadId: randomUUID(),
    plan: 'plan',
    subject: { loadId: 'l', dataset: 'p' },
    schemaWarnings: [],
    concurrency,
    assets: Object.entries(graph).map(([name, after]) => ({ name, after, actions: {} })),
  };
  return start('governedPipeline', {}, { checkPipeline: () => ({ schedule }), ...fakes });
}

const statuses = ({ assets }) => Object.fromEntries(assets.map(({ name, status }) => [name, status]));
const loadsIn = (run, step) => run.argsOf(step).map(([{ loadId }]) => loadId);
const GRAPH = { a: [], b: ['a'], c: ['b'], apart: [] };

test('an asset starts once all its inputs have landed, and the pipeline is recorded last', async () => {
  const landedBefore = {};
  const openAsset = (_, name) => {
    landedBefore[name] = loadsIn(run, 'recordActivity').sort();
    return { request: { loadId: name }, isStored: true };
  };
  const run = await pipeline({ a: [], b: ['a'], c: ['a'], d: ['b', 'c'] }, { openAsset });
  const result = await run.outcome();

  expect([result.status, statuses(result)]).toEqual(['ok', { a: 'ok', b: 'ok', c: 'ok', d: 'ok' }]);
  expect(landedBefore).toEqual({
    a: [],
    b: expect.arrayContaining(['a']),
    c: expect.arrayContaining(['a']),
    d: ['a', 'b', 'c'],
  });
  expect(run.steps().at(-1)).toBe('closePipeline');
  expect(run.argsOf('closePipeline')).toMatchObject([['plan', { status: 'ok', assets: { length: 4 } }]]);
});

test.for([
  [
    'block',
    'ContractViolation',
    { recordActivity: ({ loadId }) => resultOf(loadId, loadId === 'a' && { status: 'block', reason: 'Stop.' }) },
  ],
  [
    'failed',
    'IntegrityFailure',
    { locateDataset: ({ loadId }) => (loadId === 'a' ? Promise.reject(refusal('Stop.', 'IntegrityFailure')) : {}) },
  ],
])(
  'an asset that ends as %s skips what depends on it and no other, and the pipeline fails as %s',
  async ([status, type, fakes]) => {
    const run = await pipeline(GRAPH, fakes);
    const result = await run.outcome();

    expect(statuses(result)).toEqual({ a: status, b: 'skipped', c: 'skipped', apart: 'ok' });
    expect(result.failure).toMatchObject({ type, message: expect.stringMatching(/^"a" .*: Stop\. Skipped: /) });
    expect(result.assets[2].reason).toBe('Its input "b" has not landed.');
    expect(
      run
        .argsOf('openAsset')
        .map(([, name]) => name)
        .sort(),
    ).toEqual(['a', 'apart']);
    expect(run.argsOf('closePipeline')).toMatchObject([['plan', { status: 'block' }]]);
  },
);

test('as many assets run at once as the concurrency allows, and no more', async () => {
  let most = 0;
  async function locateDataset() {
    // The first load goes on only beside a second.
    await busy(() => run.argsOf('locateDataset').length > 1);
    most = Math.max(most, run.argsOf('openAsset').length - run.argsOf('recordActivity').length);
    return {};
  }
  const run = await pipeline({ a: [], b: [], c: [], d: [], e: [] }, { locateDataset }, 2);
  expect([(await run.outcome()).status, loadsIn(run, 'recordActivity').length, most]).toEqual(['ok', 5, 2]);
});

test('an asset whose result is known starts no load', async () => {
  const openAsset = (_, name) => ({ request: { loadId: name }, result: name === 'a' ? resultOf('a') : undefined });
  const run = await pipeline({ a: [], b: ['a'] }, { openAsset });
  expect([statuses(await run.outcome()), loadsIn(run, 'locateDataset')]).toEqual([{ a: 'ok', b: 'ok' }, ['b']]);
});

test.for([
  ['returns', () => ({ message: 'assets: is missing', errors: [] })],
  ['throws', refuses('assets: is missing')],
])('a problem that the check %s is a bad request, and nothing runs', async ([, checkPipeline]) => {
  const run = await pipeline(GRAPH, { checkPipeline });
  expect((await run.outcome()).failure).toMatchObject({ type: 'BadRequest', message: 'assets: is missing' });
  expect(run.steps()).toEqual(['checkPipeline']);
});

test('a cancel waits until every running load has recorded it, and starts no other', async () => {
  const run = await pipeline(GRAPH, { locateDataset: () => busy() });
  await until(() => run.argsOf('locateDataset').length === 2, 10);
  await run.handle.cancel();

  expect((await run.outcome()).failure.name).toBe('CancelledFailure');
  expect(
    run
      .argsOf('recordActivity')
      .map(([{ loadId }, { status }]) => `${loadId} ${status}`)
      .sort(),
  ).toEqual(['a cancelled', 'apart cancelled']);
  expect(run.argsOf('openAsset')).toHaveLength(2);
});

test.runIf(IS_SOAK)(
  'it starts no asset once its history is nearly full, and says so',
  async () => {
    const graph = Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`a${at}`, []]));
    const recordActivity = ({ loadId }) => resultOf(loadId, { passed: ['x'.repeat(1_500_000)] });
    const { failure, assets } = await (await pipeline(graph, { recordActivity }, 2)).outcome();
    expect(failure).toMatchObject({
      type: 'BadRequest',
      message: expect.stringContaining("40 MiB of the workflow's history"),
    });
    expect([assets[0].status, assets.at(-1).status]).toEqual(['ok', 'failed']);
  },
  300_000,
);
