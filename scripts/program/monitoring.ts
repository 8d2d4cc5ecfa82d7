import type { WeirCommand } from './command.js';
import { JSON_FLAG, wholeUpTo } from './shared-flags.js';

const DATASET = ['<dataset>', "the id of its contract or, without a contract, the target's path or table"] as const;

export function addMonitoringCommands(program: WeirCommand): void {
  program
    .command('report')
    .summary('write an HTML page about a run')
    .description('Write one HTML page about a run, for the owner of the data.')
    .argument('[load-id]', 'the id of a load, check, stream, pipeline or submission (default: the run that ended last)')
    .option('--out <file>', 'the file to write (default: report-LOAD_ID.html)')
    .option(...JSON_FLAG)
    .example('weir report')
    .example('weir report orders-2026-01-31 --out january.html')
    .manual('reference/monitoring.md#reports')
    .runs(() => import('../commands/report.js'));

  program
    .command('history')
    .summary("list a dataset's runs and their load ids")
    .description(
      "List a dataset's runs with their load ids, its draft contracts, and each rule's faulty rows from run to run.",
    )
    .argument(...DATASET)
    .option('--limit <runs>', 'how many runs to list', wholeUpTo(100_000), 20)
    .option(...JSON_FLAG)
    .example('weir history sales.orders --limit 5')
    .manual('reference/governance.md#history')
    .runs(() => import('../commands/history.js'));

  program
    .command('status')
    .summary('list all datasets, and which need attention')
    .description(
      'List every dataset with its last run. Exit with 1 if one is failing, blocked, waiting, unusual or late.',
    )
    .option('--out <file>', 'also write the list as an HTML page')
    .option(...JSON_FLAG)
    .example('weir status --out status.html')
    .manual('guides/alerts.md#weir-status')
    .runs(() => import('../commands/status.js'));

  const watch = program
    .command('watch')
    .summary('say which loads are normal for a dataset')
    .description('Say what is normal for a dataset. A request with the key watch compares each load with that.')
    .example('weir watch accept orders-2026-01-31')
    .manual('guides/watch.md#what-is-normal');

  for (const [name, description] of Object.entries({
    accept: 'Take an unusual load as the new normal.',
    ignore: 'Leave a load out of what counts as normal.',
  }))
    watch
      .command(name)
      .description(description)
      .argument('<load-id>', "the id of a watched load, or of a stream's batch")
      .option(...JSON_FLAG)
      .example(`weir watch ${name} orders-2026-01-31`)
      .runs(async () => ({ default: (await import('../commands/watch.js')).ruleOnLoad }));

  watch
    .command('forget')
    .description('Expect no more loads of a retired dataset, and end its alerts.')
    .argument(...DATASET)
    .option(...JSON_FLAG)
    .example('weir watch forget sales.orders')
    .runs(async () => ({ default: (await import('../commands/watch.js')).forgetDataset }));

  program
    .command('alerts')
    .summary('send a test alert')
    .description('Test the receivers of alerts that weir.config.yaml names.')
    .example('weir alerts test data-team')
    .manual('guides/alerts.md')
    .command('test')
    .description('Send a test message to one receiver.')
    .argument('<name>', 'the name of a receiver under alerts in weir.config.yaml')
    .option(...JSON_FLAG)
    .example('weir alerts test data-team')
    .runs(() => import('../commands/alerts.js'));
}
