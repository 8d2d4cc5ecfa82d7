#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { STAGES } from '../dve/model/feedback.js';
import { FailureType } from '../model/errors.js';
import { PATH_FORMATS } from '../model/formats.js';
import { DLT_ACTIONS, DLT_FORMS, EMITS } from '../model/result/profile.js';
import { messageOf } from '../model/text.js';
import { answerFailure, failureOf } from './terminal/failure.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const whole = (most: number) => (text: string) => {
  if (!/^\d+$/.test(text) || Number(text) > most)
    throw new InvalidArgumentError(`It must be a whole number up to ${most}.`);
  return Number(text);
};

/** Each command's module loads only when it runs, so that none starts slower for the sake of another. */
const run =
  <Args extends unknown[]>(load: () => Promise<{ default: (...args: Args) => Promise<number> }>) =>
  async (...args: unknown[]): Promise<void> => {
    process.exitCode = await (await load()).default(...(args as Args));
  };

const JSON_FLAG = ['--json', 'print only the result or the error, as JSON'] as const;

const repeated = (next: string, all: string[] = []): string[] => [...all, next];

const VAR_FLAG = ['--var <name=value>', 'the value of a variable; repeat for more', repeated] as const;
const LOAD_ID_FLAG = [
  '--load-id <id>',
  'the id of the run; the same id never lands twice, and resumes what has stopped',
] as const;

const program = new Command('weir')
  .description('Moves data only as its contract allows.')
  .version(version)
  .exitOverride()
  .addHelpText('after', '\nExit codes: 0 ok or warn, 1 blocked, 2 bad request or contract, 3 the system failed.');

/** A command that runs a request. */
const running = (name: string): Command =>
  program
    .command(name)
    .option('--dry-run', 'give the verdict and the plan, and write and record nothing')
    .option('--allow-status <status>', 'also use contracts and products with this status; repeat for more', repeated)
    .option(...VAR_FLAG);

const deciding = (name: string): Command =>
  program
    .command(name)
    .argument('<id>', 'the load id or workflow id of a run that waits for a steward')
    .requiredOption('--reason <text>', 'kept in the record')
    .option('--by <name>', 'who decides (default: your user name)')
    .option(...JSON_FLAG)
    .action(run(() => import('./commands/decide.js')));

running('load')
  .description('read, validate, write and record, as a request file says')
  .argument('<file>', 'a request in YAML or JSON')
  .option(...LOAD_ID_FLAG)
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/load.js')));

const readingData = (command: Command): Command =>
  command
    .option('--table', 'take the data as the name of a catalog table')
    .option('--format <format>', `${PATH_FORMATS.join(', ')} (default: by the extension)`)
    .option('--option <key=value>', 'a reader option; repeat for more', repeated)
    .option('--dataset-version <version>', 'a folder, a version, snapshot, tag or time, or latest');

const actionFlag = (): Option =>
  new Option('--action <action>', 'what DLT does about an error (default: it counts it)').choices(DLT_ACTIONS);

readingData(program.command('init'))
  .description('write a first contract and request for some data')
  .argument('<data>', 'a file, folder or glob')
  .option('--name <id>', "of the contract, the two files and the table (default: the data's name)")
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/init.js')));

readingData(running('check'))
  .description('validate data against a contract, checks or both, and record the verdict')
  .argument('[contract]', 'an ODCS file, or id@selector from the catalogue')
  .argument('[data]', "a file, folder or glob (default: where the contract's server says)")
  .option('--checks <file>', 'a DQX check file or, with --run-config, a Delta table of checks')
  .option('--run-config <name>', 'whose checks to take from that table')
  .option(...LOAD_ID_FLAG)
  .option('--object <name>', 'of a contract with several (default without data: all of them)')
  .option('--server <name>', "the name or environment of one of the contract's servers (default: the first)")
  .option('--draft', 'on a violation, store a draft contract that accepts the data')
  .option('--junit <file>', 'also write the result as JUnit XML')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/check.js')));

readingData(program.command('profile'))
  .description('print the statistics of every column, or rules that the data meets')
  .argument('<data>', 'a file, folder or glob')
  .addOption(new Option('--emit <form>', 'print rules in this form').choices(EMITS))
  .addOption(actionFlag())
  .option('--name <id>', "of an emitted contract (default: the data's name)")
  .option('--sample <share>', 'look at this share of the rows, such as 0.1 (default: all)', Number)
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/profile.js')));

program
  .command('export')
  .description("print a contract's or check file's rules as DLT expectations")
  .argument('<file>', 'a check file, an ODCS file, or id@selector from the catalogue')
  .addOption(new Option('--emit <form>').choices(DLT_FORMS).default('dlt-sql'))
  .addOption(actionFlag())
  .option('--object <name>', 'of a contract with several')
  .option(...VAR_FLAG)
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/export.js')));

