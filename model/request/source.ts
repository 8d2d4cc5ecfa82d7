import { z } from 'zod';
import { has, SOURCE_FORMATS } from '../formats.js';
import type { ColumnType, Detected, RejectColumn } from '../result/result.js';
import {
  BROKERS,
  given,
  isDescribed,
  isStreaming,
  located,
  locatingKeys,
  locatingRules,
  namedRule,
  rule,
} from './endpoints.js';
import { inputPort } from './governance-keys.js';
import type { Versioning } from './locators.js';
import { options, text } from './options.js';
import { readStrategy } from './strategy-keys.js';
import type { Place } from './target.js';

export const source = z
  .strictObject({
    path: text
      .optional()
      .describe(
        'A file, folder, glob or Delta table that Spark can reach. Folders named `key=value` become text columns.',
      ),
    table: text.optional().describe("A table or view of Spark's catalog or, with `jdbc`, of the database."),
    sql: text
      .optional()
      .describe('A query whose rows are the source: Spark SQL or, with `jdbc`, that of the database.'),
    snapshot: text
      .optional()
      .describe(
        'The `snapshot.id` from the result of a read in the last 7 days. It gives exactly the rows that the read validated.',
      ),
    format: z
      .enum(SOURCE_FORMATS)
      .optional()
      .describe(
        'The format of the data. `kafka` and `rate` need a stream or an incremental load. Default: by the file extension, or `delta` where there is such a table.',
      ),
    options: options.describe(
      "Spark's reader options or, for text files and workbooks, Weir's, such as `sep`, `encoding` and `dateFormat`. A value for Spark can be `{ secret: NAME }`.",
    ),
    ...locatingKeys,
    input: inputPort.optional().describe('Reads through a port of a data product, which gives the contract.'),
    onViolation: readStrategy
      .optional()
      .describe(
        "What errors against the source's own contract lead to. The source passes or is blocked as a whole. Default: `block`.",
      ),
    incremental: z
      .boolean()
      .optional()
      .describe(
        'Loads only the files, table versions or Kafka messages that no earlier incremental load put into the same target.',
      ),
    envelope: z
      .enum(['debezium'])
      .optional()
      .describe('Reads each JSON record as a Debezium change event (CDC), and adds the columns `_op` and `_position`.'),
    changeFeed: z
      .boolean()
      .optional()
      .describe("Reads a Delta table's change data feed, deletes included. It makes the load incremental."),
    exclude: z
      .array(text)
      .optional()
      .describe('Files to leave out, by their names, their paths or the last parts of their paths.'),
  })
  .overwrite((given) => (given.changeFeed ? { ...given, incremental: true } : given))
  .check(
    rule(
      (s) => !s.changeFeed || !(s.envelope || (s.format && !has(s.format, 'versioned'))),
      'only a Delta table has one',
      'changeFeed',
    ),
    ...locatingRules,
    namedRule,
    rule((s) => !s.onViolation || isDescribed(s), 'needs a contract', 'onViolation'),
    rule((s) => !given(s.version, s.locator) || !(s.sql ?? s.snapshot), 'sql and snapshot take no version or locator'),
    located(
      (s) => isStreaming(s) || given(s.path, s.table, s.sql, s.snapshot) === 1,
      'needs exactly one of path, table, sql and snapshot, or a contract whose server says where',
    ),
    rule((s) => !isStreaming(s) || !given(s.path, s.table, s.sql, s.snapshot), 'kafka and rate take only options'),
    located(
      (s) => s.format !== 'jdbc' || (s.options.url && (s.table ?? s.sql)),
      'jdbc needs options.url, and table or sql',
    ),
    rule(
      ({ format, options: o }) =>
        format !== 'kafka' || (o[BROKERS] && given(o.subscribe, o.subscribePattern, o.assign) === 1),
      `kafka needs "${BROKERS}", and one of subscribe, subscribePattern and assign`,
      'options',
    ),
    rule(
      (s) => s.format !== 'rate' || /^[1-9]\d{0,8}$/.test(String(s.options.rowsPerSecond ?? 1)),
      'must be a whole number above 0',
      'options',
      'rowsPerSecond',
    ),
  );

/** A source, with what its locators added. */
export type Source = z.output<typeof source> & {
  versioning?: Versioning;
  /** The format of the contract's server, for files whose names do not tell. */
  likelyFormat?: string;
  /** Present where the source is a table of rejects that are reprocessed. */
  rejects?: RejectSource;
};

export interface RejectSource {
  /** Of a load or batch. That of a stream stands for all its batches. */
  loadId: string;
  isStream: boolean;
  transform?: string;
  /** Lists the rejects that have landed since. */
  released: Place;
  /** As the load had found them. */
  spellings: Detected['spellings'];
  /** Those that the columns had, where the source was typed. */
  types?: ColumnType[];
  /** Absent for a load of 0.1.0, which is given all the columns of the table. */
  columns?: RejectColumn[];
}
