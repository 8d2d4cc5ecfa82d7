import { fileURLToPath } from 'node:url';
import { Client } from '@temporalio/client';
import { expect, test } from 'vitest';
import { BUNDLE_PATH } from '../../dist/workers/bundle.js';
import { follow } from '../../scripts/follow.js';
import { WeirPlugin } from '../../workers/index.js';
import { until } from '../support/cli.js';
import { orders } from '../support/files.js';
import { logged, outcome, ownWorker } from '../support/worker.js';

const flip = async (payloads) =>
  payloads.map(({ metadata, data }) => ({ metadata, data: data?.map((byte) => byte ^ 0x55) }));
const dataConverter = { payloadCodecs: [{ encode: flip, decode: flip }] };
const MARK = 'Zq7hush';
const bytesOf = (messages) => Buffer.concat(messages.map((message) => message.constructor.encode(message).finish()));

test("in a user's worker with a codec, Temporal gets no failure in clear, and workflows and callers still read them", async ({
  onTestFinished,
}) => {
  let isShown = false;
  const before = (step) => step === 'locateDataset' && !isShown && Promise.reject(new Error(`Not yet, ${MARK}.`));
  const workflowsPath = fileURLToPath(new URL('own-workflows.js', import.meta.url));
  const weir = await ownWorker({ before, worker: { workflowsPath, dataConverter } }, onTestFinished);
  const client = new Client({ connection: weir.client.connection, dataConverter });
  const assets = [{ name: 'a', sql: `SELECT string(raise_error('${MARK}' || id)) AS id FROM range(1)` }];
  const args = [{ name: 'p', root: orders().root, assets }];
  const options = { taskQueue: weir.taskQueue, workflowId: weir.taskQueue, args };
  const pipeline = await client.workflow.start('governedPipeline', options);
  const { workflowId } = await until(async () => (await pipeline.describe()).raw.pendingChildren[0]);
  const child = client.workflow.getHandle(workflowId);

  const [notes, done] = [[], new AbortController()];
  const following = follow(client, child, { note: (text) => notes.push(text), show() {} }, done.signal).catch(() => {});
  await until(() => notes.length);
  const described = (await child.describe()).raw;
  const query = { queryType: '__temporal_workflow_metadata' };
  isShown = true;
  done.abort();
  await following;

  const { failure, assets: ended } = await outcome(pipeline);
  const details = await client.workflowService.queryWorkflow({
    namespace: 'default',
    execution: { workflowId },
    query,
  });
  expect(notes[0]).toBe(`Pinning the source failed, and is tried again: Not yet, ${MARK}.`);
  expect([failure.type, failure.message, ended[0].reason]).toEqual([
    'BadRequest',
    expect.stringContaining(`${MARK}0`),
    expect.stringContaining(`${MARK}0`),
  ]);
  const histories = await Promise.all([pipeline, child].map(async (handle) => (await handle.fetchHistory()).events));
  expect([[described], [details], ...histories].map((messages) => bytesOf(messages).includes(MARK))).toEqual([
    false,
    false,
    false,
    false,
  ]);
});

test('a bundle that cannot encode failures is named in the log, and nothing changes without a codec or with a converter', async () => {
  const configured = (options) => new WeirPlugin().configureWorker(options).dataConverter?.failureConverterPath;
  expect([configured({}), configured({ dataConverter: { ...dataConverter, failureConverterPath: 'own' } })]).toEqual([
    undefined,
    'own',
  ]);
  configured({ dataConverter, workflowBundle: { codePath: BUNDLE_PATH } });
  await until(() => logged.join().includes('not encrypted'));
});
