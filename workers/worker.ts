import { existsSync } from 'node:fs';
import type { DataConverter } from '@temporalio/common';
import { NativeConnection, Worker } from '@temporalio/worker';
import { z } from 'zod';
import { BUNDLE_PATH, FAILURE_LOG_PATH } from './bundle.js';
import { setting, taskQueue, type WeirOptions } from './config.js';
import { environment } from './environment.js';
import { loadExtensions } from './extensions.js';
import { WeirPlugin } from './plugin.js';
import { installTelemetry, type Outlets } from './telemetry.js';
import type { TemporalConfig } from './temporal.js';
import { unreachable } from './temporal.js';

const KEY_CHECK_MS = 1000;

interface RunningWorker {
  /** Settles when the worker has ended, for whatever reason. */
  ended: Promise<void>;
  stop(): Promise<void>;
}

/** The ready-made worker. It owns the process's Temporal runtime, and leaves signals to its caller. */
export const startWorker = async (
  temporal: TemporalConfig,
  options: WeirOptions,
  log?: Outlets['log'],
): Promise<RunningWorker> => (await prepareWorker(options, { log }))(temporal);

/** For a process that runs one worker after another. They share a Spark session, whose code stays warm. */
export async function prepareWorker(
  options: WeirOptions,
  outlets: Outlets,
): Promise<(temporal: TemporalConfig) => Promise<RunningWorker>> {
  installTelemetry(outlets);
  const { registered, dataConverter } = await loadExtensions();
  const plugin = new WeirPlugin({ ...registered, ...options });
  return (temporal) => runWorker(temporal, plugin, dataConverter);
}

async function runWorker(
  temporal: TemporalConfig,
  plugin: WeirPlugin,
  dataConverter?: DataConverter,
): Promise<RunningWorker> {
  const concurrency = setting(
    'WEIR_CONCURRENCY',
    z.coerce.number().int().min(1),
    environment().WEIR_CONCURRENCY || 100,
  );
  const connection = await NativeConnection.connect(temporal.connectionOptions).catch(
    unreachable(temporal.connectionOptions.address),
  );
  const worker = await Worker.create({
    connection,
    dataConverter,
    namespace: temporal.namespace,
    taskQueue: taskQueue(),
    maxConcurrentActivityTaskExecutions: concurrency,
    // The commands show a step's progress from its heartbeats.
    maxHeartbeatThrottleInterval: '1 second',
    // The bundle from the build has no converter that encodes failures.
    ...(!dataConverter && existsSync(BUNDLE_PATH)
      ? { workflowBundle: { codePath: BUNDLE_PATH } }
      : { interceptors: { workflowModules: [FAILURE_LOG_PATH] } }),
    plugins: [plugin],
  });
  const { readApiKey } = temporal;
  const rotation = readApiKey && setInterval(() => void connection.setApiKey(readApiKey()), KEY_CHECK_MS);
  const ended = worker.run().finally(() => {
    clearInterval(rotation);
    return connection.close();
  });
  return {
    ended,
    stop() {
      if (worker.getState() === 'RUNNING') worker.shutdown();
      return ended;
    },
  };
}
