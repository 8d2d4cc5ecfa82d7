import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { test } from 'node:test';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import { Worker } from '@temporalio/worker';
import { fakeActivities } from 'temporal-weir/testing';
import { nightly } from './workflows.js';

test('a blocked file is announced, and a sound one is counted', async (context) => {
  const address = process.env.TEMPORAL_ADDRESS;
  const env = await (address
    ? TestWorkflowEnvironment.createFromExistingServer({ address })
    : TestWorkflowEnvironment.createLocal());
  context.after(() => env.teardown());
  const said: string[] = [];
  const taskQueue = randomUUID();
  const worker = await Worker.create({
    connection: env.nativeConnection,
    taskQueue,
    workflowsPath: resolve('lib/workflows.js'),
    activities: {
      ...fakeActivities(({ source }) =>
        source.path === 'bad.csv' ? { status: 'block', rows: { rejected: 4 } } : { rows: { valid: 9 } },
      ),
      announce: async (message: string) => void said.push(message),
    },
  });

  await worker.runUntil(async () => {
    for (const file of ['bad.csv', 'good.csv'])
      await env.client.workflow.execute(nightly, { taskQueue, workflowId: randomUUID(), args: [file] });
  });

  assert.deepEqual(said, ['bad.csv is held back: 4 of 4 rows broke the contract.', '9 orders are in']);
});
