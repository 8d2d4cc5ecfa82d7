import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { DefaultLogger, makeTelemetryFilterString, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { afterAll, beforeAll, inject } from 'vitest';
import { BUNDLE_PATH } from '../../dist/workers/bundle.js';
import { datasetHistory } from '../../governance/records.js';
import { Store } from '../../governance/store.js';
import { WeirPlugin } from '../../workers/index.js';
import { folder } from './files.js';
import { connect } from './spark.js';

/** Everything that the workers of this test file logged. */
export const logged = [];

Runtime.install({
  logger: new DefaultLogger('DEBUG', ({ message, meta }) =>
    logged.push(`${message} ${meta?.error?.stack} ${meta?.error?.message}`),
  ),
  telemetryOptions: { logging: { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} } },
});

export const clientOf = (address = inject('servers').temporal) =>
  new Client({ connection: Connection.lazy({ address }) });

/** A workflow's result, of a blocked run too, with `failure` where it failed. */
export const outcome = (handle) =>
  handle.result().catch((error) => ({ ...error.cause?.details?.[0], failure: error.cause ?? error }));

/** A task queue and a state folder of their own, and the ways in which a user would use them. */
export function project({ spark = inject('servers').spark, temporal = inject('servers').temporal } = {}) {
  const [root, taskQueue, client] = [folder(), randomUUID(), clientOf(temporal)];
  const start = (request, type = 'governedLoad') =>
    client.workflow.start(type, { taskQueue, workflowId: randomUUID(), args: [request] });
  const scratch = join(root, '.weir/work/scratch');
  return {
    root,
    taskQueue,
    client,
    start,
    store: join(root, '.weir/governance.db'),
    env: { TEMPORAL_ADDRESS: temporal, SPARK_REMOTE: spark, WEIR_TASK_QUEUE: taskQueue, WEIR_ROOT: root },
    load: async (request) => outcome(await start(request)),
    read: async (request) => outcome(await start(request, 'governedRead')),
    stream: async (request) => outcome(await start(request, 'governedStream')),
    scratch: () => (existsSync(scratch) ? readdirSync(scratch) : []),
    /** Stops whatever still runs on Spark for this project's loads, and returns its ids. */
    async strayJobs() {
      const store = new Store(this.store);
      const loads = await (await store.db())
        .selectFrom('loads')
        .selectAll()
        .execute()
        .finally(() => store.close());
      return (
        await Promise.all(loads.map(({ session, key }) => connect(spark, { id: session }).session.interrupt(key)))
      ).flat();
    },
    async records(dataset = 't') {
      const store = new Store(this.store);
      return datasetHistory(await store.db(), dataset, 1000).finally(() => store.close());
    },
  };
}

/** A project with a worker in this process. `before(step, args)` runs ahead of each activity. */
export async function startWorker({ before, worker: workerOptions, spark, temporal, ...plugin } = {}) {
  const weir = project({ spark, temporal });
  const connection = await NativeConnection.connect({ address: weir.env.TEMPORAL_ADDRESS });
  const intercept = (context) => ({
    inbound: {
      async execute(input, next) {
        await before?.(context.info.activityType, input.args);
        return next(input);
      },
    },
  });
  const weirPlugin = new WeirPlugin({ spark: weir.env.SPARK_REMOTE, root: weir.root, state: '.weir', ...plugin });
  const worker = await Worker.create({
    connection,
    taskQueue: weir.taskQueue,
    interceptors: { activity: [intercept] },
    plugins: [weirPlugin],
    ...(workerOptions ?? { workflowBundle: { codePath: BUNDLE_PATH } }),
  });
  const ended = worker.run().finally(() => connection.close());
  const stop = () => {
    worker.shutdown();
    return ended;
  };
  const { services } = weirPlugin;
  return { ...weir, ...(plugin.store && { store: plugin.store }), services, stop, [Symbol.asyncDispose]: stop };
}

export async function ownWorker(options, onTestFinished) {
  const weir = await startWorker(options);
  onTestFinished(weir.stop);
  return weir;
}

/** One worker for all the tests of a file. */
export function sharedWorker(options) {
  const weir = {};
  beforeAll(async () => {
    Object.assign(weir, await startWorker(options));
  });
  afterAll(() => weir.stop());
  return weir;
}
