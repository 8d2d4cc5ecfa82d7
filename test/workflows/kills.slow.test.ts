import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, test } from 'vitest';
import { ready } from '../support/cli.js';
import { folder, ORDERS, odcs, orders } from '../support/files.js';
import { isCommit, isLast, startProxy } from '../support/proxy.js';
import { IS_SOAK } from '../support/soak.js';
import { column } from '../support/spark.js';
import { afterBatches, expectEveryTick, halted, ticks } from '../support/streams.js';
import { dataset, submit } from '../support/submissions.js';
import { expectUndisturbed } from '../support/undisturbed.js';
import { outcome, project } from '../support/worker.js';
import { workers } from '../support/worker-processes.js';

const POINTS = [
  'after resolveContract',
  'during locateDataset',
  'during validateDataset',
  'after validateDataset',
  'after writeDataset reject',
  'before writeDataset valid',
  'during writeDataset valid',
  'before recordActivity',
  'after recordActivity',
];

describe.concurrent('a killed worker', () => {
  test.for(['SIGKILL', 'SIGTERM'])(
    '%s in every step, and between the commits, changes nothing',
    async (SIGNAL, { expect, onTestFinished }) => {
      const [weir, load] = [project(), orders()];
      const processes = workers(weir, onTestFinished);
      const result = outcome(await weir.start(load.request));
      for (const DOOM of POINTS) {
        const died = await Promise.race([processes.start({ DOOM, SIGNAL }).done, result.then(() => undefined)]);
        expect(died, `the load ended before the point "${DOOM}"`).toBeDefined();
      }
      processes.start();
      await expectUndisturbed(expect, weir, load, await result);
    },
  );

  test('in mid-pipeline repeats no asset and loses no row', async ({ expect, onTestFinished }) => {
    const [weir, { root, request }] = [project(), orders()];
    const processes = workers(weir, onTestFinished);
    const assets = [
      { name: 'first', source: request.source, contract: request.target.contract, onViolation: 'split' },
      { name: 'second', inputs: ['first'], sql: 'SELECT * FROM first' },
    ].map((asset) => ({ ...asset, target: { mode: 'append' } }));
    const result = outcome(await weir.start({ name: 'p', root, assets }, 'governedPipeline'));
    for (const DOOM of ['after writeDataset valid', 'after openAsset', 'after writeDataset valid'])
      await processes.start({ DOOM, SIGNAL: 'SIGKILL' }).done;
    processes.start();

    expect((await result).assets).toMatchObject([{ status: 'warn' }, { status: 'ok' }]);
    const ids = await Promise.all(['first', 'first_reject', 'second'].map((table) => column(join(root, table), 'id')));
    expect(ids).toEqual([ORDERS.valid, ORDERS.rejects, ORDERS.valid]);
  });

  test('in any stage of a submission doubles no message and no row', async ({ expect, onTestFinished }) => {
    const [weir, path] = [project(), join(folder(), 'lake')];
    const processes = workers(weir, onTestFinished);
    const transformations = { filters: [{ entity: 't', expression: 'qty IS DISTINCT FROM 0' }] };
    const dischema = { contract: { datasets: { t: dataset({ id: 'int', qty: 'int' }) } }, transformations };
    const result = submit(weir, dischema, { 'f.csv': ORDERS.csv }, { publish: { t: { target: { path } } } });
    for (const DOOM of [
      'during transformFile',
      'after applyDataContract',
      'during applyBusinessRules',
      'after writeErrorReport',
    ])
      await processes.start({ DOOM, SIGNAL: 'SIGKILL' }).done;
    processes.start();

    const { messages, removed } = await result;
    expect(messages.map(({ RecordIndex }) => RecordIndex)).toEqual([2, 4]);
    expect([await column(path, 'id'), (await removed('t')).map(({ id }) => id)]).toEqual([
      ORDERS.valid,
      ORDERS.rejects,
    ]);
  });

  test('leaves a stream with no gap and no repeat', async ({ expect, onTestFinished }) => {
    const [weir, { request, out, rejects }] = [project(), ticks(2)];
    const processes = workers(weir, onTestFinished);
    const stream = await weir.start(request, 'governedStream');
    const points = ['openBatch', 'locateDataset', 'writeDataset reject', 'writeDataset valid', 'recordActivity'];
    for (const point of points) await processes.start({ DOOM: `after ${point}`, SIGNAL: 'SIGKILL' }).done;
    await ready(processes.start());
    await afterBatches(stream, 2);

    const result = await halted(stream);
    await expectEveryTick(expect, result, out, rejects);
    expect(await weir.records('ticks')).toHaveLength(result.batches);
  });

  test('just after each commit, before the worker hears of it', async ({ expect, onTestFinished }) => {
    const proxy = await startProxy((call) => {
      if (isCommit(call, '(reject|rows)'))
        call.onReply = async (bytes) => isLast(bytes) && (await processes.kill()) && processes.start();
    }, onTestFinished);
    const [weir, load] = [project({ spark: proxy.address }), orders()];
    const processes = workers(weir, onTestFinished);
    processes.start();

    await expectUndisturbed(expect, weir, load, await weir.load(load.request));
    expect(proxy.calls.filter((call) => isCommit(call, '(reject|rows)'))).toHaveLength(2);
  });
});

