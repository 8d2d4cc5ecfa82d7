import { mkdir, rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import type { Reporter } from './cache.js';
import { ICEBERG_EXTENSION, icebergCatalog } from './iceberg.js';
import { acquireLock } from './lock.js';
import { claimPort, isListening, LOOPBACK } from './ports.js';
import { chosenRelease, hasIceberg, type SparkRelease } from './releases.js';
import { type Server, startServer } from './server.js';
import { fetchIceberg, fetchSpark } from './tools.js';

export interface SparkServerOptions {
  state: string;
  /** Default: the one of `WEIR_SPARK_VERSION`. */
  release?: SparkRelease;
  /** Whether to offer the catalog `iceberg`, on a release that has a runtime. */
  iceberg?: boolean;
  /** Default: any free port. */
  port?: number;
  /** Spark properties that replace ours, except for where the server listens. */
  settings?: Readonly<Record<string, string>>;
  report: Reporter;
}

export async function startSpark({ settings, report, iceberg, ...options }: SparkServerOptions): Promise<Server> {
  const state = resolve(options.state);
  const release = options.release ?? chosenRelease(undefined, { iceberg });
  const { sparkHome, jars } = await fetchSpark(report, release);
  const ofIceberg = iceberg && hasIceberg(release) ? await fetchIceberg(report, release, sparkHome) : undefined;
  // Derby puts its metastore and its log in the working folder.
  const cwd = join(state, 'spark');
  const scratch = join(cwd, 'tmp');
  await mkdir(cwd, { recursive: true });
  // Derby admits one process. The server inherits the lock, so it lasts exactly as long as the server.
  const lock = await acquireLock(join(state, 'spark.lock'), () =>
    report(`Waiting for the Spark that uses ${state} to stop`),
  );
  try {
    const port = await claimPort('Spark', options.port);
    // A server that was killed leaves its shuffle files behind.
    await rm(scratch, { recursive: true, force: true });
    await mkdir(scratch);
    const properties = { ...defaults(jars, cwd, scratch, ofIceberg), ...settings, ...binding(port) };
    report(`Starting Spark ${release}${iceberg ? `, ${icebergNote(release)}` : ''}`);
    return await startServer({
      name: 'Spark',
      address: `sc://${LOOPBACK}:${port}`,
      log: join(state, 'spark.log'),
      argv: [
        join(sparkHome, 'bin', 'spark-submit'),
        ...Object.entries(properties).flatMap(([key, value]) => ['--conf', `${key}=${value}`]),
        ...['--class', 'org.apache.spark.sql.connect.service.SparkConnectServer', 'spark-internal'],
      ],
      cwd,
      env: sparkEnvironment(sparkHome),
      lock: lock.fd,
      // Opening this port is the last step of Spark's start.
      answers: () => isListening(LOOPBACK, port),
    });
  } finally {
    await lock.close();
  }
}

export const icebergNote = (release: SparkRelease): string =>
  `${hasIceberg(release) ? 'with the catalog "iceberg"' : 'without Iceberg'}. Iceberg has no runtime for Spark 4.2`;

function defaults(jars: string, cwd: string, scratch: string, iceberg?: string) {
  const ownJars = [jars, iceberg ?? []].flat().map((folder) => join(folder, '*'));
  const userJars = (process.env.WEIR_SPARK_CLASSPATH ?? '').split(delimiter).filter(Boolean);
  return {
    'spark.master': 'local[*]',
    'spark.driver.memory': process.env.WEIR_SPARK_MEMORY || '4g',
    'spark.driver.extraClassPath': [...ownJars, ...userJars.map((path) => resolve(path))].join(delimiter),
    'spark.driver.defaultJavaOptions': `-XX:+UseParallelGC ${JSON.stringify(`-Djava.io.tmpdir=${scratch}`)}`,
    // One Delta commit generates more classes than the default of 100 holds, so each would compile them all again.
    'spark.sql.codegen.cache.maxEntries': 2000,
    // By default each broadcast, if only of one key, keeps a page of 64 MB, and some dozens of them fill the heap.
    'spark.buffer.pageSize': '4m',
    'spark.ui.enabled': false,
    // The plans of past queries are kept for the UI even so.
    'spark.sql.ui.retainedExecutions': 20,
    'spark.log.level': 'WARN',
    'spark.sql.shuffle.partitions': availableParallelism(),
    'spark.databricks.delta.snapshotPartitions': availableParallelism(),
    'spark.sql.extensions': ['io.delta.sql.DeltaSparkSessionExtension', ...(iceberg ? [ICEBERG_EXTENSION] : [])].join(),
    ...(iceberg && icebergCatalog(cwd)),
    'spark.sql.catalog.spark_catalog': 'org.apache.spark.sql.delta.catalog.DeltaCatalog',
    'spark.sql.catalogImplementation': 'hive',
    'spark.sql.warehouse.dir': join(cwd, 'warehouse'),
    'spark.hadoop.hive.exec.scratchdir': join(scratch, 'hive'),
  };
}

function binding(port: number) {
  return {
    'spark.connect.grpc.binding.address': LOOPBACK,
    'spark.connect.grpc.binding.port': port,
    'spark.driver.bindAddress': LOOPBACK,
    'spark.driver.host': LOOPBACK,
  };
}

/** Variables meant for another Spark, such as SPARK_REMOTE, would stop this one or point it at a cluster. */
export function sparkEnvironment(sparkHome: string): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(SPARK_|(HADOOP|YARN)_CONF_DIR$)/.test(name));
  return { ...Object.fromEntries(inherited), SPARK_HOME: sparkHome, SPARK_LOCAL_IP: LOOPBACK };
}
