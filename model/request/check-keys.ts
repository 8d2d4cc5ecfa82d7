import { z } from 'zod';
import { has, VERSIONED_FORMATS } from '../formats.js';
import { rule } from './endpoints.js';
import { text } from './options.js';

const deltaKeys = {
  table: text.optional().describe("The name of the table in Spark's catalog. Give this or `path`."),
  path: text.optional().describe('The folder of a Delta table. Give this or `table`.'),
};
const onePlace = rule<{ table?: string; path?: string }>(
  (p) => (p.table === undefined) !== (p.path === undefined),
  'needs exactly one of table and path',
);

const checkTable = z
  .strictObject({
    ...deltaKeys,
    runConfigName: text
      .default('default')
      .describe("Which of the table's sets of checks to run, as named by `weir checks save --run-config`."),
    ruleSetFingerprint: text
      .optional()
      .describe('Picks an earlier version of that set by its fingerprint. Default: the one saved last.'),
  })
  .check(onePlace);
export type CheckTable = z.output<typeof checkTable>;

export const userMetadata = z
  .record(z.string(), z.json())
  .transform((given) =>
    Object.fromEntries(
      Object.entries(given).map(([key, value]) => [key, typeof value === 'string' ? value : JSON.stringify(value)]),
    ),
  );

export const REASON_COLUMNS = { errors: '_errors', warnings: '_warnings' };

/** The keys of a request that come from DQX. */
export const checkKeys = {
  checks: z
    .union([text, z.array(z.unknown()), checkTable], 'must be a file, a list, or { table, runConfigName }')
    .optional()
    .describe(
      'Data quality checks in the format of DQX: a YAML or JSON file, a list of entries, or a Delta table of them. They run alone or beside a contract.',
    ),
  userMetadata: userMetadata
    .optional()
    .describe(
      "Keys of your own for the `user_metadata` of every entry of `_errors` and `_warnings`. A check's own keys win.",
    ),
  resultColumns: z
    .strictObject({
      errors: text.default(REASON_COLUMNS.errors).describe("The name of the column that lists a row's errors."),
      warnings: text.default(REASON_COLUMNS.warnings).describe("The name of the column that lists a row's warnings."),
    })
    .check(rule((names) => names.errors.toLowerCase() !== names.warnings.toLowerCase(), 'the two names must differ'))
    .optional()
    .describe('Other names for the columns `_errors` and `_warnings`.'),
  metrics: z
    .strictObject({
      ...deltaKeys,
      format: z
        .enum(VERSIONED_FORMATS)
        .optional()
        .describe('The format of the table. Iceberg needs `table`. Default: `delta`.'),
      name: text.optional().describe('The `run_name` in the rows of this run. Default: `weir`.'),
    })
    .check(rule((m) => !m.path || !has(m.format, 'named'), 'this format needs table, and takes no path', 'format'))
    .check(onePlace)
    .optional()
    .describe('A Delta or Iceberg table to which each run appends its summary metrics, such as `error_row_count`.'),
};
