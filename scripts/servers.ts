import { existsSync } from 'node:fs';
import { type FileHandle, mkdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { parseAddress } from '../spark/address.js';
import { configure, DEFAULT_PORTS } from '../workers/config.js';
import { databricksAddress } from '../workers/databricks/workspace.js';
import { environment } from '../workers/environment.js';
import { localTemporal, namedTemporal, type TemporalConfig } from '../workers/temporal.js';
import type { Reporter } from './stack/cache.js';
import { needsIceberg } from './stack/iceberg.js';
import { acquireLock } from './stack/lock.js';
import { isListening, LOOPBACK } from './stack/ports.js';
import { Progress } from './terminal/progress.js';
import { keptFor, retireKeeper, useWarmServers } from './warm/client.js';

/** Where `weir dev` listens. */
export interface DevServers {
  temporal: string;
  spark: string;
}

export const devFile = (): string => join(configure().state, 'dev.json');

const startLock = (): string => join(configure().state, 'dev.lock');

const awaitDevStart = (): Promise<FileHandle> =>
  acquireLock(startLock(), () => console.error('Waiting for "weir dev", which is still starting.'));

/** Other commands wait for `start`. They would otherwise start private servers, whose Spark needs the same folder. */
export async function whileDevStarts<Value>(start: () => Promise<Value>): Promise<Value> {
  await mkdir(configure().state, { recursive: true });
  const lock = await awaitDevStart();
  return start().finally(() => rm(startLock(), { force: true }).finally(() => lock.close()));
}

const isReachable = (address: string): Promise<boolean> => {
  const { host, port } = parseAddress(address.startsWith('sc://') ? address : `sc://${address}`);
  return isListening(host.replace(/^\[|\]$/g, ''), port);
};

/** The `weir dev` of this project, else one on the default ports. A killed one leaves its file behind. */
export async function findDevServers(): Promise<DevServers | undefined> {
  if (existsSync(startLock())) await (await awaitDevStart()).close();
  const standard = {
    temporal: `${LOOPBACK}:${DEFAULT_PORTS.temporal}`,
    spark: `sc://${LOOPBACK}:${DEFAULT_PORTS.spark}`,
  };
  const noted = await readFile(devFile(), 'utf8')
    .then((text): DevServers[] => [JSON.parse(text)])
    .catch(() => []);
  for (const servers of [...noted, standard])
    if ((await isReachable(servers.temporal)) && (await isReachable(servers.spark))) return servers;
  return undefined;
}

/** The Temporal that a command should use, if one is there. */
export async function findTemporal(): Promise<TemporalConfig | undefined> {
  const named = namedTemporal();
  // The worker of `weir dev` would not use the Spark that the user named.
  if (named || environment().SPARK_REMOTE) return named;
  const dev = await findDevServers();
  return dev && localTemporal(dev.temporal);
}

export interface Stoppable {
  stop(): Promise<void>;
}

/** Stops them in the reverse order of their start. */
export async function stopAll(started: Stoppable[]): Promise<void> {
  for (const part of started.splice(0).reverse()) await part.stop().catch(() => {});
}

/** Stops what `work` has added to `started`, however it ends. */
export async function withServers<Value>(
  work: (started: Stoppable[], progress: Progress) => Promise<Value>,
): Promise<Value> {
  const started: Stoppable[] = [];
  const progress = new Progress();
  try {
    return await work(started, progress);
  } finally {
    progress.stop();
    await stopAll(started);
  }
}

/** The address of the workspace that the settings name. It costs money, so the user is told. */
function chooseDatabricks(): string | undefined {
  const env = environment();
  const address = databricksAddress(env);
  const compute = env.DATABRICKS_CLUSTER_ID ? `the cluster ${env.DATABRICKS_CLUSTER_ID}` : 'serverless compute';
  if (address) console.error(`Using Databricks at ${parseAddress(address).host}, on ${compute}.`);
  return address;
}

/** The Spark that a worker should use. Undefined for the default address. */
export async function findWorkerSpark(): Promise<string | undefined> {
  return environment().SPARK_REMOTE || (await findDevServers())?.spark || chooseDatabricks();
}

async function findOrStartSpark(started: Stoppable[], report: Reporter, work: unknown = {}): Promise<string> {
  const named = environment().SPARK_REMOTE;
  if (named && !(await isReachable(named))) {
    const { host, port } = parseAddress(named);
    throw new Error(`Spark does not answer at ${host}:${port}. Start it, or unset SPARK_REMOTE to get a private one.`);
  }
  const remote = named || chooseDatabricks();
  if (remote) return remote;
  const { state } = configure();
  await retireKeeper(state);
  const spark = await (await import('./stack/spark.js')).startSpark({
    state,
    iceberg: needsIceberg(state, work),
    report,
  });
  started.push(spark);
  return spark.address;
}

/** Undefined where the servers end with the command, as they do beside a Spark that the user has named. */
async function findWarmServers(
  started: Stoppable[],
  progress: Progress,
  work: unknown = {},
): Promise<DevServers | undefined> {
  const env = environment();
  const duration = keptFor(env, Boolean(process.stderr.isTTY));
  if (!duration || env.SPARK_REMOTE || databricksAddress(env)) return undefined;
  const { state } = configure();
  return useWarmServers(started, progress, { state, env, duration, iceberg: needsIceberg(state, work) });
}

/** The address of a Spark for a command that needs no workflow. One that it starts is added to `started`. */
export async function findSpark(started: Stoppable[], progress: Progress): Promise<string> {
  const dev = environment().SPARK_REMOTE ? undefined : await findDevServers();
  return (dev ?? (await findWarmServers(started, progress)))?.spark ?? findOrStartSpark(started, progress.report);
}

/** Starts a Temporal, a Spark for `work` unless the user named one, and a worker. What has started is added to `started`. */
export async function startPrivateStack(
  started: Stoppable[],
  progress: Progress,
  work: unknown,
): Promise<TemporalConfig> {
  const warm = await findWarmServers(started, progress, work);
  if (warm) return localTemporal(warm.temporal);
  const { report } = progress;
  const [spark, { startTemporal }, { startWorker }] = await Promise.all([
    findOrStartSpark(started, report, work),
    import('./stack/temporal.js'),
    import('../workers/worker.js'),
  ]);
  const server = await startTemporal({ state: configure().state, durable: false, report });
  started.push(server);
  const temporal = localTemporal(server.address);
  started.push(await startWorker(temporal, { spark, searchAttributes: false }));
  return temporal;
}
