import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'libsql';
import { describe, test } from 'vitest';
import { startSpark } from '../../scripts/stack/spark.js';
import { startTemporal } from '../../scripts/stack/temporal.js';
import { until } from '../support/cli.js';
import { orders } from '../support/files.js';
import { first, isCommit, isLast, startProxy } from '../support/proxy.js';
import { restartable } from '../support/restartable.js';
import { QUICK_JVM } from '../support/servers.js';
import { connect } from '../support/spark.js';
import { afterBatches, expectEveryTick, halted, ticks } from '../support/streams.js';
import { expectUndisturbed } from '../support/undisturbed.js';
import { outcome, ownWorker } from '../support/worker.js';

/** Returns the id of the session, which moves on each time. */
async function expireSession(weir, { loadId }) {
  const { session: id } = new Database(weir.store).prepare('SELECT session FROM loads WHERE load_id = ?').get(loadId);
  const { session } = connect(undefined, { id });
  await session.interrupt('nothing');
  await session.release();
  return session.id;
}

const attemptsOf = async (handle) =>
  (await handle.fetchHistory()).events.flatMap((event) => event.activityTaskStartedEventAttributes?.attempt ?? []);

describe.concurrent('a load is undisturbed when', () => {
  test('Spark restarts in the middle of a write, and so is a stream', async ({ expect, onTestFinished }) => {
    const spark = await restartable(startSpark, { settings: QUICK_JVM }, onTestFinished);
    const [weir, load] = [await ownWorker({ spark: spark.address }, onTestFinished), orders()];
    const handle = await weir.start(load.request);
    const { request, out } = ticks(1);
    const stream = await weir.start(request, 'governedStream');
    await until(() => existsSync(load.out));
    await spark.restart();
    await afterBatches(stream, (await stream.query('progress')).batches + 1);

    await expectEveryTick(expect, await halted(stream), out);
    await expectUndisturbed(expect, weir, load, await outcome(handle));
    expect((await attemptsOf(handle)).at(-2)).toBeGreaterThan(1);
  });

  test('Temporal restarts between the commits', async ({ expect, onTestFinished }) => {
    const temporal = await restartable(startTemporal, { durable: true }, onTestFinished);
    const isFirst = first();
    const before = (_, [, role]) => role === 'valid' && isFirst() && temporal.restart();
    const [weir, load] = [await ownWorker({ temporal: temporal.address, before }, onTestFinished), orders()];
    const handle = await weir.start(load.request);
    await until(() => existsSync(load.out));

    await expectUndisturbed(expect, weir, load, await outcome(handle));
  });

  test('its Spark session expires between every two steps', async ({ expect, onTestFinished }) => {
    const sessions = new Set();
    const before = (step, [run]) =>
      step !== 'resolveContract' && expireSession(weir, run).then((id) => sessions.add(id));
    const [weir, load] = [await ownWorker({ before }, onTestFinished), orders()];

    await expectUndisturbed(expect, weir, load, await weir.load(load.request));
    expect(sessions.size).toBe(5);
  });

  test('the governance store is away just after a commit', async ({ expect, onTestFinished }) => {
    const proxy = await startProxy((call) => {
      if (!isCommit(call, 'rows')) return;
      const blocker = new Database(weir.store, { timeout: 5000 });
      blocker.exec('BEGIN EXCLUSIVE');
      call.onReply = (bytes) => isLast(bytes) && void sleep(15_000).then(() => blocker.exec('ROLLBACK'));
    }, onTestFinished);
    const [weir, load] = [await ownWorker({ spark: proxy.address }, onTestFinished), orders()];
    const handle = await weir.start(load.request);

    await expectUndisturbed(expect, weir, load, await outcome(handle));
    expect((await attemptsOf(handle)).at(-2)).toBeGreaterThan(1);
  });

  test('the connection is cut before the first reply of one commit, and just before the last of the other', async ({
    expect,
    onTestFinished,
  }) => {
    const [early, late] = [first(), first()];
    const proxy = await startProxy((call) => {
      if (isCommit(call, 'reject') && early()) call.onReply = call.cut;
      if (isCommit(call, 'rows')) call.onReply = (bytes) => isLast(bytes) && late() && call.cut();
    }, onTestFinished);
    const [weir, load] = [await ownWorker({ spark: proxy.address }, onTestFinished), orders()];

    await expectUndisturbed(expect, weir, load, await weir.load(load.request));
    expect([early(), late()]).toEqual([false, false]);
  });
});

test.concurrent('a stream whose Spark session expires before each commit has no gap and no repeat', async ({
  expect,
  onTestFinished,
}) => {
  const before = (step, [run]) => step === 'writeDataset' && expireSession(weir, run);
  const [weir, { request, out }] = [await ownWorker({ before }, onTestFinished), ticks(1)];
  const stream = await weir.start(request, 'governedStream');
  await afterBatches(stream, 2);

  await expectEveryTick(expect, await halted(stream), out);
});

test.concurrent('Spark is silent for three heartbeat timeouts, and the step takes one attempt', async ({
  expect,
  onTestFinished,
}) => {
  const proxy = await startProxy((call) => isCommit(call, 'rows') && sleep(32_000), onTestFinished);
  const [weir, load] = [await ownWorker({ spark: proxy.address }, onTestFinished), orders()];
  const handle = await weir.start(load.request);

  await expectUndisturbed(expect, weir, load, await outcome(handle));
  expect(await attemptsOf(handle)).toEqual([1, 1, 1, 1, 1, 1]);
});

test.concurrent('a server that ignores transaction ids is refused before anything is read', async ({
  expect,
  onTestFinished,
}) => {
  const proxy = await startProxy((call) => {
    call.body = Buffer.from(
      call.body
        .toString('latin1')
        .replace(/txn(AppId|Version)/g, 'xxx$1')
        .replace('DeltaOptions', 'OtherOptions'),
      'latin1',
    );
  }, onTestFinished);
  const [weir, load] = [await ownWorker({ spark: proxy.address }, onTestFinished), orders()];

  expect((await weir.load(load.request)).failure).toMatchObject({
    type: 'BadRequest',
    message: expect.stringContaining("ignores Delta's transaction ids"),
  });
  expect([existsSync(load.rejects), weir.scratch()]).toEqual([false, []]);
});
