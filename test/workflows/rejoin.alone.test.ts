import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import { raw } from '../../spark/sql.js';
import { orders } from '../support/files.js';
import { first, isCommit, startProxy } from '../support/proxy.js';
import { connect } from '../support/spark.js';
import { expectUndisturbed } from '../support/undisturbed.js';
import { project } from '../support/worker.js';
import { workers } from '../support/worker-processes.js';

test('a retry joins a write that is still running instead of starting another', async ({ expect, onTestFinished }) => {
  // Sleeping tasks take every core of Spark, so the write waits until the retry has joined it.
  const hog = connect();
  let killed = false;
  const joins = first();
  const proxy = await startProxy(async (call) => {
    if (killed && call.method === 'ReattachExecute' && joins()) void sleep(1000).then(() => hog.stop());
    if (!isCommit(call, 'rows')) return;
    hog
      .rows(raw("SELECT java_method('java.lang.Thread', 'sleep', 600000 + id) FROM range(0, 256, 1, 256)"))
      .catch(() => {});
    await sleep(3000);
    void sleep(1000).then(async () => {
      killed = Boolean(await processes.kill());
      processes.start();
    });
  });
  const [weir, load] = [project({ spark: proxy.address }), orders()];
  const processes = workers(weir, onTestFinished);
  processes.start();

  await expectUndisturbed(expect, weir, load, await weir.load(load.request));
  expect([killed, proxy.calls.filter((call) => isCommit(call, 'rows')).length]).toEqual([true, 1]);
});