const checks = program.command('checks').description("keep checks in a Delta table, in DQX's layout");
const TABLE = ['<table>', 'the name of a table, or a path with a slash in it'] as const;
const RUN_CONFIG = ['--run-config <name>', 'whose checks these are', 'default'] as const;

checks
  .command('save')
  .description("make a file's checks the newest of their run config")
  .argument('<file>')
  .argument(...TABLE)
  .option(...RUN_CONFIG)
  .option('--overwrite', "remove the run config's earlier sets")
  .option(...JSON_FLAG)
  .action(run(async () => ({ default: (await import('./commands/checks.js')).saveChecks })));

checks
  .command('show')
  .description("print a run config's newest checks as a check file")
  .argument(...TABLE)
  .option(...RUN_CONFIG)
  .option('--fingerprint <hash>', 'of an earlier set')
  .option(...JSON_FLAG)
  .action(run(async () => ({ default: (await import('./commands/checks.js')).showChecks })));

running('stream')
  .description('load what arrives, batch by batch, until it is halted')
  .argument('<file>', 'a request in YAML or JSON')
  .option(...LOAD_ID_FLAG)
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/stream.js')));

running('pipeline')
  .description('check the tables and views of a pipeline against each other, and load them in order')
  .argument('<file>', 'a pipeline in YAML or JSON')
  .option('--select <asset>', 'run only this asset and what it needs; repeat for more', repeated)
  .option(...LOAD_ID_FLAG)
  .option('--rows <file>', 'with --dry-run: lists of rows, by the asset whose source they replace')
  .option('--graph', 'only print the pipeline as Mermaid')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/pipeline.js')));

program
  .command('submit')
  .description('validate a file against an NHS DVE dischema, and write feedback for its sender')
  .argument('<dischema>', 'or, alone, a request in YAML or JSON')
  .argument('[file]', 'or a landing folder of files with their .metadata.json')
  .option('--out <folder>', 'for the entities, the messages and the workbook')
  .option('--metadata <file>', "the submission's details (default: the .metadata.json beside the file)")
  .option('--publish <entity=path>', 'append an accepted entity to a Delta table; repeat for more', repeated)
  .option(...LOAD_ID_FLAG)
  .addOption(new Option('--from <stage>', 'go on from this stage').choices(STAGES))
  .addOption(new Option('--until <stage>', 'stop after this stage').choices(STAGES))
  .option('--cron <expression>', 'sweep the landing folder on this schedule')
  .option('--time-zone <zone>', 'of the expression (default: UTC)')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/submit.js')));

running('reprocess')
  .description("run a load's rejects through the gate again; those that pass land once")
  .argument('<load-id>', 'of a load, a stream or one of its batches')
  .option('--contract <contract>', "an ODCS file, or id@selector (default: the load's own reference)")
  .option('--transform <sql>', 'a query over the view source that mends the rejects')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/reprocess.js')));

deciding('approve')
  .description('release a run that would block')
  .option(
    '--strategy <name>',
    "split, annotate, noop or one of the worker's own (default: split, noop for a read, and its own for an unusual load)",
  );

deciding('deny').description('fail a run that would block');

program
  .command('halt')
  .description('stop a stream, and print its totals')
  .argument('<id>', "the stream's workflow id, which from weir is its loadId")
  .option('--reason <text>', 'kept in the result')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/halt.js')));

program
  .command('resume')
  .description('let a rerouted stream publish again')
  .argument('<id>', "the stream's workflow id")
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/resume.js')));

program
  .command('reset')
  .description('say where a stream, or the incremental loads of a target, go on')
  .argument('<id>', 'of the stream, or of any incremental load into the target')
  .option('--from <place>', 'ledger (where it stands), now, start, or a version of the source table')
  .option('--file <path>', 'load this file again; repeat for more', repeated)
  .option('--restored', 'load the files again whose rows a RESTORE of the target took back')
  .addOption(
    new Option('--held <input>', 'what becomes of the input of a load that stopped between its commits').choices([
      'loaded',
      'again',
    ]),
  )
  .option('--dry-run', 'only say what would change')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/reset.js')));

program
  .command('undo')
  .description('take back the rows and rejects of a load')
  .argument('<load-id>', "of a load, a reprocess or a stream's batch")
  .option('--by <name>', 'for the record (default: your user name)')
  .option('--reason <text>', 'for the record')
  .option('--dry-run', 'only say what would change')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/undo.js')));

