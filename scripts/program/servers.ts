import type { WeirCommand } from './command.js';
import { JSON_FLAG, wholeUpTo } from './shared-flags.js';

const port = wholeUpTo(65_535);

export function addServerCommands(program: WeirCommand): void {
  program
    .command('dev')
    .summary('run Temporal, Spark and a worker on this machine')
    .description(
      'Run Temporal with its web UI, Spark Connect and a worker until Ctrl-C. They listen on loopback only, and the other commands find and use them.',
    )
    .option('--no-worker', 'start no worker, so that you can run "weir worker" or your own')
    .option('--port <port>', "Temporal's port", port, 7233)
    .option('--ui-port <port>', "the port of Temporal's web UI", port, 8233)
    .option(
      '--spark <version>',
      'the release of Spark: 4.0, 4.1 or 4.2 (default: WEIR_SPARK_VERSION, else 4.1, the latest with Iceberg)',
    )
    .option('--spark-port <port>', "Spark Connect's port", port, 15_002)
    .example('weir dev')
    .example('weir dev --no-worker --spark 4.0')
    .manual('reference/running.md#the-local-servers')
    .runs(() => import('../commands/dev.js'));

  program
    .command('worker')
    .summary('run a worker for servers that are running')
    .description(
      'Run a worker, the process that carries out loads, until Ctrl-C. It uses the servers that TEMPORAL_ADDRESS and SPARK_REMOTE or weir.config.yaml name, else those of "weir dev".',
    )
    .example('weir worker')
    .manual('reference/deployment.md')
    .runs(() => import('../commands/worker.js'));

  program
    .command('doctor')
    .summary('find out why loads cannot run')
    .description(
      'Test Temporal, the worker, the store, Spark, Delta, Iceberg and the work folder, and say what to do about each that fails.',
    )
    .option(...JSON_FLAG)
    .example('weir doctor')
    .manual('reference/deployment.md#weir-doctor')
    .runs(() => import('../commands/doctor.js'));

  program
    .command('stop')
    .summary('stop the servers that a command has left running')
    .description(
      'Stop the private servers that a command has left running for the next one. It does not stop "weir dev".',
    )
    .option(...JSON_FLAG)
    .example('weir stop')
    .manual('reference/running.md#warm-servers')
    .runs(() => import('../commands/stop.js'));
}
