import { existsSync } from 'node:fs';
import { status } from '@grpc/grpc-js';
import { Context } from '@temporalio/activity';
import { expect, onTestFinished, test } from 'vitest';
import { orders } from '../support/files.js';
import { startProxy } from '../support/proxy.js';
import { claimVersion, refusal } from '../support/spark-faults.js';
import { arrivals } from '../support/streams.js';
import { IDS, submit } from '../support/submissions.js';
import { outcome, ownWorker } from '../support/worker.js';

const unknown = (call) => {
  call.refusal = refusal(status.UNIMPLEMENTED, `Method not found: spark.connect.SparkConnectService/${call.method}`);
};

const spark35 = (call) =>
  ['FetchErrorDetails', 'ReleaseSession'].includes(call.method) ? unknown(call) : claimVersion('3.5.6')(call);

test.for([
  ['Spark 3.5', spark35, /Spark 3\.5\.6.* 4\.0/],
  ['a server that knows no call', unknown, /Method not found/],
])('%s is refused by every workflow at the first attempt', async ([, intercept, cause]) => {
  const { address, calls } = await startProxy(intercept);
  const attempts = [];
  const before = () => attempts.push(Context.current().info.attempt);
  const weir = await ownWorker({ spark: address, before }, onTestFinished);
  const { root, request, out } = orders();
  const assets = [{ name: 'out', source: request.source }];

  const results = {
    load: await weir.load(request),
    read: await weir.read({ source: { ...request.source, contract: request.target.contract } }),
    stream: await weir.stream(arrivals().request),
    pipeline: await outcome(await weir.start({ name: 'p', root, assets }, 'governedPipeline')),
    submission: await submit(weir, IDS, { 'a.csv': 'id\n1\n' }),
  };
  for (const [workflow, { failure }] of Object.entries(results))
    expect.soft(failure, workflow).toMatchObject({ type: 'BadRequest', message: expect.stringMatching(cause) });
  expect([Math.max(...attempts), existsSync(out)]).toEqual([1, false]);
  expect(calls.filter(({ method }) => method === 'ExecutePlan')).toEqual([]);
});