program
  .command('maintain')
  .description("compact and vacuum a request's target, rejects and side tables")
  .argument('<file>', 'the request of a load or a stream')
  .option('--keep-rejects <age>', 'remove older rejects, such as 90d')
  .option('--cron <expression>', 'make a schedule that does it, such as "0 3 * * 0"')
  .option('--time-zone <zone>', 'of the expression (default: UTC)')
  .option('--dry-run', 'only say what there is')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/maintain.js')));

program
  .command('schedule')
  .description('create or update a Temporal schedule for a load or a pipeline')
  .argument('<file>', 'a request or a pipeline in YAML or JSON')
  .requiredOption('--cron <expression>', 'such as "0 6 * * *"')
  .option('--time-zone <zone>', "of the expression (default: the request's timeZone, else UTC)")
  .option('--id <id>', 'of the schedule (default: from the source and the target, or the name and the root)')
  .option('--backfill-from <time>', 'also run the slots since this day or time')
  .option('--backfill-to <time>', 'up to this day or time, inclusive (default: now)')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/schedule.js')));

program
  .command('lint')
  .description('find mistakes in contracts, products, check files, dischemas and requests, without any server')
  .argument('<file...>')
  .option('--strict', "refuse all that the JSON Schema of a contract's apiVersion refuses")
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/lint.js')));

program
  .command('diff')
  .description('list what changed between two contracts, and exit 1 if it breaks readers or writers')
  .argument('<old>', 'an ODCS file, or id@selector from the catalogue')
  .argument('<new>', 'the same')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/diff.js')));

program
  .command('history')
  .description("list a dataset's runs, its drafts and the trend of each rule")
  .argument('<dataset>', "the id of its contract or, without one, the target's path or table")
  .option('--limit <runs>', 'how many to list', whole(100_000), 20)
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/history.js')));

program
  .command('status')
  .description('list every dataset with its last run, and exit 1 if one is failing, blocked, waiting, unusual or late')
  .option('--out <file>', 'also write it as an HTML page')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/status.js')));

const watch = program.command('watch').description('say what is normal for a dataset');

for (const [name, description] of Object.entries({
  accept: 'take a load for the new normal',
  ignore: 'leave a load out of what is normal',
}))
  watch
    .command(name)
    .description(description)
    .argument('<load-id>', "of a watched load, or of a stream's batch")
    .option(...JSON_FLAG)
    .action(run(async () => ({ default: (await import('./commands/watch.js')).ruleOnLoad })));

watch
  .command('forget')
  .description('expect no more loads of a retired dataset, and end its alerts')
  .argument('<dataset>')
  .option(...JSON_FLAG)
  .action(run(async () => ({ default: (await import('./commands/watch.js')).forgetDataset })));

program
  .command('alerts')
  .description("try the receivers of the worker's settings")
  .command('test')
  .description('send a trial message')
  .argument('<name>', 'of a receiver under alerts in weir.config.yaml')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/alerts.js')));

program
  .command('report')
  .description('write a run as one HTML page, for the owner of the data')
  .argument('[load-id]', 'of a load, check, stream, pipeline or submission (default: the run that ended last)')
  .option('--out <file>', 'default: report-LOAD_ID.html')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/report.js')));

program
  .command('doctor')
  .description(
    'try Temporal, the worker, the store, Spark, Delta, Iceberg and the work folder, and say what to do about each failure',
  )
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/doctor.js')));

program
  .command('dev')
  .description('run Temporal, Spark and a worker on this machine until Ctrl-C')
  .option('--no-worker', 'leave the worker to "weir worker"')
  .option('--port <port>', "Temporal's port", whole(65_535), 7233)
  .option('--ui-port <port>', "the port of Temporal's UI", whole(65_535), 8233)
  .option(
    '--spark <version>',
    'the release of Spark: 4.0, 4.1 or 4.2 (default: WEIR_SPARK_VERSION, else 4.1, the latest with Iceberg)',
  )
  .option('--spark-port <port>', "Spark Connect's port", whole(65_535), 15_002)
  .action(run(() => import('./commands/dev.js')));

program
  .command('stop')
  .description('end the servers that a command has left running for the next one')
  .option(...JSON_FLAG)
  .action(run(() => import('./commands/stop.js')));

program
  .command('worker')
  .description('run a worker for the servers in TEMPORAL_ADDRESS and SPARK_REMOTE, or of "weir dev"')
  .action(run(() => import('./commands/worker.js')));

// A reader such as `head` may close the pipe early.
process.stdout.on('error', () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) {
    console.error(messageOf(error));
    process.exitCode = answerFailure(failureOf(error));
  } else if (error.exitCode !== 0) {
    process.exitCode = answerFailure({ type: FailureType.badRequest, message: error.message.replace(/^error: /, '') });
  }
}
