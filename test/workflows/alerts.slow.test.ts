import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { weir as cli, until } from '../support/cli.js';
import { ORDERS, odcs, orders, save } from '../support/files.js';
import { startReceivers } from '../support/receivers.js';
import { afterBatches, arrivals, halted } from '../support/streams.js';
import { ownWorker, project } from '../support/worker.js';
import { workers } from '../support/worker-processes.js';

describe.concurrent('receivers', () => {
  test('get one alert and one all-clear across an outage and a worker kill', async ({ expect, onTestFinished }) => {
    const local = await startReceivers(onTestFinished);
    const weir = project();
    const processes = workers(weir, onTestFinished);
    const env = { WEIR_ALERTS: JSON.stringify(local.settings) };
    const { root, request } = orders({ onViolation: 'block' });
    save(root, { 'contract.json': odcs(ORDERS.properties, { team: { name: 'Sales data' } }) });
    // A receiver that never answers, so that the worker dies in mid-send.
    local.outage = () => {};
    processes.start(env);
    expect((await weir.load(request)).status).toBe('block');
    await until(() => local.tries.length >= 4);
    await processes.kill();
    local.outage = undefined;
    processes.start(env);
    expect((await weir.load(request)).status).toBe('block');
    expect((await weir.load({ ...request, onViolation: 'split' })).status).toBe('warn');

    await until(() => local.counts().every((count) => count >= 2));
    expect([local.refused, local.counts(), local.titles()]).toEqual([
      [],
      [2, 2, 2, 2, 2],
      ['t is blocked', 't is no longer blocked'],
    ]);
    expect(local.taken.webhook[0].headers['webhook-id']).toBe(
      local.tries.find(({ type }) => type === 'webhook').headers['webhook-id'],
    );
    expect(local.taken.email[0].raw).toMatch(/qty.minimum: 1 row.*Owner: Sales data\s+Next: weir report/s);
    expect(JSON.stringify(local.taken)).not.toContain('many');
  });

  test('hear once of a late load from two workers, and of a contract that is gone', async ({
    expect,
    onTestFinished,
  }) => {
    const local = await startReceivers(onTestFinished);
    const alerts = { hook: local.settings.webhook };
    const weir = await ownWorker({ alerts }, onTestFinished);
    await ownWorker({ alerts, store: weir.store }, onTestFinished);
    const { root, request } = orders();
    const every = (value) => odcs(ORDERS.properties, { slaProperties: [{ property: 'frequency', value, unit: 's' }] });
    save(root, { 'contract.json': every(1) });
    await weir.load(request);
    await until(() => local.titles().length);
    renameSync(join(root, 'contract.json'), join(root, 'gone.json'));
    expect((await weir.load(request)).failure.type).toBe('BadRequest');
    save(root, { 'contract.json': every(9999) });
    await weir.load(request);

    await until(() => local.titles().length >= 3);
    expect(local.titles()).toEqual(['t is late', 't is failing', 't is no longer failing and late']);
    expect(local.taken.webhook[0].body.data.lines[0]).toMatch(/expected every 1 second\.$/);
  });

  test('hear once of a stream whose batches are faulty by turns, and of a slot at its time', async ({
    expect,
    onTestFinished,
  }) => {
    const local = await startReceivers(onTestFinished, { on: ['warn', 'block'] });
    const weir = await ownWorker({ alerts: { hook: local.settings.webhook } }, onTestFinished);
    const { request, arrive } = arrivals({ loadId: 'turns' });
    const stream = await weir.start(request, 'governedStream');
    for (const [at, qty] of [0, 1, 0].entries()) {
      arrive(`${at}.csv`, `${at},${qty}`);
      await afterBatches(stream, at + 1);
    }
    await halted(stream);
    const { datasets } = JSON.parse((await cli(['status', '--json'], { env: weir.env })).stdout);
    expect(datasets).toMatchObject([{ lastRun: { loadId: 'turns#2', status: 'warn' } }]);

    const slot = new Date('2026-01-31T06:00:00Z');
    const args = [orders({ onViolation: 'block', watch: true }).request];
    const schedule = await weir.client.schedule.create({
      scheduleId: weir.taskQueue,
      spec: { cronExpressions: ['0 6 * * *'] },
      state: { paused: true },
      action: { type: 'startWorkflow', workflowType: 'governedLoad', taskQueue: weir.taskQueue, args },
    });
    onTestFinished(() => schedule.delete());
    await schedule.backfill({ start: new Date(slot - 1000), end: new Date(+slot + 1000) });
    await until(() => local.titles().length >= 2);
    expect(local.titles()).toEqual(['t is passing with faults', 't is blocked']);
    expect((await weir.records())[0].watch.at).toBe(slot.toISOString());
  });
});
