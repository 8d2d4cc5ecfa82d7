import { Option } from 'commander';
import type { WeirCommand } from './command.js';
import { A_CONTRACT, JSON_FLAG, repeatable, withRunFlags, ZONE_FLAG } from './shared-flags.js';

const PREVIEW = ['--dry-run', 'only say what would change'] as const;

const asDecision = (command: WeirCommand): WeirCommand =>
  command
    .argument('<id>', 'the load id or the workflow id of the run that waits')
    .requiredOption('--reason <text>', 'why, for the record')
    .option('--by <name>', 'who decides (default: your user name)')
    .option(...JSON_FLAG)
    .manual('guides/approve.md')
    .runs(() => import('../commands/decide.js'));

export function addRepairingCommands(program: WeirCommand): void {
  asDecision(program.command('approve'))
    .summary('let a run go on that waits for a decision')
    .description(
      'Let a run go on that would have been blocked, and waits because its request has the key review. It needs a running Temporal.',
    )
    .option(
      '--strategy <name>',
      "what to do with faulty rows: split, annotate, noop or a custom strategy (default: split; noop for a check; the request's own for an unusual load)",
    )
    .example("weir approve orders-2026-01-31 --reason 'The supplier confirmed these.'");

  asDecision(program.command('deny'))
    .summary('block a run that waits for a decision')
    .description('Block a run that waits because its request has the key review. It needs a running Temporal.')
    .example("weir deny orders-2026-01-31 --reason 'Wrong month.'");

  withRunFlags(program.command('reprocess'))
    .summary("validate a load's rejects again, and load those that pass")
    .description(
      "Validate a load's rejected rows again, after a change to the contract or with a query that fixes them. Rows that pass are written to the target, each only once.",
    )
    .argument('<load-id>', "the id of a load, a stream or a stream's batch")
    .option('--contract <contract>', `${A_CONTRACT} (default: the one that the load named, read again)`)
    .option('--transform <sql>', 'a query that fixes the rejects, which it reads from the view "source"')
    .option(...JSON_FLAG)
    .example('weir reprocess orders-2026-01-31')
    .example('weir reprocess orders-2026-01-31 --contract sales.orders@2.0.0 --dry-run')
    .manual('guides/reprocess.md')
    .runs(() => import('../commands/reprocess.js'));

  program
    .command('undo')
    .summary('take back a load')
    .description("Take a load's rows and rejects out of their Delta or Iceberg tables again.")
    .argument('<load-id>', "the id of a load, a reprocess or a stream's batch")
    .option('--by <name>', 'who takes it back (default: your user name)')
    .option('--reason <text>', 'why, for the record')
    .option(...PREVIEW)
    .option(...JSON_FLAG)
    .example("weir undo orders-2026-01-31 --reason 'It was the wrong file.'")
    .manual('guides/undo.md')
    .runs(() => import('../commands/undo.js'));

  program
    .command('reset')
    .summary('set where a stream or an incremental load reads next')
    .description(
      'Set where a stream, or the incremental loads into a target, read next: skip input, or load it again. No table is changed.',
    )
    .argument('<id>', 'the id of the stream, or of any incremental load into the target')
    .option(
      '--from <place>',
      'where to go on: ledger (where it stands), now (skip all that is there), start, or a version of the source table',
    )
    .option('--file <path>', 'load this file again; repeat for more', repeatable)
    .option('--restored', 'load the files again whose rows a RESTORE of the target removed')
    .addOption(
      new Option(
        '--held <input>',
        'give up a load that stopped between its commits, and count its input as loaded or load it again',
      ).choices(['loaded', 'again']),
    )
    .option(...PREVIEW)
    .option(...JSON_FLAG)
    .example('weir reset orders --from now')
    .example('weir reset orders --file landing/january.csv')
    .manual('guides/recovery.md#reset')
    .runs(() => import('../commands/reset.js'));

  program
    .command('maintain')
    .summary("compact and vacuum a request's tables")
    .description("Compact and vacuum a request's target, its rejects and the other tables that Weir keeps beside them.")
    .argument('<file>', 'the request of a load or a stream')
    .option('--keep-rejects <age>', 'delete rejects that are older than this, such as 90d')
    .option('--cron <expression>', 'create a schedule that does it, such as "0 3 * * 0"')
    .option(...ZONE_FLAG)
    .option('--dry-run', 'only count the files, and the rejects that would be deleted')
    .option(...JSON_FLAG)
    .example('weir maintain orders.yaml --keep-rejects 90d')
    .manual('guides/maintain.md')
    .runs(() => import('../commands/maintain.js'));
}
