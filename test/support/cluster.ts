import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fetchOnce } from '../../scripts/stack/cache.js';
import { retrieveJars } from '../../scripts/stack/maven.js';
import { freePort, isListening, LOOPBACK } from '../../scripts/stack/ports.js';
import { startServer } from '../../scripts/stack/server.js';
import { sparkEnvironment, startSpark } from '../../scripts/stack/spark.js';
import { fetchSpark } from '../../scripts/stack/tools.js';
import { until } from './cli.js';
import { folder } from './files.js';
import { QUICK_JVM } from './servers.js';

// The first follows Spark's Hadoop, and names the versions of the others.
const S3A = [
  'org.apache.hadoop:hadoop-aws:3.5.0',
  'software.amazon.awssdk:bundle:2.35.4',
  'software.amazon.s3.analyticsaccelerator:analyticsaccelerator-s3:1.3.1',
];
const SMALL_JVM = '-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=400m -XX:+UseSerialGC';

const lines = (command, ...args) => execFileSync(command, args, { encoding: 'utf8' }).trim().split('\n');

/** A standalone master, a worker with two executors, and a Spark Connect server as their driver, all on loopback. */
export async function startCluster(settings) {
  const { sparkHome, jars } = await fetchSpark(console.error);
  const fill = (target, scratch) => retrieveJars(S3A, sparkHome, target, scratch);
  const s3a = await fetchOnce({ key: 'hadoop-aws-3.5.0', label: 'S3A and the AWS SDK', fill }, console.error);
  const classPath = [jars, s3a].map((path) => join(path, '*')).join(delimiter);
  const state = folder();
  const log = (name) => readFileSync(join(state, `${name}.log`), 'utf8');

  async function daemon(name, ...args) {
    const port = await freePort();
    return startServer({
      name: `Spark's ${name}`,
      address: `spark://${LOOPBACK}:${port}`,
      log: join(state, `${name}.log`),
      argv: [
        join(sparkHome, 'bin', 'spark-class'),
        `org.apache.spark.deploy.${name.toLowerCase()}.${name}`,
        ...['--host', LOOPBACK, '--port', String(port), '--webui-port', '0', ...args],
      ],
      cwd: state,
      env: {
        ...sparkEnvironment(sparkHome),
        // A starved worker would otherwise be given up after a minute.
        SPARK_DAEMON_JAVA_OPTS: `${SMALL_JVM} -Dspark.master.rest.enabled=false -Dspark.worker.timeout=600`,
        SPARK_LOCAL_DIRS: state,
      },
      answers: () => isListening(LOOPBACK, port),
    });
  }

  const master = await daemon('Master');
  const [worker, driver] = await Promise.all([
    daemon('Worker', '--cores', '2', '--memory', '2g', '--work-dir', join(state, 'executors'), master.address),
    startSpark({
      state,
      report: console.error,
      settings: {
        ...QUICK_JVM,
        'spark.master': master.address,
        'spark.driver.memory': '2g',
        'spark.driver.extraClassPath': classPath,
        'spark.executor.extraClassPath': classPath,
        'spark.executor.extraJavaOptions': `${SMALL_JVM} -Djava.io.tmpdir=${state}`,
        'spark.executor.cores': '1',
        'spark.sql.shuffle.partitions': '2',
        ...settings,
      },
    }),
  ]);

  const executors = () =>
    lines('ps', '-Aww', '-o', 'pid=,ppid=,args=')
      .map((line) => line.trim().split(/\s+/))
      .filter(([, parent, ...args]) => Number(parent) === worker.pid && args.includes('--executor-id'))
      .map(([pid, , ...args]) => ({ pid: Number(pid), id: args[args.indexOf('--executor-id') + 1] }));
  await until(() => executors().length === 2, 500);

  return {
    address: driver.address,
    executors,
    /** Kills the executor that has a connection from this port, and returns the driver's word on the task it ran. */
    killExecutorAt(port) {
      const pids = lines('lsof', '-nPt', `-iTCP@${LOOPBACK}:${port}`).map(Number);
      const { pid, id } = executors().find((executor) => pids.includes(executor.pid));
      process.kill(pid, 'SIGKILL');
      return until(() => new RegExp(`Lost task .* executor ${id}\\).*`).exec(log('spark'))?.[0], 500);
    },
    async stop() {
      await driver.stop();
      await Promise.all([worker.stop(), master.stop()]);
    },
  };
}
