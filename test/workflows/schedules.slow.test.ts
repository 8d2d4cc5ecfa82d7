import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, test } from 'vitest';
import { fetchTemporal } from '../../scripts/stack/tools.js';
import { weir as cli, run, until } from '../support/cli.js';
import { orders, save } from '../support/files.js';
import { column } from '../support/spark.js';
import { arrivals } from '../support/streams.js';
import { outcome, ownWorker } from '../support/worker.js';

const schedule = (weir, request, ...flags) =>
  cli(['schedule', 'load.json', '--id', weir.taskQueue, ...flags], {
    cwd: save(weir.root, { 'load.json': request }),
    env: weir.env,
  });

/** Waits until the schedule has started that many runs and none is running, and returns the outcome of the last. */
async function afterSlots({ client, taskQueue }, slots) {
  const { recentActions } = await until(async () => {
    const { info } = await client.schedule.getHandle(taskQueue).describe();
    return info.numActionsTaken >= slots && info;
  }, 500);
  return outcome(client.workflow.getHandle(recentActions.at(-1).action.workflow.workflowId));
}

describe.concurrent('a schedule', () => {
  test('backfills the local days across a change to summer time, and a repeat adds nothing', async ({
    expect,
    onTestFinished,
  }) => {
    const weir = await ownWorker({}, onTestFinished);
    const { request, arrive, path, out } = arrivals({ timeZone: 'Europe/Berlin' });
    request.source.path = join(path, '{scheduledTime:yyyy-MM-dd-HH}.csv');
    for (const day of [29, 30]) arrive(`2026-03-${day}-00.csv`, `${day},1`);
    const flags = ['--cron', '30 0 * 3 *', '--backfill-from', '2026-03-29', '--backfill-to', '2026-03-30'];
    for (const slots of [2, 4]) {
      expect(await schedule(weir, request, ...flags)).toMatchObject({ code: 0, stderr: '' });
      expect((await afterSlots(weir, slots)).status).toBe('ok');
    }
    await weir.client.schedule.getHandle(weir.taskQueue).delete();

    expect(await column(out, 'id')).toEqual(['29', '30']);
    expect((await weir.records()).map(({ loadId }) => loadId.replace(weir.taskQueue, ''))).toEqual([
      '-2026-03-29T22:30:00Z',
      '-2026-03-28T23:30:00Z',
    ]);
  });

  test('runs a pipeline once for each slot', async ({ expect, onTestFinished }) => {
    const weir = await ownWorker({}, onTestFinished);
    const assets = [{ name: 'days', sql: "SELECT '{scheduledTime:dd}' AS id", target: { mode: 'append' } }];
    const flags = ['--cron', '0 0 * 3 *', '--backfill-from', '2026-03-29', '--backfill-to', '2026-03-29'];
    for (const slots of [1, 2]) {
      expect(await schedule(weir, { name: 'p', assets }, ...flags)).toMatchObject({ code: 0, stderr: '' });
      expect(await afterSlots(weir, slots)).toMatchObject({
        status: 'ok',
        loadId: `${weir.taskQueue}-2026-03-29T00:00:00Z`,
      });
    }
    await weir.client.schedule.getHandle(weir.taskQueue).delete();

    expect(await column(join(weir.root, 'days'), 'id')).toEqual(['29']);
  });

  test('skips no slot while a load outlasts its interval', async ({ expect, onTestFinished }) => {
    const weir = await ownWorker({ before: (step) => step === 'writeDataset' && sleep(7000) }, onTestFinished);
    const { request, arrive, out } = arrivals({ source: { incremental: true } });
    arrive('a.csv', '1,1');
    await schedule(weir, request, '--cron', '*/3 * * * * * *');
    const records = await until(async () => (await weir.records()).length > 2 && weir.records(), 500);
    await weir.client.schedule.getHandle(weir.taskQueue).delete();

    const firstThree = records.slice(-3).reverse();
    const times = firstThree.map(({ loadId }) => Date.parse(loadId.slice(-20)));
    expect(times.map((time) => time - times[0])).toEqual([0, 3000, 6000]);
    expect(firstThree).toMatchObject([1, 0, 0].map((read) => ({ status: 'ok', rows: { read } })));
    expect(await column(out, 'id')).toEqual(['1']);
  });

  test('with a constant loadId or a bad expression is refused, from the Temporal CLI too', async ({
    expect,
    onTestFinished,
  }) => {
    const weir = await ownWorker({}, onTestFinished);
    const { request } = orders({ loadId: 'always' });
    expect(await schedule(weir, orders().request, '--cron', '61 * * * *')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^--cron: /),
    });
    expect(await schedule(weir, request, '--cron', '@daily')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^load.json:\d+: loadId: is the same for every slot/),
    });
    const temporal = async (...args) =>
      run(await fetchTemporal(() => {}), ['schedule', ...args, '--schedule-id', weir.taskQueue], {
        cwd: weir.root,
        env: weir.env,
      });
    await temporal(
      'create',
      '--cron',
      '@yearly',
      '--type',
      'governedLoad',
      '--task-queue',
      weir.taskQueue,
      '--input-file',
      'load.json',
    );
    await temporal('trigger');
    expect((await afterSlots(weir, 1)).failure).toMatchObject({
      type: 'BadRequest',
      message: expect.stringContaining('every slot'),
    });
    await temporal('delete');
  });
});

describe.concurrent('incremental loads', () => {
  test('that overlap take no file twice, and a dead one gives its files back', async ({ expect, onTestFinished }) => {
    let [stuck, freed] = [false, false];
    const before = (step) => {
      if (step !== 'validateDataset' || stuck) return;
      stuck = true;
      return until(() => freed);
    };
    const weir = await ownWorker({ before }, onTestFinished);
    onTestFinished(() => (freed = true));
    const { request, arrive, out } = arrivals({ source: { incremental: true } });
    arrive('a.csv', '1,1');
    const doomed = await weir.start(request);
    await until(() => stuck);
    arrive('b.csv', '2,1');
    const overlapping = await Promise.all([weir.load(request), weir.load(request)]);
    expect(overlapping.map(({ rows }) => rows.read).sort()).toEqual([0, 1]);

    await doomed.terminate();
    expect((await weir.load(request)).rows.read).toBe(1);
    expect(await column(out, 'id')).toEqual(['1', '2']);
  });

  test('name the file that blocks them, which can be set aside, and report a loaded one that changes', async ({
    expect,
    onTestFinished,
  }) => {
    const weir = await ownWorker({}, onTestFinished);
    const { request, arrive, path, out } = arrivals({ source: { incremental: true }, onViolation: 'block' });
    arrive('good.csv', '1,1');
    arrive('bäd 1+1.csv', '2,0');
    expect(await weir.load(request)).toMatchObject({
      status: 'block',
      faultyFiles: [{ path: join(path, 'bäd 1+1.csv') }],
    });

    request.source.exclude = ['bäd 1+1.csv'];
    expect(await weir.load(request)).toMatchObject({ status: 'ok', rows: { read: 1 } });
    arrive('good.csv', '1,1', '3,1');
    expect(await weir.load(request)).toMatchObject({
      status: 'warn',
      findings: [{ rule: 'source.changed', message: expect.stringContaining('good.csv') }],
    });
    expect(await column(out, 'id')).toEqual(['1']);
  });
});
