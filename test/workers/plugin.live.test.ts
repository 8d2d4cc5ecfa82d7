import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { describe, test } from 'vitest';
import { read } from '../../spark/sql.js';
import { weir as cli, until } from '../support/cli.js';
import { ORDERS, orders } from '../support/files.js';
import { column } from '../support/spark.js';
import { outcome, sharedWorker } from '../support/worker.js';

const beats = new Map();
const announced = [];
const weir = sharedWorker({
  worker: {
    workflowsPath: fileURLToPath(new URL('own-workflows.js', import.meta.url)),
    activities: {
      announce: async (rows) => `${rows} rows are in`,
      note: async (rows) => void announced.push(rows),
      change: async (path) => writeFileSync(path, 'id,qty\n9,1\n'),
      refuse: () => Promise.reject(ApplicationFailure.nonRetryable('No room.', 'Full')),
      transformFile: async (name) => `our ${name}`,
      validateDataset: async ({ id }) => `our ${id}`,
    },
  },
  before() {
    const activity = Context.current();
    const { heartbeat, info } = activity;
    const { workflowId } = info.workflowExecution;
    if (beats.has(workflowId) && info.activityType === 'locateDataset')
      activity.heartbeat = (details) => {
        beats.get(workflowId).push(Date.now());
        heartbeat(details);
      };
  },
});

/** Appends to Parquet, which has no transaction ids to hide a second write behind. */
function plainLoad() {
  const { request, out } = orders({ target: { format: 'parquet' }, onViolation: 'noop' });
  return { request, stored: () => column(read({ format: 'parquet', paths: [out] }), 'id') };
}
const ALL = [...ORDERS.valid, ...ORDERS.rejects].sort();

describe.concurrent("in a user's own worker", () => {
  test.for(['runLoad', 'loadInSteps', 'inline', 'child', 'activities', 'grandchild'])(
    'a load by way of %s lands once in three attempts of its workflow',
    async (way, { expect }) => {
      const { request, stored } = plainLoad();
      const options = {
        taskQueue: weir.taskQueue,
        workflowId: randomUUID(),
        retry: { maximumAttempts: 3, initialInterval: 1 },
      };
      const result = await weir.client.workflow.execute('retried', { ...options, args: [{ way, request }] });
      expect([result.replayed, await stored()]).toEqual([true, ALL]);
    },
  );

  test.for(['runLoad', 'inline'])('each call of %s is a load of its own', async (way, { expect }) => {
    const { request, stored } = plainLoad();
    const results = await outcome(await weir.start({ way, request }, 'repeated'));
    expect(results.map(({ rows }) => rows.read)).toEqual([5, 1, 1]);
    expect(await stored()).toEqual([...ALL, '9', '9']);
  });

  test('their workflow calls the activities one by one, but not out of order', async ({ expect }) => {
    const { request, out } = orders();
    const result = await outcome(await weir.start(request, 'stepByStep'));
    expect(result).toMatchObject({ status: 'warn', early: 'writeDataset for "reject" has to run before this step.' });
    expect(await column(out, 'id')).toEqual(ORDERS.valid);
  });

  test('loads in steps wait for a steward each, and a denied one skips their step', async ({ expect }) => {
    const [good, bad] = ['good', 'bad'].map((name) =>
      orders({ onViolation: 'block', review: true, loadId: `${name}-${randomUUID()}` }),
    );
    const handle = await weir.start(
      [good, bad].map(({ request }) => [request, 'note']),
      'between',
    );
    const decide = (update, ...which) =>
      handle.executeUpdate(update, { args: [{ by: 'a steward', reason: 'seen' }, ...which] });
    await until(async () => (await weir.records()).filter(({ status }) => status === 'waiting').length === 2);
    await until(() => decide('deny', bad.request.loadId).catch(() => false));
    await until(() => handle.query('review'));
    expect((await cli(['approve', good.request.loadId, '--reason', 'seen'], { env: weir.env })).code).toBe(0);

    expect(await outcome(handle)).toMatchObject([
      { status: 'warn' },
      { status: 'block', review: { decision: 'denied' } },
    ]);
    expect([announced, await column(good.out, 'id')]).toEqual([[3], ORDERS.valid]);
  });

  test('a failure of their step is recorded, and frees the load', async ({ expect }) => {
    const { request } = orders({ loadId: randomUUID() });
    const { failure } = await outcome(await weir.start([[request, 'refuse']], 'between'));
    expect(failure.cause.type).toBe('Full');
    const record = (await weir.records()).find(({ loadId }) => loadId === request.loadId);
    expect(record).toMatchObject({ status: 'failed', reason: 'No room.', outputs: [] });
  });

  test("a blocked load's message says what was broken, and how often", async ({ expect }) => {
    const { failure } = await outcome(
      await weir.start({ request: orders({ onViolation: 'block' }).request }, 'oneCall'),
    );
    expect(failure.message.split('\n')).toEqual([
      '2 of 5 rows broke the contract.',
      'qty.type: In 1 row, "qty" is not a whole number.',
      'qty.minimum: In 1 row, "qty" is below 1.',
    ]);
  });

  test('their activities may have the names of ours', async ({ expect }) => {
    expect(await outcome(await weir.start(undefined, 'namesakes'))).toEqual(['our a.txt', 'our 1']);
  });

  test('an idle stream beats rarely, and a halt does not wait for a beat', async ({ expect }) => {
    const { request } = orders();
    const workflowId = randomUUID();
    beats.set(workflowId, []);
    const handle = await weir.client.workflow.start('governedStream', {
      taskQueue: weir.taskQueue,
      workflowId,
      args: [request],
    });
    await until(async () => (await handle.query('progress')).batches === 1);
    const idleSince = Date.now() + 3000;
    const idleBeats = () => beats.get(workflowId).filter((at) => at > idleSince);
    await until(() => idleBeats().length === 2);
    await handle.signal('halt');

    expect(await handle.result()).toMatchObject({ haltedBy: 'signal' });
    const [first, second] = idleBeats();
    expect(second - first).toBeGreaterThanOrEqual(12_000);
    // The SDK's own throttle would have held the next beat for 16 seconds.
    expect(idleBeats()).toHaveLength(2);
    const { events } = await handle.fetchHistory();
    expect(events.filter((event) => event.activityTaskCanceledEventAttributes)).toHaveLength(1);
  });
});
