import { randomUUID } from 'node:crypto';
import { Context } from '@temporalio/activity';
import { ApplicationFailure, Client, Connection } from '@temporalio/client';
import { DefaultLogger, makeTelemetryFilterString, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { afterAll, beforeAll, inject } from 'vitest';
import { BUNDLE_PATH } from '../../dist/workers/bundle.js';

Runtime.install({
  logger: new DefaultLogger('ERROR'),
  telemetryOptions: { logging: { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} } },
});

export const rows = (valid, rejected = 0) => ({ read: valid + rejected, valid, rejected, warned: 0 });

export const resultOf = (loadId, keys) => ({
  status: 'ok',
  loadId,
  rows: rows(1),
  findings: [],
  notEnforced: [],
  outputs: [],
  ...keys,
});

/** A failure that is not retried. */
export const refusal = (message, type = 'BadRequest', ...details) =>
  ApplicationFailure.nonRetryable(message, type, ...details);

export const refuses =
  (...reason) =>
  () =>
    Promise.reject(refusal(...reason));

/** Keeps an activity running until `isOver()`. It heartbeats, and so ends at a cancel. */
export async function busy(isOver = () => false) {
  while (!isOver()) {
    Context.current().heartbeat();
    await Context.current().sleep(20);
  }
}

/** The steps of a load that splits and lands. */
const LOAD = {
  resolveContract: (_, { loadId = 'l' }) => ({ run: { loadId, claim: 'c' } }),
  locateDataset: () => ({}),
  validateDataset: () => ({ status: 'ok', outputs: ['reject', 'valid'] }),
  settleReview() {},
  writeDataset() {},
  recordActivity: ({ loadId }, stop) => (stop ? undefined : resultOf(loadId)),
};

/**
 * A worker of the real workflows on fake activities, for the tests of one file, which take turns. `start` lays its
 * own fakes over `defaults` and those of a load. `server` gives the address of another Temporal.
 */
export function fakeWorker(defaults = {}, server = () => inject('servers').temporal) {
  const taskQueue = randomUUID();
  let [client, worker, ended, current] = [];

  beforeAll(async () => {
    const address = await server();
    const connection = await NativeConnection.connect({ address });
    const fake =
      (name) =>
      async (...args) => {
        current.calls.push([name, ...args]);
        return current.fakes[name](...args);
      };
    client = new Client({ connection: Connection.lazy({ address }) });
    worker = await Worker.create({
      connection,
      taskQueue,
      workflowBundle: { codePath: BUNDLE_PATH },
      activities: Object.fromEntries(Object.keys({ ...LOAD, ...defaults }).map((name) => [name, fake(name)])),
      // A cancel reaches an activity only in answer to a heartbeat.
      maxHeartbeatThrottleInterval: 20,
    });
    ended = worker.run().finally(() => connection.close());
  });
  afterAll(() => {
    worker.shutdown();
    return ended;
  });

  return async function start(type, request, fakes) {
    const calls = [];
    current = { calls, fakes: { ...LOAD, ...defaults, ...fakes } };
    const handle = await client.workflow.start(type, { taskQueue, workflowId: randomUUID(), args: [request] });
    return {
      handle,
      /** The result, of a blocked run too, with `failure` where it failed. */
      outcome: () =>
        handle.result().catch((error) => ({ ...error.cause?.details?.[0], failure: error.cause ?? error })),
      /** The names of the activities so far. */
      steps: () => calls.map(([name]) => name),
      /** The arguments of each call of one. */
      argsOf: (step) => calls.flatMap(([name, ...args]) => (name === step ? [args] : [])),
    };
  };
}