const [LOADS, LANES] = [30, 5];

test.runIf(IS_SOAK)(
  `${LOADS} loads under seeded random kills lose and double nothing`,
  { timeout: 30 * 60_000 },
  async ({ expect, onTestFinished }) => {
    const weir = project();
    const root = folder({ 'contract.json': odcs(ORDERS.properties) });
    const quantities = fc.sample(fc.array(fc.integer({ min: -1, max: 8 }), { minLength: 5, maxLength: 40 }), {
      seed: 7,
      numRuns: LOADS,
    });
    const rows = quantities.map((list, load) => list.map((qty, index) => ({ id: load * 100 + index, qty })));
    const requestOf = (load) => ({
      source: {
        path: folder({ 'a.csv': `id,qty\n${rows[load].map(({ id, qty }) => `${id},${qty}\n`).join('')}` }),
        format: 'csv',
      },
      target: { contract: { file: join(root, 'contract.json') }, path: join(root, `out${load % LANES}`) },
      onViolation: { strategy: 'split', rejects: { path: join(root, `rejects${load % LANES}`) } },
    });

    const results = [];
    let finished = false;
    const lanes = Promise.all(
      Array.from({ length: LANES }, async (_, lane) => {
        for (let load = lane; load < LOADS; load += LANES) results[load] = await weir.load(requestOf(load));
      }),
    ).finally(() => (finished = true));
    const processes = workers(weir, onTestFinished);
    let kills = 0;
    for (const [lifetime, signal] of fc.sample(
      fc.tuple(fc.noBias(fc.integer({ min: 2000, max: 25_000 })), fc.constantFrom('SIGKILL', 'SIGTERM')),
      { seed: 8, numRuns: 500 },
    )) {
      await ready(processes.start());
      await Promise.race([sleep(lifetime), lanes]);
      if (finished) break;
      kills += Boolean(await processes.kill(signal));
    }

    expect(kills).toBeGreaterThan(2);
    const rejected = rows.map((list) => list.filter(({ qty }) => qty < 1).length);
    expect(results.map(({ rows, failure }) => failure ?? [rows.read, rows.rejected])).toEqual(
      rows.map((list, load) => [list.length, rejected[load]]),
    );
    for (const [table, belongs] of [
      ['out', ({ qty }) => qty >= 1],
      ['rejects', ({ qty }) => qty < 1],
    ]) {
      const ids = [];
      for (let lane = 0; lane < LANES; lane++) ids.push(...(await column(join(root, `${table}${lane}`), 'id')));
      expect(ids.sort()).toEqual(
        rows
          .flat()
          .filter(belongs)
          .map(({ id }) => String(id))
          .sort(),
      );
    }
    expect((await weir.records()).map(({ loadId }) => loadId).sort()).toEqual(
      results.map(({ loadId }) => loadId).sort(),
    );
    await expect.poll(weir.scratch, { timeout: 120_000 }).toEqual([]);
    expect(await weir.strayJobs()).toEqual([]);
  },
);
