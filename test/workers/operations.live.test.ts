import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/stack/ports.js';
import { weir as command, ready, start, until, WEIR } from '../support/cli.js';
import { folder, ORDERS, orders, PROJECT, save } from '../support/files.js';
import { column } from '../support/spark.js';
import { project, sharedWorker } from '../support/worker.js';

const weir = sharedWorker({ searchAttributes: true });
const textOf = (payload) => JSON.parse(Buffer.from(payload.data).toString());

test("a run says in Temporal's UI what it is about, and is found by its dataset, contract and verdict", async () => {
  const { root, request } = orders({ loadId: 'a_*b*' });
  save(root, { 'load.json': request });
  await command(['load', 'load.json'], { cwd: root, env: weir.env });
  const query = `TaskQueue = "${weir.taskQueue}" AND WeirDataset = "t" AND WeirContract = "t@1.0.0" AND WeirStatus = "warn"`;
  const { workflowId } = await until(
    async () => (await weir.client.workflow.list({ query })[Symbol.asyncIterator]().next()).value,
  );
  const handle = weir.client.workflow.getHandle(workflowId);

  expect(await (await handle.describe()).staticSummary()).toBe('load orders.csv to out');
  expect((await handle.query('__temporal_workflow_metadata')).currentDetails).toBe(
    '**t** under the contract t@1.0.0, as the load a\\_\\*b\\*\n\n5 rows: 3 valid, 2 rejected\n\n**warn** ',
  );
  const steps = (await handle.fetchHistory()).events.filter((event) => event.activityTaskScheduledEventAttributes);
  expect(steps.map(({ userMetadata }) => textOf(userMetadata.summary))).toEqual([
    'Resolving the contract',
    'Pinning the source',
    'Validating',
    'Writing: reject',
    'Writing: valid',
    'Recording',
  ]);
});

test('one file configures a worker and the commands: logs, metrics, secrets and encryption', async () => {
  const [own, port, { root, request, out }] = [project(), await freePort(), orders({ trigger: 'availableNow' })];
  const cwd = folder({
    'codec.mjs': readFileSync(join(PROJECT, 'examples/extensions.mjs')),
    'glob.txt': '*.csv\n',
    'weir.config.yaml': {
      temporal: { address: own.env.TEMPORAL_ADDRESS },
      spark: own.env.SPARK_REMOTE,
      taskQueue: 'overridden',
      metrics: `127.0.0.1:${port}`,
      secrets: { GLOB: { file: 'glob.txt' } },
      extensions: 'codec.mjs',
    },
  });
  const env = { WEIR_TASK_QUEUE: own.taskQueue, PAYLOAD_KEY: '07'.repeat(32), UNOFFERED: '*.csv' };
  const worker = start(process.execPath, [WEIR, 'worker'], { cwd, env });
  onTestFinished(() => worker.child.kill() && worker.done);
  await ready(worker);

  const stream = (secret) => {
    save(root, {
      'stream.json': { ...request, source: { ...request.source, options: { pathGlobFilter: { secret } } } },
    });
    return command(['stream', join(root, 'stream.json'), '--load-id', own.taskQueue], { cwd, env });
  };
  expect(await stream('UNOFFERED')).toMatchObject({ code: 2, stderr: expect.stringContaining('offers no secret') });
  const refused = (await own.client.workflow.getHandle(own.taskQueue).fetchHistory()).events;
  expect(
    refused.filter((event) => Buffer.from(event.constructor.encode(event).finish()).includes('UNOFFERED')),
  ).toEqual([]);
  expect(await stream('GLOB')).toMatchObject({ code: 0, stdout: expect.stringContaining('many') });
  expect(await column(out, 'id')).toEqual(ORDERS.valid);

  const { events } = await own.client.workflow.getHandle(own.taskQueue).fetchHistory();
  const [result] = events.at(-1).workflowExecutionCompletedEventAttributes.result.payloads;
  expect(Buffer.from(result.data).toString()).not.toContain('many');
  expect(worker.stderr.trim().split('\n').map(JSON.parse)).toContainEqual(
    expect.objectContaining({
      level: 'info',
      dataset: 't',
      status: 'warn',
      rows: { read: 5, valid: 3, rejected: 2, warned: 0 },
    }),
  );
  const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  for (const line of [
    /^weir_rows_total\{.*set="rejected".*\} 2$/m,
    /^weir_runs_total\{.*status="warn".*\} 1$/m,
    /^weir_stream_lag_seconds\{.*\} \d/m,
  ])
    expect(metrics).toMatch(line);
});

test('a mistake in that file is named with its line', async () => {
  const cwd = folder({ 'weir.config.yaml': 'spark: sc://a\nstoer: x\n' });
  expect(await command(['worker'], { cwd })).toMatchObject({
    code: 2,
    stderr: 'weir.config.yaml:2: stoer: unknown key; did you mean "store"?\n',
  });
});
