import { InvalidArgumentError } from 'commander';
import { PATH_FORMATS } from '../../model/formats.js';
import type { WeirCommand } from './command.js';

export const wholeUpTo = (most: number) => (text: string) => {
  if (!/^\d+$/.test(text) || Number(text) > most)
    throw new InvalidArgumentError(`It must be a whole number up to ${most}.`);
  return Number(text);
};

export const repeatable = (next: string, all: string[] = []): string[] => [...all, next];

export const A_CONTRACT = 'a contract file, or id@version from the catalogue';
export const A_REQUEST = 'a request, in YAML or JSON';
export const SOME_DATA = 'a data file, a folder or a glob';

export const JSON_FLAG = ['--json', 'print only the result or the error, as JSON'] as const;
export const ZONE_FLAG = ['--time-zone <zone>', 'the time zone of --cron (default: UTC)'] as const;
export const VAR_FLAG = [
  '--var <name=value>',
  'set a variable of a contract or a check file; repeat for more',
  repeatable,
] as const;
export const LOAD_ID_FLAG = [
  '--load-id <id>',
  'name the run; the same id never writes twice, and resumes a run that stopped half-way',
] as const;

/** For a command that runs a request. */
export const withRunFlags = (command: WeirCommand): WeirCommand =>
  command
    .option('--dry-run', 'validate and show the plan, but write and record nothing')
    .option(
      '--allow-status <status>',
      'also use contracts and data products with this status, such as draft; repeat for more',
      repeatable,
    )
    .option(...VAR_FLAG);

/** For a command that takes data in place of a request. */
export const withDataFlags = (command: WeirCommand): WeirCommand =>
  command
    .option('--table', "take the data argument as the name of a table in Spark's catalog")
    .option('--format <format>', `the data's format: ${PATH_FORMATS.join(', ')} (default: by the extension)`)
    .option('--option <key=value>', 'an option for reading the data, such as sep=";"; repeat for more', repeatable)
    .option(
      '--dataset-version <version>',
      "the version of the data to read: a folder's name, a table's version, snapshot, tag or time, or latest",
    );
