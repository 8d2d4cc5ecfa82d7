import { join } from 'node:path';
import { afterAll, beforeAll, vi } from 'vitest';
import { startDatabricks } from './databricks.js';
import { startProxy } from './proxy.js';
import { IS_SOAK } from './soak.js';
import { claimVersion, dropMetrics } from './spark-faults.js';
import { startWorker } from './worker.js';

/** Whether every job runs on every platform. Any other run takes a sample. */
export const IS_WHOLE = IS_SOAK || Boolean(process.env.WEIR_TEST_PLATFORMS);

const SEED = Number(process.env.WEIR_TEST_SEED ?? 1);

async function withoutMetrics(seed, whenDone) {
  const intercept = dropMetrics(seed);
  const { address } = await startProxy(intercept, whenDone);
  return { ...(await startWorker({ spark: address })), dropped: () => intercept.dropped };
}

/** A service principal, configured by its variables alone. `intercepts` holds a test's own interceptors. */
async function onDatabricks(mode, workIn, whenDone) {
  // Serverless says what the runtime 17 says. A cluster says what the tests' Spark is.
  const intercepts = new Set(mode === 'serverless' ? [claimVersion('4.0.0')] : []);
  const intercept = (call) => Promise.all([...intercepts].map((each) => each(call)));
  const workspace = await startDatabricks({ mode, intercept }, whenDone);
  const env = { SPARK_REMOTE: '', DATABRICKS_TOKEN: '', DATABRICKS_CLUSTER_ID: '', ...workspace.env };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const weir = await startWorker({ spark: null, work: workIn(workspace) }).finally(vi.unstubAllEnvs);
  return { ...weir, workspace, intercepts };
}

const PLATFORMS = {
  plain: () => startWorker(),
  'metrics dropped': (whenDone) => withoutMetrics(undefined, whenDone),
  'metrics dropped at random': (whenDone) => withoutMetrics(SEED, whenDone),
  // One works in a folder from which nothing can be deleted, and the other in a volume.
  classic: (whenDone) => onDatabricks('classic', () => undefined, whenDone),
  serverless: (whenDone) => onDatabricks('serverless', ({ volume }) => join(volume, 'work'), whenDone),
};

/** One worker for the tests of a suite, which reaches Spark as on that platform. */
export function onPlatform(name) {
  const [weir, cleanups] = [{}, []];
  beforeAll(async () => {
    Object.assign(weir, await PLATFORMS[name]((cleanup) => cleanups.push(cleanup)));
  });
  afterAll(async () => {
    await weir.stop?.();
    for (const cleanup of cleanups) cleanup();
  });
  return weir;
}
