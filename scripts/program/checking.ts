import { Option } from 'commander';
import { DLT_ACTIONS, DLT_FORMS, EMITS } from '../../model/result/profile.js';
import type { WeirCommand } from './command.js';
import {
  A_CONTRACT,
  JSON_FLAG,
  LOAD_ID_FLAG,
  SOME_DATA,
  VAR_FLAG,
  withDataFlags,
  withRunFlags,
} from './shared-flags.js';

const TABLE = ['<table>', 'the name of a Delta table, or its path, which needs a slash in it'] as const;
const RUN_CONFIG = ['--run-config <name>', 'the name under which the table keeps these checks', 'default'] as const;

const actionFlag = (): Option =>
  new Option('--action <action>', 'what DLT does about a faulty row, beyond counting it').choices(DLT_ACTIONS);

export function addCheckingCommands(program: WeirCommand): void {
  withDataFlags(withRunFlags(program.command('check')))
    .summary('validate data without loading it')
    .description(
      'Validate data against a contract, a check file or both, and record the result. No data is written. A contract with several objects gives a list of results.',
    )
    .argument('[contract]', `${A_CONTRACT}; it can be left out with --checks`)
    .argument('[data]', `${SOME_DATA} (default: where the contract's server says)`)
    .option('--checks <file>', 'a DQX check file or, with --run-config, a Delta table of checks')
    .option('--run-config <name>', 'the name under which that table keeps the checks')
    .option(...LOAD_ID_FLAG)
    .option('--object <name>', 'the object to check, if the contract has several (default without data: all)')
    .option('--server <name>', "the name or environment of one of the contract's servers (default: the first)")
    .option('--draft', 'if the data breaks the contract, store a draft contract that accepts it')
    .option('--junit <file>', 'also write the result as JUnit XML')
    .option(...JSON_FLAG)
    .example('weir check orders.odcs.yaml orders.csv')
    .example('weir check orders.odcs.yaml --server prod --junit report.xml')
    .example('weir check --checks checks.yaml orders.csv')
    .manual('reference/locators.md')
    .runs(() => import('../commands/check.js'));

  program
    .command('lint')
    .summary('find mistakes in contracts, requests and other files')
    .description('Find mistakes in the files that Weir reads. It reads no data and needs no server.')
    .argument('<file...>', 'contracts, data products, check files, dischemas, requests, pipelines or weir.config.yaml')
    .option('--strict', "also refuse whatever the standard's JSON Schema for a contract's apiVersion refuses")
    .option(...JSON_FLAG)
    .example('weir lint orders.odcs.yaml orders.yaml')
    .manual('reference/contracts.md#lint')
    .runs(() => import('../commands/lint.js'));

  program
    .command('diff')
    .summary('find the breaking changes between two contracts')
    .description('List what changed between two contracts. Exit with 1 if a change breaks readers or writers.')
    .argument('<old>', `the earlier one: ${A_CONTRACT}`)
    .argument('<new>', 'the later one, in the same forms')
    .option(...JSON_FLAG)
    .example('weir diff sales.orders@1.0.0 orders.odcs.yaml')
    .manual('reference/contracts.md#diff')
    .runs(() => import('../commands/diff.js'));

  withDataFlags(program.command('profile'))
    .summary("print the statistics of the data's columns, or rules that it meets")
    .description('Print the statistics of every column or, with --emit, rules that the data meets.')
    .argument('<data>', SOME_DATA)
    .addOption(new Option('--emit <form>', 'print rules in this form').choices(EMITS))
    .addOption(actionFlag())
    .option('--name <id>', "the id of the contract that --emit prints (default: the data's name)")
    .option('--sample <share>', 'look at this share of the rows, such as 0.1 (default: all)', Number)
    .option(...JSON_FLAG)
    .example('weir profile orders.csv')
    .example('weir profile orders.csv --emit checks > checks.yaml')
    .manual('reference/profiles.md')
    .runs(() => import('../commands/profile.js'));

  program
    .command('export')
    .summary('print rules as expectations for Delta Live Tables')
    .description('Print the rules of a contract or a check file as expectations for Delta Live Tables (DLT).')
    .argument('<file>', `a check file, ${A_CONTRACT}`)
    .addOption(new Option('--emit <form>', 'print them in this form').choices(DLT_FORMS).default('dlt-sql'))
    .addOption(actionFlag())
    .option('--object <name>', 'the object to export, if the contract has several')
    .option(...VAR_FLAG)
    .option(...JSON_FLAG)
    .example('weir export orders.odcs.yaml --emit dlt-python --action drop')
    .manual('reference/profiles.md#exporting')
    .runs(() => import('../commands/export.js'));

  const checks = program
    .command('checks')
    .summary('keep DQX checks in a Delta table')
    .description("Keep checks in a Delta table, in the layout of DQX, Databricks' data quality library.")
    .example('weir checks save checks.yaml lake/checks')
    .manual('reference/checks.md#a-table-of-checks');

  checks
    .command('save')
    .description("Save a file's checks in a table, as the newest set under their name.")
    .argument('<file>', 'a check file')
    .argument(...TABLE)
    .option(...RUN_CONFIG)
    .option('--overwrite', 'remove the earlier sets under that name')
    .option(...JSON_FLAG)
    .example('weir checks save checks.yaml lake/checks --run-config orders')
    .runs(async () => ({ default: (await import('../commands/checks.js')).saveChecks }));

  checks
    .command('show')
    .description('Print the newest set of checks under a name, as a check file.')
    .argument(...TABLE)
    .option(...RUN_CONFIG)
    .option('--fingerprint <hash>', 'print an earlier set, by the fingerprint that "weir checks save" gave')
    .option(...JSON_FLAG)
    .example('weir checks show lake/checks --run-config orders')
    .runs(async () => ({ default: (await import('../commands/checks.js')).showChecks }));
}
