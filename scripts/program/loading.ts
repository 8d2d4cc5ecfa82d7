import { Option } from 'commander';
import { STAGES } from '../../dve/model/feedback.js';
import type { WeirCommand } from './command.js';
import {
  A_REQUEST,
  JSON_FLAG,
  LOAD_ID_FLAG,
  repeatable,
  SOME_DATA,
  withDataFlags,
  withRunFlags,
  ZONE_FLAG,
} from './shared-flags.js';

export function addLoadingCommands(program: WeirCommand): void {
  withDataFlags(program.command('init'))
    .summary('write a first contract and request for a data file')
    .description(
      "Write a first contract, NAME.odcs.yaml, and a request that loads the data, NAME.yaml. The contract leaves out the data's own ranges, since the next file will have others. No file is replaced.",
    )
    .argument('<data>', SOME_DATA)
    .option('--name <id>', "the name of the contract, the two files and the table (default: the data's name)")
    .option(...JSON_FLAG)
    .example('weir init orders.csv')
    .example("weir init 'exports/*.csv' --name orders")
    .manual('getting-started.md')
    .runs(() => import('../commands/init.js'));

  withRunFlags(program.command('load'))
    .summary('validate data and write it to a table')
    .description(
      "Run a request: read its source, check every row against the contract, write the target and record the run. The request's onViolation says what becomes of faulty rows. By default they block the load.",
    )
    .argument('<file>', A_REQUEST)
    .option(...LOAD_ID_FLAG)
    .option(...JSON_FLAG)
    .example('weir load orders.yaml')
    .example('weir load orders.yaml --dry-run')
    .example('weir load orders.yaml --load-id orders-2026-01-31')
    .manual('reference/requests.md')
    .runs(() => import('../commands/load.js'));

  withRunFlags(program.command('pipeline'))
    .summary('load several tables that depend on each other')
    .description('Check the assets of a pipeline, its tables and views, against each other, and load them in order.')
    .argument('<file>', 'a pipeline, in YAML or JSON')
    .option('--select <asset>', 'run only this asset and those it needs; repeat for more', repeatable)
    .option(...LOAD_ID_FLAG)
    .option('--rows <file>', 'with --dry-run: a file with a list of test rows for each asset, to replace its source')
    .option('--graph', 'only print the pipeline as a Mermaid diagram')
    .option(...JSON_FLAG)
    .example('weir pipeline retail.yaml')
    .example('weir pipeline retail.yaml --select orders --dry-run')
    .manual('reference/pipelines.md')
    .runs(() => import('../commands/pipeline.js'));

  program
    .command('schedule')
    .summary('run a load or a pipeline on a schedule')
    .description(
      'Create or update a Temporal schedule for a load or a pipeline, and backfill past runs if asked. It needs a running Temporal.',
    )
    .argument('<file>', 'a request or a pipeline, in YAML or JSON')
    .requiredOption('--cron <expression>', 'when to run, such as "0 6 * * *"')
    .option('--time-zone <zone>', "the time zone of --cron (default: the request's timeZone, else UTC)")
    .option('--id <id>', "the schedule's id (default: made from the source and target, or a pipeline's name and root)")
    .option('--backfill-from <time>', 'also do the runs that were due since this day or time')
    .option('--backfill-to <time>', 'end the backfill at this day or time, inclusive (default: now)')
    .option(...JSON_FLAG)
    .example("weir schedule orders.yaml --cron '0 6 * * *' --time-zone Europe/Berlin")
    .example('weir schedule orders.yaml --cron @daily --backfill-from 2026-01-01')
    .manual('reference/schedules.md')
    .runs(() => import('../commands/schedule.js'));

  program
    .command('submit')
    .summary('validate a submitted file, and write feedback for its sender')
    .description(
      'Validate a file, or each file of a landing folder, against a dischema, which is the rule file of the NHS Data Validation Engine. Write feedback for its sender.',
    )
    .argument('<dischema>', "a dischema or, as the only argument, a submission's request in YAML or JSON")
    .argument('[file]', 'the submitted file, or a landing folder of files that each have a .metadata.json')
    .option('--out <folder>', 'where to write the entities, the messages and the feedback workbook')
    .option('--metadata <file>', "the submission's details (default: the .metadata.json beside the file)")
    .option('--publish <entity=path>', 'append an accepted entity to a Delta table; repeat for more', repeatable)
    .option(...LOAD_ID_FLAG)
    .addOption(new Option('--from <stage>', 'start at this stage, from what is in --out').choices(STAGES))
    .addOption(new Option('--until <stage>', 'stop after this stage').choices(STAGES))
    .option('--cron <expression>', 'process the landing folder on this schedule')
    .option(...ZONE_FLAG)
    .option(...JSON_FLAG)
    .example('weir submit returns.dischema.json january.xml --out lake/january')
    .example("weir submit returns.dischema.json landing --out done --cron '*/5 * * * *'")
    .manual('reference/submissions.md')
    .runs(() => import('../commands/submit.js'));
}
