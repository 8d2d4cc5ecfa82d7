import { mkdtempSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, LOOPBACK } from '../../scripts/stack/ports.js';
import { chosenRelease, hasIceberg } from '../../scripts/stack/releases.js';
import { startSpark } from '../../scripts/stack/spark.js';
import { startTemporal } from '../../scripts/stack/temporal.js';

/** Small tables never repay the JVM's optimising compiler, which would take one of two cores, or Delta's aids for large ones. */
export const QUICK_JVM = {
  'spark.driver.extraJavaOptions':
    '-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=400m -Duser.timezone=Asia/Kolkata',
  'spark.databricks.delta.snapshotPartitions': '1',
  'spark.databricks.delta.allFilesInCrc.enabled': 'false',
};

const AS_ON_CLUSTERS = { 'spark.sql.catalog.iceberg.cache-enabled': 'true' };

/** Starts a server unless `given` names a running one. `<state>/<name>.started` then holds why it failed, if it did. */
async function launch(name, state, given, start) {
  const port = given ? undefined : await freePort();
  const starting = given ? Promise.resolve() : start({ state, port, report: console.error });
  const marker = join(state, `${name}.started`);
  const mark = (failure) => {
    writeFileSync(`${marker}.partial`, failure);
    renameSync(`${marker}.partial`, marker);
  };
  const marked = starting.then(
    (server) => {
      mark('');
      return server;
    },
    (error) => mark(String(error)),
  );
  return {
    address: given || `${name === 'spark' ? 'sc://' : ''}${LOOPBACK}:${port}`,
    stop: async () => (await marked)?.stop(),
  };
}

const RUNNING = Symbol.for('weir.test.servers');

/**
 * One Spark and one Temporal for a whole run, unless WEIR_TEST_SPARK and WEIR_TEST_TEMPORAL name running ones.
 * It does not wait for them, so that tests without servers run meanwhile: await-servers.ts waits.
 */
export default async function setup(project) {
  // Vitest loads this module anew for each project.
  globalThis[RUNNING] ??= { state: realpathSync(mkdtempSync(join(tmpdir(), 'weir-test-'))), servers: {} };
  const { state, servers } = globalThis[RUNNING];
  const { WEIR_TEST_SPARK, WEIR_TEST_TEMPORAL } = process.env;
  servers.temporal ??= await launch('temporal', state, WEIR_TEST_TEMPORAL, (options) =>
    startTemporal({ ...options, durable: false }),
  );
  const needsSpark = project.name !== 'fake';
  if (needsSpark)
    servers.spark ??= await launch('spark', state, WEIR_TEST_SPARK, (options) =>
      startSpark({ ...options, iceberg: hasIceberg(chosenRelease()), settings: { ...QUICK_JVM, ...AS_ON_CLUSTERS } }),
    );
  const spark = needsSpark ? servers.spark.address : undefined;
  project.provide('servers', { spark, temporal: servers.temporal.address, state });
  return async () => {
    globalThis[RUNNING] = undefined;
    await Promise.all(Object.values(servers).map((server) => server.stop()));
    rmSync(state, { recursive: true, force: true });
  };
}
