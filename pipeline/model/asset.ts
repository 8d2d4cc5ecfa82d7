import { z } from 'zod';
import { TARGET_FORMATS } from '../../model/formats.js';
import { contract, rule } from '../../model/request/endpoints.js';
import { ddlType, expectations } from '../../model/request/expectations.js';
import { options, text } from '../../model/request/options.js';
import { reference, shared } from '../../model/request/shared-keys.js';
import { source } from '../../model/request/source.js';
import { watch } from '../../model/request/watch.js';
import { writeStrategy } from '../../model/request/write-strategy.js';

export const plainName = z
  .string()
  .max(100)
  .regex(/^[\p{L}_][\p{L}\d_-]*$/u, 'must be letters, digits, _ and -, and start with a letter');

const field = z.strictObject({
  name: text.describe('The name of the column.'),
  type: ddlType.describe('Its Spark type, such as `bigint`, `decimal(10, 2)` or `array<string>`.'),
  nullable: z.boolean().optional().describe('`false` declares that the column has no NULLs. Default: `true`.'),
});
const declaration = z.union(
  [z.array(field).min(1), contract],
  'must be a list of fields, id@selector or { file: PATH }',
);
export type Declaration = z.output<typeof declaration>;

const inputs = z
  .union([z.array(text), z.record(z.string(), declaration.nullable())], 'must be a list of names, or a set of keys')
  .transform((given) => (Array.isArray(given) ? Object.fromEntries(given.map((each) => [each, null])) : given));

export const asset = z
  .strictObject({
    name: plainName.describe('The name under which other assets read this one: letters, digits, `_` and `-`.'),
    kind: z
      .enum(['table', 'view'])
      .default('table')
      .describe('A `table` is stored. The rows of a `view` are kept only for the run.'),
    source: source
      .optional()
      .describe('What the asset reads from outside the pipeline. Its `sql` sees this as the view `source`.'),
    inputs: inputs
      .default({})
      .describe(
        'The assets that `sql` reads, or their rejects as `<name>_reject`. It is a list of names, or gives for each name the columns or the contract that this asset needs of it.',
      ),
    sql: text
      .optional()
      .describe(
        'A Spark SQL query over the inputs, by their names, and over `source`. An asset needs this or a `source`.',
      ),
    output: declaration
      .optional()
      .describe(
        'The schema that the asset produces: a list of columns, or a contract. Without `sql` and `contract`, text from files is cast to these types.',
      ),
    contract: contract
      .optional()
      .describe(
        "The contract that the asset's rows have to meet: `id@selector` or a file. It also serves as its `output`.",
      ),
    object: text.optional().describe('Which object (table) of the contract is meant, if it describes several.'),
    checks: shared.checks,
    expectations: expectations
      .default({})
      .describe('Rules in Spark SQL, by name: each a condition, which only warns, or `{ sql, action }`.'),
    onViolation: writeStrategy
      .optional()
      .describe('What faulty rows lead to, as in a load. Default: `split` if an expectation drops rows, else `block`.'),
    incremental: z
      .boolean()
      .optional()
      .describe('Appends only what is new in the source or, without one, in the first input, which must only append.'),
    target: z
      .strictObject({
        path: text.optional().describe('The folder to write to, which Spark has to reach.'),
        table: text.optional().describe('The table to write to, in place of a `path`.'),
        server: text
          .optional()
          .describe("The name or environment of the contract's server to write to. Default: the first."),
        format: z
          .enum(TARGET_FORMATS)
          .optional()
          .describe(
            'The format to write. A table that other assets read has to be Delta or Iceberg. Default: `delta`.',
          ),
        mode: z
          .enum(['append', 'overwrite', 'merge'])
          .optional()
          .describe(
            "`append` adds the rows, `overwrite` replaces the table, and `merge` upserts by the contract's primary key. Default: `append` if incremental, else `overwrite`.",
          ),
        provenance: z
          .boolean()
          .optional()
          .describe('Adds the lineage columns `_load_id`, `_source_file` and `_loaded_at` to each row.'),
        options: options.describe("Spark's writer options. A value can be `{ secret: NAME }`."),
      })
      .optional()
      .describe("Where and how a table is stored. Default: where its contract's server says, else `<root>/<name>`."),
    references: z
      .record(
        z.string(),
        z.union(
          [
            ...reference.options,
            z.strictObject({ asset: text.describe('The asset that the foreign keys point to. It runs first.') }),
          ],
          'must be a source, { asset: NAME }, or false',
        ),
      )
      .optional()
      .describe(
        'Where the tables are that foreign keys point to, by name: as in a load, or `{ asset: NAME }` for another asset.',
      ),
    extraColumns: shared.extraColumns,
    watch: watch
      .optional()
      .describe(
        'Anomaly detection for a table: compares the row count, NULLs, rejects and means with its other loads.',
      ),
  })
  .check(
    rule((a) => a.source ?? a.sql, 'needs a source, or sql'),
    rule((a) => a.sql ?? Object.keys(a.inputs).length === 0, 'need sql that reads them', 'inputs'),
    rule(
      (a) => !a.source || !Object.keys(a.inputs).some((each) => /^source$/i.test(each)),
      'cannot have one named source beside a source',
      'inputs',
    ),
    rule((a) => a.kind === 'table' || !a.watch, 'only a table can be watched', 'watch'),
    rule((a) => a.kind === 'table' || !a.target, 'a view stores nothing', 'target'),
    rule((a) => a.kind === 'table' || !(a.incremental || a.source?.incremental), 'only a table can be', 'incremental'),
  );
export type Asset = z.output<typeof asset>;
